import datetime as dt
import io
import zipfile

from tasks.sample.rte import demand_rows
from tests.support.fetching import PRODUCERS, utc
from tests.support.loopback import Response


def asked(services):
    return [r.query.get("date") or r.path.rpartition("RTE_")[2] for r in services.rte.requests]


def test_history_comes_from_whichever_large_file_holds_it(desk, services):
    services.rte.real_time_from = dt.date(2025, 1, 20)
    services.rte.consolidated_from = dt.date(2025, 1, 1)
    desk.configure(PRODUCERS, history_days=110)
    summary = desk.fetch("rte", "2025-02-01 10:00")
    assert summary.failures == ()
    assert "missing" not in summary.lines()[0]  # although autumn's repeated hour is in the range
    assert asked(services) == [
        "En-cours-TR.zip",
        "En-cours-Consolide.zip",
        "Annuel-Definitif_2024.zip",
    ]
    actual = desk.series("SELECT interval_start, actual_mw FROM demand")
    for day in (dt.date(2024, 12, 1), dt.date(2025, 1, 10), dt.date(2025, 1, 31)):
        assert actual[utc(f"{day} 09:00")] == demand_rows(day, day).actual[f"{day} 10:00"]


def test_tomorrows_forecast_is_known_from_the_time_it_was_fetched(desk, services):
    services.rte.real_time_from = dt.date(2025, 5, 1)
    desk.configure(PRODUCERS, history_days=30)
    desk.fetch("rte", "2025-06-10 08:00")
    known = desk.series("SELECT interval_start, forecast_j1_available_at FROM demand")
    assert known[utc("2025-06-11 21:45")] < utc("2025-06-10 08:01")

    summary = desk.fetch("rte", "2025-06-11 08:00")
    assert asked(services) == ["En-cours-TR.zip"]
    assert summary.feeds[0].rows < 3 * 96 * 10  # of the file's 44 days


def test_a_few_old_days_are_fetched_one_by_one(desk, services):
    services.rte.real_time_from = dt.date(2025, 5, 1)
    desk.configure(PRODUCERS, history_days=1)
    summary = desk.fetch("rte", "2025-06-10 08:00", "2025-03-30")
    assert asked(services) == ["30/03/2025", "29/03/2025"]
    assert len(desk.series("SELECT interval_start, forecast_j1_mw FROM demand")) == 96 + 92
    assert summary.failures == ()


def test_single_days_stand_in_for_a_broken_large_file(desk, services):
    services.rte.real_time_from = dt.date(2025, 5, 1)
    services.rte.fail(200, b"<html><body>Maintenance en cours</body></html>", when="En-cours")
    desk.configure(PRODUCERS, history_days=2)
    [failure] = desk.fetch("rte", "2025-06-10 08:00").failures
    assert "error page" in failure
    assert "Maintenance en cours" in failure
    assert desk.series("SELECT interval_start, actual_mw FROM demand").count() == 96 + 39


def test_a_real_file_gives_its_known_values(desk, services, shared):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.write(shared / "data/rte/native-2017/eCO2mix_RTE_En-cours-TR.xls", "TR.xls")
    services.rte.answer = lambda request: Response(body=packed.getvalue())
    desk.configure(PRODUCERS, history_days=15)
    assert desk.fetch("rte", "2017-10-15", "2017-09-20").failures == ()
    actual = desk.series("SELECT interval_start, actual_mw FROM demand")
    assert actual.index[0] == utc("2017-09-04 22:00")
    assert actual[utc("2017-09-11 08:00")] == 51_594
