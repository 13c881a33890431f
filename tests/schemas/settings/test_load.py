import re

import pytest

from flows.cli.init import template
from schemas.errors import InputError
from schemas.settings import load_settings

STARTER = template("starter")


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "offerflow.toml").write_bytes(text.encode(encoding))
    return load_settings(tmp_path / "offerflow.toml")


def test_paths_are_relative_to_the_file_and_five_strategies_are_the_default(tmp_path):
    settings = load(tmp_path, "")
    assert settings.warehouse == tmp_path / "offerflow.duckdb"
    assert [each.name for each in settings.strategies] == ["neutral", "cvar", "var", "vab", "ssd"]


def test_every_example_in_the_starter_file_works_when_uncommented(tmp_path):
    settings = load(tmp_path, re.sub(r"^# (?=\[|\w+ = )", "", STARTER, flags=re.MULTILINE))
    assert (len(settings.producers), settings.strategies[0].name) == (2, "cvar")
    assert settings.farms[0].outage[0].available_mw == 40


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_reads_the_same(tmp_path, encoding):
    assert load(tmp_path, STARTER.replace("\n", "\r\n"), encoding) == load(tmp_path, STARTER)


def test_the_environment_can_name_the_file(tmp_path, monkeypatch):
    expected = load(tmp_path, STARTER)
    monkeypatch.setenv("OFFERFLOW_CONFIG", str(tmp_path / "offerflow.toml"))
    assert load_settings() == expected


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("capacity_mw =", "capacty_mw =", "capacty_mw: unknown key. Did you mean capacity_mw?"),
        ("rated_mw = 1", "rated = 1", "farm[1].wind.rated: unknown key. Did you mean rated_mw?"),
        ("[operations]", "[operation]", "operation: unknown key. Did you mean operations?"),
        ("offer_price = 0 ", "offer_price = -501 ", "'ridge': offer_price -501 is outside"),
        ("[[farm]]", "[[farms]]", "farms: unknown key. Did you mean farm?"),
        ("[[farm]]", "[farm]", "farm: write it with double brackets, as [[farm]]"),
        ("capacity_mw = 80", "", "farm[1].capacity_mw: this key is required"),
        ("capacity_mw = 80", "capacity_mw = -1", "farm[1].capacity_mw: should be greater than 0"),
        ("capacity_mw = 80", "capacity_mw = nan", "farm[1].capacity_mw: should be a finite"),
        ("capacity_mw = 80", "capacity_mw = true", "capacity_mw: takes no true or false"),
        ("capacity_mw = 80", "capacity_mw = 80,5", "line 9"),
        ("offer_limit = 0.9", "offer_limit = 90", "farm[1].offer_limit: should be 'capacity' (got"),
        ('market = "pjm"', 'market = "ercot"', "'ercot'. Name one of pjm, spp, rte, or describe"),
    ],
)  # fmt: skip
def test_a_mistake_gets_one_line_that_names_the_key(tmp_path, right, wrong, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, STARTER.replace(right, wrong))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_names_must_differ(tmp_path):
    with pytest.raises(InputError, match=r"2 \[\[strategy\]\] tables are named 'a'"):
        load(tmp_path, '[[strategy]]\nname = "a"\nrisk = "neutral"\n' * 2)


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(InputError, match="offerflow init"):
        load_settings(tmp_path / "absent.toml")
