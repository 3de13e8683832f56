"""Every key has a description, and a renamed key works under both of its names."""

import pkgutil
from importlib import import_module

import pytest

from boilermon import InputError, config, load_config
from boilermon.config.keys import key_descriptions, key_names
from boilermon.config.plant.design import Design
from boilermon.config.quantities import Section
from boilermon.config.site.sinks import SINK_KINDS
from boilermon.config.site.sources import SOURCE_KINDS
from boilermon.config.toml_files import read_toml, validate_table
from tests.support import CONFIGS, REPOSITORY, op380_with

PACKAGES = [import_module(f"boilermon.config.{name}") for name in ("plant", "assets", "site")]
MODULES = [
    *(f"{p.__name__}.{m.name}" for p in PACKAGES for m in pkgutil.iter_modules(p.__path__)),
    *(f"{config.__name__}.{m}" for m in ("schema", "tags")),
    *(
        registry.section_class(kind).__module__
        for registry in (SOURCE_KINDS, SINK_KINDS)
        for kind in registry.packages
    ),
]
SECTIONS = [
    member
    for module in MODULES
    for member in vars(import_module(module)).values()
    if isinstance(member, type) and issubclass(member, Section) and member.__module__ == module
]
UNCLEAR_WORDS = {"share", "shares", "spread", "film", "least", "longest", "largest", "smallest"}
DESIGN = REPOSITORY / "docs/studies/op380.toml"
OLD, NEW = "smallest_fall", "minimum_cleanliness_drop"


def minimum_drop(site):
    (attribute,) = (a for a, names in key_names(type(site.sootblowing)).items() if OLD in names)
    return getattr(site.sootblowing.groups["sh2"], attribute)


def write_overriding_file(folder, included, own):
    text = f"include = [{str(CONFIGS / 'op380.toml')!r}]\n[sootblowing.groups.sh2]\n{included}"
    (folder / "base.toml").write_text(text)
    (folder / "site.toml").write_text(f'include = ["base.toml"]\n[sootblowing.groups.sh2]\n{own}')
    return folder / "site.toml"


def test_every_key_is_described_in_a_sentence():
    assert len(SECTIONS) > 60
    undescribed = [
        f"{section.__name__}.{name}"
        for section in SECTIONS
        for name, text in key_descriptions(section).items()
        if not (text[:1].isupper() and text.endswith("."))
    ]
    assert undescribed == []


def test_an_inherited_key_keeps_its_description():
    descriptions = key_descriptions(type(load_config(CONFIGS / "op380.toml").boiler.main_steam))
    assert descriptions["flow"] == "The mass flow."


def test_preferred_names_use_the_terms_of_the_trade():
    preferred = {names[0] for section in SECTIONS for names in key_names(section).values()}
    assert [name for name in preferred if UNCLEAR_WORDS & set(name.split("_"))] == []


@pytest.mark.parametrize("included", [OLD, NEW])
@pytest.mark.parametrize("own", [OLD, NEW])
def test_a_site_file_overrides_an_included_key_under_either_name(tmp_path, included, own):
    site = write_overriding_file(tmp_path, f"{included} = 0.05", f"{own} = 0.07")
    assert minimum_drop(load_config(tmp_path / "base.toml")) == 0.05
    assert minimum_drop(load_config(site)) == 0.07


@pytest.mark.parametrize(
    ("included", "own", "file"),
    [
        ("", f"{OLD} = 0.1\n{NEW} = 0.1", "site"),
        (f"{NEW} = 0.1", f"{OLD} = 0.1\n{NEW} = 0.1", "site"),
        (f"{OLD} = 0.1\n{NEW} = 0.1", "", "base"),
        (f"{OLD} = 0.1\n{NEW} = 0.1", f"{NEW} = 0.1", "base"),
    ],
)
def test_both_names_in_one_file_are_refused(tmp_path, included, own, file):
    with pytest.raises(InputError, match=rf"{file}\.toml: .*sh2\.{OLD}: is the old name of {NEW}"):
        load_config(write_overriding_file(tmp_path, included, own))


@pytest.mark.parametrize("typo", ["smallest_fal", "minimum_cleanlines_drop"])
def test_a_misspelling_of_either_name_suggests_the_new_one(tmp_path, typo):
    with pytest.raises(InputError, match=f"Did you mean '{NEW}'"):
        op380_with(tmp_path, f"[sootblowing]\n{typo} = 0.05")


@pytest.mark.parametrize("name", ["pressure_drop_share", "pressure_drop_fraction"])
@pytest.mark.parametrize("value", ["7", "0.5"])  # impossible by itself, and with the other stages
def test_an_error_names_the_key_as_it_was_written(tmp_path, name, value):
    with pytest.raises(InputError, match=rf"site\.toml: boiler\.stages\.eco\.{name}: "):
        op380_with(tmp_path, f"[boiler.stages.eco]\n{name} = {value}")


def test_names_that_the_user_chooses_have_no_synonyms(tmp_path):
    op380_with(tmp_path, '[tags.gas_film]\nunit = "K"')
    (tmp_path / "top.toml").write_text('include = ["site.toml"]\n[tags.gas_htc]\nunit = "K"')
    assert {"gas_film", "gas_htc"} <= set(load_config(tmp_path / "top.toml").tags)


def test_a_design_file_reads_the_same_under_the_new_names(tmp_path):
    new_names = {
        "fuel_share": "fuel_fraction",
        "reheat_share": "reheat_flow_fraction",
        "pitch_across": "transverse_pitch",
        "holds": "set_point",
    }
    old_text = new_text = DESIGN.read_text("utf-8")
    for old, new in new_names.items():
        old_text = old_text.replace(f"{new} =", f"{old} =")
        new_text = new_text.replace(f"{old} =", f"{new} =")
    designs = []
    for text in (old_text, new_text):
        (file := tmp_path / "design.toml").write_text(text, "utf-8")
        designs.append(validate_table(Design, read_toml(file), file))
    assert old_text != new_text and designs[0] == designs[1]
