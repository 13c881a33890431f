import pytest

from flows._results.stored_day import stored_day
from schemas.records.offer_rows import offers_from_rows
from schemas.records.runs import AssetDay
from tests.support.desk import FARM, day
from warehouse.storage.connection import reading


def opened(desk):
    with reading(desk.settings.warehouse) as connection:
        stored = stored_day(connection, desk.settings, "ridge", None)
        rows = connection.execute("FROM offers").df()
    return stored, offers_from_rows(rows, AssetDay("farm", "ridge", stored.day))


def test_a_stored_offer_gets_its_stored_risk_figures_again(desk):
    desk.run_one_by_one([day(0)])
    [figures] = desk.query(
        "SELECT expected_profit, var, cvar FROM risk_metrics WHERE strategy = 'cautious'"
    )

    stored, offers = opened(desk)

    metrics = stored.evaluate(offers["cautious"]).metrics
    assert (metrics.expected_profit, metrics.var, metrics.cvar) == pytest.approx(figures)
    assert (len(stored.scenarios.paths), stored.notes) == (40, ())


def test_other_paths_never_pass_for_the_runs_own(desk):
    desk.run_one_by_one([day(0)])
    [(mean_output,)] = desk.query("SELECT sum(probability * wind_mw) FROM scenarios")
    desk.configure(FARM.replace("generate = 40", "generate = 50"))

    stored, _ = opened(desk)

    paths = stored.scenarios.paths
    assert (paths.probability @ paths.wind_mw).sum() == pytest.approx(mean_output)
    assert "Only its 10 stored scenarios are used" in stored.notes[0]
