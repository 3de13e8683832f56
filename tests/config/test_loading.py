import pytest

from boilermon import Engine, InputError, load_config
from tests.support import CONFIGS, op380_with


@pytest.mark.parametrize("name", ["op380", "pc225", "sh_outlet", "p91_rig", "cfb60"])
def test_every_shipped_config_builds_an_engine(name):
    assert Engine(load_config(CONFIGS / f"{name}.toml")).capabilities()


@pytest.mark.parametrize(
    ("text", "key", "hint"),
    [
        (
            '[boiler.furnace]\nwal_area = "1 m2"',
            "boiler.furnace.wal_area",
            "Did you mean 'wall_area'",
        ),
        ('[boiler.furnace]\nwall_area = "-880 m2"', "boiler.furnace.wall_area", "greater than 0"),
        ("[boiler.furnace]\nwall_area = 880", "boiler.furnace.wall_area", "m2, ft2"),
        ("[boiler.furnace]\nflame_emissivity = 75", "boiler.furnace.flame_emissivity", "12 %"),
        ('[boiler.fuel]\ncarbon = "64.2 %"', "boiler.fuel.carbon", "adds up to 110.0%"),
        ('[boiler.fuel]\nlhv = "21000 kcal/kg"', "boiler.fuel.lhv", "Check the unit"),
        ('[boiler.drum]\nwater_volume = "200 m3"', "boiler.drum.water_volume", "less than volume"),
        ('[boiler.drum]\npressure = "10HAD10CP01"', "boiler.drum.pressure", "'10HAD10CP001'"),
        ('[boiler.paths]\nwater = ["econ"]', "boiler.paths.water", "Did you mean 'eco'"),
        ('[boiler.stages.sh4]\narea = "9 m2"', "boiler.stages.sh4", "list it once"),
        ('[tags.NEW]\nunit = "furlong"', "tags.NEW.unit", "not a known unit"),
        ("[tags.NEW]\nrange = [0, 1]", "tags.NEW.unit", "is required"),
        ('[tags.NEW]\nunit = "°C"\naccuracy = "1 %"', "tags.NEW.accuracy", "in degrees"),
        ('[plant]\nbarometer = "1013 kPa"', "plant.barometer", "50 to 110 kPa"),
        ('[plant]\ntimezone = "CEST"', "plant.timezone", "Europe/Warsaw"),
        ("[blowers.roof]", "blowers.roof.cleans", "no surface is named 'roof'"),
        ("[boyler]", "boyler", "Did you mean 'boiler'"),
    ],
)
def test_a_mistake_is_refused_with_file_key_and_hint(tmp_path, text, key, hint):
    with pytest.raises(InputError) as refusal:
        op380_with(tmp_path, text)
    assert str(refusal.value).startswith(f"{tmp_path / 'site.toml'}: {key}: ")
    assert hint in str(refusal.value)


def test_a_mistake_in_an_included_file_names_that_file(tmp_path):
    (tmp_path / "plant.toml").write_text('[plant]\nname = "x"\n[tags]\nP = { unit = "parsec" }')
    (tmp_path / "site.toml").write_text('include = ["plant.toml"]\n[plant]\nname = "y"')
    with pytest.raises(InputError, match=r"plant\.toml: tags\.P\.unit"):
        load_config(tmp_path / "site.toml")


def test_an_include_keeps_its_own_paths_and_an_input_is_replaced_whole(tmp_path):
    config = op380_with(
        tmp_path, '[boiler.drum]\nblowdown = { fraction = 0.01, of = "10LAB40CF001" }'
    )
    assert config.boiler.baseline == CONFIGS / "op380.baseline.toml"
    assert config.boiler.drum.volume == 100
    (tmp_path / "top.toml").write_text(
        'include = ["site.toml"]\n[boiler.drum]\nblowdown = { sum = ["1 kg/s"] }'
    )
    assert load_config(tmp_path / "top.toml").boiler.drum.blowdown.tags == ()


@pytest.mark.parametrize(
    ("content", "hint"),
    [
        (b'include = ["site.toml"]', "includes itself"),
        (b'include = ["absent.toml"]', "there is no file"),
        (b"[plant", "not valid TOML"),
        (b"# 20 \xb0C\n[plant]", "line 1 is not UTF-8"),
        (b"#" * 2_000_001, "over 2,000,000 bytes"),
    ],
    ids=["loop", "absent", "syntax", "code page", "size"],
)
def test_an_unreadable_file_is_explained(tmp_path, content, hint):
    (tmp_path / "site.toml").write_bytes(content)
    with pytest.raises(InputError, match=hint):
        load_config(tmp_path / "site.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_by_a_windows_editor_reads_the_same(tmp_path, encoding):
    text = (CONFIGS / "pc225.toml").read_text(encoding="utf-8")
    (tmp_path / "plant.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_config(tmp_path / "plant.toml").tags == load_config(CONFIGS / "pc225.toml").tags
