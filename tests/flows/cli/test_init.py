"""`init --market`: every market's settings load, and say what the sources say."""

import datetime as dt

import pytest
from typer.testing import CliRunner

from flows.cli.init import market_settings
from flows.cli.main import app
from schemas.markets import DeliveryDay
from schemas.settings import Settings, load_settings
from schemas.zones import zones
from tests.support.fetching import utc


def settings_for(tmp_path, name):
    (tmp_path / "offerflow.toml").write_text(market_settings(name), encoding="utf-8")
    return load_settings(tmp_path / "offerflow.toml")


@pytest.mark.parametrize("name", [*zones(), "rte", "pjm", "spp"])
def test_the_settings_are_short_and_load_as_they_stand(tmp_path, name):
    settings = settings_for(tmp_path, name)
    [farm] = settings.farms
    assert len(market_settings(name).splitlines()) < 60
    assert (farm.market, [each.options.series for each in settings.inboxes]) == (
        name,
        ["meter", "vendor"],
    )
    if name not in ("pjm", "spp"):
        assert (farm.offer_minimum, farm.offer_limit) == (0.25, 0.75)
        assert DeliveryDay(settings.markets[name], dt.date(2026, 7, 1)).start == utc(
            "2026-06-30 22:00"
        )


@pytest.mark.parametrize(
    ("name", "date", "gate", "offers"),
    [
        ("gb", "2026-07-01", "2026-06-30 08:50", 24),
        ("gb", "2026-01-15", "2026-01-14 09:50", 24),
        ("fi", "2026-07-01", "2026-06-30 10:00", 96),
        ("pt", "2026-10-25", "2026-10-24 10:00", 100),
    ],
)
def test_the_gate_and_the_products_are_the_exchanges(tmp_path, name, date, gate, offers):
    market = settings_for(tmp_path, name).markets[name]
    day = DeliveryDay(market, dt.date.fromisoformat(date))
    assert (day.gate_closure, len(day.intervals) / market.intervals_per_offer) == (
        utc(gate),
        offers,
    )


def test_rules_that_no_source_confirmed_are_marked():
    def marked(name):
        return {
            line.split()[0] for line in market_settings(name).splitlines() if "# unchecked" in line
        }

    assert "gate_closure" in marked("ch") - marked("de")
    assert "price_cap" in marked("gb") and "exchange_rates" in marked("cz")


def test_a_users_own_market_takes_nothing_from_the_zone_of_its_name():
    rules = {"timezone": "UTC", "gate_closure": "09:20", "currency": "GBP"}
    tables = [rules | {"name": name, "price_floor": 0, "price_cap": 9} for name in ("gb", "mine")]
    own, other = (vars(market) for market in list(Settings(market=tables).markets.values())[-2:])
    assert own == other | {"name": "gb"}


def test_the_command_names_the_key_and_makes_the_folder_or_lists_the_markets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(Exception, match=r"no rules for the market 'dk3'.*dk1, dk2"):
        CliRunner().invoke(app, ["init", "--market", "dk3"], catch_exceptions=False)
    assert list(tmp_path.iterdir()) == []
    assert "ENTSOE_API_KEY" in CliRunner().invoke(app, ["init", "--market", "DE-LU"]).stdout
    assert load_settings().farms[0].market == "de" and (tmp_path / "drop").is_dir()
