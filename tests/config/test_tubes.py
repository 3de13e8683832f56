import re

import pytest

from boilermon.config import load_config
from boilermon.config.assets.tube_journal import open_for_append, read_journal
from boilermon.core.errors import InputError
from tests.monitors.tubes.rig import GEOMETRY, MEASURED, Rig
from tests.support import REPOSITORY

TALLERMO = 'law = "tallermo", alpha = 1, beta = 8000, gamma = 0.5, stripped_share = 1'


@pytest.mark.parametrize(
    ("tube", "message"),
    [
        (
            MEASURED.replace("T22", "10CrMo9-11"),
            "steel: no steel is named .* Did you mean '10CrMo9-10'",
        ),
        (MEASURED.replace("3.5 mm", "35 mm"), "wall: leaves almost no bore"),
        (GEOMETRY, "metal_temperature: give this, or"),
        (MEASURED + 'stage = "sh3"', "stage: no stage is named 'sh3'"),
        (GEOMETRY + 'steam_temperature = "steam"\nheat_flux = "9 kW/m2"', "steam_htc: give this"),
        (MEASURED + "oxide.slope = 2e-4", "oxide.slope: give law"),
        (MEASURED + 'wall_limit.minimum = "4 mm"', "wall_limit.minimum: must be less"),
        (
            MEASURED + 'corrosion = { law = "austenitic", chlorine = "0.2 %" }',
            "corrosion.law: T22 is not",
        ),
        (MEASURED + 'corrosion.law = "curve"', "corrosion.points: give two or more"),
        (MEASURED + f"corrosion = {{ {TALLERMO} }}", "corrosion.interval: is needed"),
        (
            MEASURED + f'corrosion = {{ {TALLERMO}, blowers = ["sh"] }}',
            "corrosion.blowers: no blower",
        ),
    ],
)
def test_bad_tubes_are_refused_with_their_key(tmp_path, tube, message):
    with pytest.raises(InputError, match=rf"tubes\.t\.{message}"):
        Rig(tmp_path, tube)


@pytest.mark.parametrize(
    ("steel", "law", "rate_nm_h"),
    [
        ("T22", 'law = "ferritic"', 76.69),
        ("TP347H", 'law = "austenitic", chlorine = "0.2 %"', 9.35),
        ("T92", 'law = "curve"', 58.3),
        (
            "T22",
            'law = "curve", points = [{ metal = "589.89 °C", rate = "40 nm/h" }, '
            '{ metal = "550 °C", rate = "10 nm/h" }]',
            40,
        ),
    ],
)
def test_each_corrosion_law_reaches_the_monitor(tmp_path, steel, law, rate_nm_h):
    rig = Rig(tmp_path, MEASURED.replace("T22", steel) + f"corrosion = {{ {law} }}")
    end = rig.last([0, 100], metal=589.89, pressure=7)
    assert end["corrosion_nm_h"] == pytest.approx(rate_nm_h, rel=0.01)


def test_oxide_constants_of_another_steel_are_flagged(tmp_path):
    rig = Rig(tmp_path, MEASURED.replace("T22", "T91") + 'oxide.law = "larson_miller"')
    assert "oxide_extrapolated" in rig.last(0, metal=580, pressure=7)["flags"]


def test_the_examples_in_the_manual_load(tmp_path):
    manual = "".join(
        (REPOSITORY / "docs" / p).read_text("utf-8")
        for p in ("commissioning/tubes.md", "methods/steels.md")
    )
    examples = "\n".join(re.findall(r"```toml\n(.*?)```", manual, flags=re.DOTALL))
    site = tmp_path / "site.toml"
    site.write_text(f"include = ['{REPOSITORY / 'config/op380.toml'}']\n{examples}", "utf-8")
    assert len(load_config(site).tubes) > 4


def test_a_journal_of_version_1_is_read():
    journal = read_journal(REPOSITORY / "tests" / "config" / "journal-1.toml")
    survey, cleaning = journal.valid_entries("sh3_tube3")
    assert (survey.wall_mm, survey.confirmed, cleaning.kind) == (5.6, True, "chemical_cleaning")
    assert journal.valid_entries("sh3_tube1") == []


def test_a_newer_journal_and_a_second_writer_are_refused(tmp_path):
    path = tmp_path / "journal.toml"
    with (
        open_for_append(path),
        pytest.raises(InputError, match="another command"),
        open_for_append(path),
    ):
        pass
    assert not list(tmp_path.iterdir())
    path.write_text("version = 2")
    with pytest.raises(InputError, match="newer boilermon"):
        read_journal(path)
