import datetime as dt

import pytest

from flows._inputs.farm_terms import farm_on, farm_to_settle, trips_to_settle
from flows._settle.farm_actuals import farm_actuals
from schemas.errors import InputError
from schemas.markets import DeliveryDay
from schemas.settings.farm import Farm
from tests.support.inputs import empty_warehouse, prices, speeds, store
from tests.support.markets import own_market

TRIP = {"start": "2024-04-10T06:00", "end": "2024-04-11T06:00", "known_at": "2024-04-10T06:00"}
SPEEDS = {"series": "nrel:1", "losses": 0}


def day(settings, number=10):
    return DeliveryDay(settings.markets["dk1"], dt.date(2024, 4, number))


def recorded(settings, number=10):
    farm = farm_on(settings, settings.farms[0], day(settings, number))
    return Farm.model_validate_json(farm.model_dump_json())


def settled_mwh(settings, farm):
    when = day(settings)
    with empty_warehouse() as connection:
        flat = when.intervals, [6] * 24
        store(connection, prices("da", *flat, market="dk1"), speeds(*flat))
        today = next(iter(settings.farms), None)
        farm = farm_to_settle(settings, farm, today, trips_to_settle(today, ()))
        return farm_actuals(connection, farm, when.start, when.end, when.market)["wind_mw"].sum()


def test_a_day_has_only_the_outages_that_were_known_and_near():
    far = [{"start": f"{year}-01-01T00:00", "end": f"{year}-01-02T00:00"} for year in (2020, 2027)]
    settings = own_market({"outage": [TRIP, *far]})
    assert recorded(settings) == recorded(own_market())
    assert (
        recorded(settings, 11).outage
        == recorded(settings, 20).outage
        == settings.farms[0].outage[:1]
    )


@pytest.mark.parametrize(("as_of", "known"), [("gate_closure", 1), ("scheduled_run", 0)])
def test_an_outage_announced_after_the_scheduled_run_is_news_to_its_replay(as_of, known):
    outage = TRIP | {"known_at": "2024-04-09T11:00"}
    settings = own_market({"outage": [outage]}, {"operations": {"replay_as_of": as_of}})
    assert len(recorded(settings).outage) == known


def test_a_trip_listed_afterwards_caps_modelled_wind_at_settlement():
    farm = {"wind": SPEEDS | {"power_curve_points": [[2, 0], [10, 3000]]}}
    run = recorded(own_market(farm))
    assert settled_mwh(own_market(farm), run) == 24 * 40
    assert settled_mwh(own_market(farm | {"outage": [TRIP]}), run) == 6 * 40


def test_a_run_is_settled_on_its_own_curve_wherever_the_file_has_gone(tmp_path):
    def settings_in(folder):
        wind = SPEEDS | {"power_curve": folder / "turbines" / "curve.csv"}
        return own_market({"wind": wind}, {"warehouse": folder / "offerflow.duckdb"})

    old, new = tmp_path / "old", tmp_path / "new"
    (old / "turbines").mkdir(parents=True)
    (old / "turbines" / "curve.csv").write_text("speed,power\n2,0\n10,3000\n")
    run, released_run = recorded(settings_in(old)), settings_in(old).farms[0]
    old.rename(new)
    moved = settings_in(new)
    assert recorded(moved) == run
    for settings in (moved, moved.model_copy(update={"farms": ()})):
        assert settled_mwh(settings, released_run) == 24 * 40
    (new / "turbines" / "curve.csv").unlink()
    assert settled_mwh(moved, run) == 24 * 40
    with pytest.raises(InputError, match=r"curve\.csv that the run used is gone"):
        settled_mwh(moved, released_run)
