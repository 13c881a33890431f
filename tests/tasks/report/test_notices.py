import datetime as dt
from dataclasses import replace

from schemas.markets import PJM, DeliveryDay
from schemas.records.results import DayStatus, StoredRun
from schemas.records.runs import AssetDay, RunStatus
from tasks.report.notices import Severity, notices_for

DAY = DeliveryDay(PJM, dt.date(2024, 7, 15))
MORNING = dt.datetime(2024, 7, 14, 14, 59, tzinfo=dt.UTC)
RUN = StoredRun("1", DAY.date, RunStatus.OK, (), MORNING, late=False, settings="{}")


def run_status(name, run=RUN):
    return DayStatus(AssetDay("farm", name, DAY), run, run, run, DAY.date)


def test_a_sound_run_needs_no_notice_until_its_gate_closes():
    farms = [run_status("ridge"), run_status("prairie")]

    (notice,) = notices_for(farms, MORNING + dt.timedelta(minutes=2))

    assert notices_for(farms, MORNING) == []
    assert str(notice).startswith("ridge, prairie: The gate for 2024-07-15 has closed")


def test_offers_for_a_later_day_do_not_pass_for_tomorrows():
    (notice,) = notices_for([run_status("ridge")], MORNING - dt.timedelta(days=1))

    assert notice.text == "These offers are for 2024-07-15, not for tomorrow, 2024-07-14."


def test_problems_come_before_stale_data_and_lateness():
    stale = run_status("ridge", replace(RUN, notes=("Wind is 2 days old.",), late=True))

    notices = notices_for([stale, run_status("prairie", None)], MORNING)

    assert [(notice.severity, notice.text[:19]) for notice in notices] == [
        (Severity.PROBLEM, "No offers for 2024-"),
        (Severity.WARNING, "Wind is 2 days old."),
        (Severity.WARNING, "The run finished af"),
    ]
