"""What a backfill may and may not do to the record, with real forecasts and solves."""

import datetime as dt
import json
import shutil

import pytest

from flows._assets import assets
from flows._assets.farm import settle
from flows._backfill.days import Selection, replay
from flows._backfill.summary import BackfillSummary
from flows._daily import fingerprint
from flows._daily.jobs import prepare
from flows._results.days import day_statuses
from flows._settle.settling import settle_days
from schemas.errors import InputError
from tasks.report.notices import notices_for
from tests.support.desk import FARM, PRODUCERS, day
from tests.support.record import InProcess, run_live
from tests.support.reports import command
from warehouse.runs.store import Origin, run_tables
from warehouse.storage.connection import reading, writing


def backfill(desk, first, last, **origin):
    selection = Selection(day(first), day(last))
    tally = replay(desk.settings, selection, InProcess(), origin=Origin("backfill", **origin))
    settle_days(desk.settings)
    return tally


def with_farm_keys(keys):
    return FARM.replace("[scenarios]", f"{keys}\n[scenarios]")


def digest(desk, offset=0):
    [asset] = assets(desk.settings, day(offset))
    with reading(desk.settings.warehouse) as connection:
        return prepare(connection, desk.settings, asset).fingerprint


def test_live_and_sent_days_of_farms_and_producers_are_left_alone(desk):
    desk.configure(FARM, PRODUCERS)
    run_live(desk, day(0))
    backfill(desk, 1, 1)
    for flags in ([], ["--bids"]):
        command(desk, "export", "--date", day(1), "--mark-sent", *flags)
    before = desk.results(settled=True)
    sent = desk.query("FROM sent_bids ORDER BY ALL")
    assert len(sent) == 3 * 96

    desk.configure(FARM.replace("= 80", "= 60"), PRODUCERS.replace("0.4", "0.5"))
    text = BackfillSummary(backfill(desk, 0, 1), []).text()
    assert "4 left alone" in text
    assert "ridge 2024-11-01: the day has a live run that was on time." in text
    assert "producers 2024-11-02: the day has been marked as sent." in text
    assert desk.results(settled=True) == before

    tally = backfill(desk, 0, 1, replace_sent=True)
    assert (tally.computed, len(tally.left_alone)) == (2, 2)
    assert desk.query("FROM sent_bids ORDER BY ALL") == sent
    assert desk.query(
        "SELECT name, is_sent, is_current FROM run_results WHERE name IN ('cautious', 'gas')"
        f" AND delivery_date = '{day(1)}' ORDER BY ALL"
    ) == [(name, was, not was) for name in ("cautious", "gas") for was in (False, True)]
    assert "differ in farm.capacity_mw" in command(desk, "books").stdout


def test_a_day_whose_solve_timed_out_is_tried_again(desk):
    slow = '[[strategy]]\nname = "var"\nrisk = "var"\n[solver]\nmethod = "fast"\ntime_limit = 1e-6'
    desk.configure(FARM, slow)
    for _ in range(2):
        [troubled] = backfill(desk, 0, 0).troubled
        assert (troubled.status, "time_limit" in troubled.message) == ("fallback", True)


def test_a_past_trip_is_a_loss_and_not_an_offer_of_nothing(desk):
    backfill(desk, 0, 0)
    query = "SELECT sold_mwh, produced_mwh, profit FROM settlements WHERE strategy = 'neutral'"
    [(sold, _, profit)] = desk.query(query)
    trip = "start = 2024-11-01T00:00:00, end = 2024-11-02T00:00:00, known_at = 2024-11-01T00:00:00"
    desk.configure(with_farm_keys(f"outage = [{{ {trip} }}]"))
    assert backfill(desk, 0, 0).unchanged == 1
    [after] = desk.query(query)
    assert after[:2] == (sold, 0) and sold > 0 and after[2] < profit

    desk.configure(FARM)
    assert settle_days(desk.settings).settled == 0
    assert desk.query(query) == [after]
    assert f"settled again: 1.\n  ridge {day(0)}" in settle_days(desk.settings, force=True).text()
    assert desk.query(query)[0][2] == profit

    desk.configure(with_farm_keys(f"outage = [{{ {trip} }}]").replace("ridge", "renamed"))
    settle_days(desk.settings)
    assert desk.query(query) == [after]


def test_a_trip_that_the_run_knew_can_be_corrected_and_outlives_its_farm(desk):
    def trip(hour, mw):
        times = f"start = 2024-10-31T06:00:00, end = 2024-11-01T{hour}:00:00"
        return f"{{ {times}, known_at = 2024-10-31T06:00:00, available_mw = {mw} }}"

    def produced(settings, **options):
        desk.configure(settings)
        settle_days(desk.settings, **options)
        return desk.query("SELECT max(produced_mwh) FROM settlements")[0][0]

    desk.configure(with_farm_keys(f"outage = [{trip(23, 0)}]"))
    backfill(desk, 0, 0)
    last_hour = produced(FARM)
    corrected = produced(with_farm_keys(f"outage = [{trip(20, 0)}, {trip(23, 0.1)}]"))
    assert corrected == pytest.approx(last_hour + 0.3)
    assert produced(PRODUCERS, force=True) == corrected
    assert produced(FARM, force=True) == produced(FARM) > corrected + 10


def test_settled_days_are_read_again_only_when_nearby_inputs_change(desk, monkeypatch):
    backfill(desk, 0, 1)
    read, actuals = [], settle.farm_actuals
    monkeypatch.setattr(settle, "farm_actuals", lambda *given: read.append(1) or actuals(*given))

    def settled_after_a_change_on(date):
        with writing(desk.settings.warehouse) as connection:
            change = "UPDATE input_rows SET value = value + 1 WHERE hour_start = ?::TIMESTAMPTZ"
            connection.execute(change, [f"{date} 18:00Z"])
        summary = settle_days(desk.settings)
        return summary.settled, summary.unchanged, len(read)

    assert settled_after_a_change_on(day(15)) == (0, 2, 0)
    assert settled_after_a_change_on(day(1)) == (1, 1, 1)
    assert settled_after_a_change_on(day(16)) == (0, 2, 1)


def test_a_renamed_farm_keeps_its_record_and_counts_once(desk):
    run_live(desk, day(0))
    backfill(desk, 1, 1)
    desk.configure(FARM.replace("ridge", "crest"))
    assert backfill(desk, 0, 1).computed == 1
    run_live(desk, day(0), minutes_left=-5)
    fleet = "SELECT farm_names, missing_farms FROM fleet_risk WHERE to_send ORDER BY delivery_date"
    assert desk.query(fleet) == [(["ridge"], []), (["crest"], [])]
    assert desk.query(f"SELECT DISTINCT farm FROM offers WHERE delivery_date = '{day(0)}'") == [
        ("ridge",)
    ]
    with reading(desk.settings.warehouse) as connection:
        notices = notices_for(
            day_statuses(connection, desk.settings, day(0)), dt.datetime.now(dt.UTC)
        )
    assert "under a former name, the day has a live run" in " ".join(map(str, notices))

    assert command(desk, "export", "--date", day(0), "--mark-sent").exit_code == 0
    desk.run_one_by_one([day(0)])
    assert desk.query(fleet) == [(["crest"], [])] * 2


def test_a_removed_farm_is_not_taken_for_its_sister(desk):
    desk.configure(FARM.split("[scenarios]")[0].replace("ridge", "south"), FARM)
    backfill(desk, 0, 1)
    query = "SELECT profit FROM settlements WHERE farm = 'south' ORDER BY ALL"
    before = desk.query(query)
    trip = "start = 2024-11-01T00:00:00, end = 2024-11-02T00:00:00, known_at = 2024-11-01T00:00:00"
    desk.configure(with_farm_keys(f"outage = [{{ {trip} }}]"))
    assert settle_days(desk.settings).settled == 1
    assert desk.query(query) == before


def test_an_outage_that_one_book_foresaw_is_a_warning_and_a_difference(desk, caplog):
    backfill(desk, 0, 0)
    outage = "outage = [{ start = 2024-11-01T00:00:00, end = 2024-11-02T00:00:00 }]"
    desk.configure(with_farm_keys(outage))
    backfill(desk, 0, 0, book="idle")
    assert "ridge has an outage without known_at" in caplog.text
    compared = command(desk, "compare", "main", "idle").stdout
    assert "2024-11-01T00:00 to 2024-11-02T00:00 at 0 MW" in compared


def test_one_producers_mark_does_not_strand_anothers_sent_bids(desk):
    desk.configure(PRODUCERS)
    desk.run_one_by_one([day(0)])
    command(desk, "export", "--producer", "coal", "--mark-sent")
    desk.configure(PRODUCERS.replace("cost_linear = 25", "cost_linear = 20"))
    backfill(desk, 0, 0, replace_sent=True)
    with pytest.raises(InputError, match="'coal' were sent from an earlier run"):
        command(desk, "export", "--producer", "gas", "--mark-sent")


def test_a_fingerprint_covers_only_what_bears_on_its_day(desk):
    first = digest(desk)
    later = "outage = [{ start = 2027-01-01T00:00:00, end = 2027-01-02T00:00:00 }]"
    desk.configure(with_farm_keys(f'{later}\nsend = "cautious"'), "[publication]")
    desk.configure(desk.config.read_text(), "spp_wind = { minutes_after = 99 }")
    assert digest(desk) == first
    desk.configure(with_farm_keys(later.replace("2027-01", "2024-11")))
    assert digest(desk) != first


@pytest.mark.parametrize(
    ("file", "changed"),
    [
        ("tasks/offers/profit.py", {"farm", "settlement"}),
        ("tasks/producers/clearing.py", {"producers", "settlement"}),
        ("tasks/settlement/earnings.py", {"settlement"}),
        ("flows/_inputs/farm_wind.py", {"farm", "producers", "settlement"}),
        ("tasks/ingest/wind_power.py", {"farm", "producers", "settlement"}),
        ("warehouse/inputs/latest.py", {"farm", "producers", "settlement"}),
        ("tasks/report/notices.py", set()),
    ],
)
def test_a_digest_covers_the_code_that_computes_its_result(file, changed, tmp_path, monkeypatch):
    works, compute = ("farm", "producers", "settlement"), fingerprint.code_digest.__wrapped__
    for package in ("schemas", "tasks", "flows", "warehouse"):
        unwanted = shutil.ignore_patterns("__pycache__")
        shutil.copytree(fingerprint._ROOT / package, tmp_path / package, ignore=unwanted)
    before = {work: compute(work) for work in works}
    with (tmp_path / file).open("a") as source:
        source.write("CORRECTED = True\n")
    monkeypatch.setattr(fingerprint, "_ROOT", tmp_path)
    assert {work for work in works if compute(work) != before[work]} == changed


@pytest.mark.parametrize("library", ["numpy", "scikit-learn", "pvlib"])
@pytest.mark.parametrize("work", ["farm", "settlement"])
def test_a_digest_covers_the_numerical_libraries(work, library, monkeypatch):
    before, installed = fingerprint.code_digest(work), fingerprint.version
    monkeypatch.setattr(fingerprint, "version", lambda n: "0" if n == library else installed(n))
    assert fingerprint.code_digest.__wrapped__(work) != before


def test_a_day_is_computed_again_after_its_code_has_changed(desk, monkeypatch):
    first = digest(desk)
    monkeypatch.setattr(fingerprint, "code_digest", lambda work: "corrected")
    monkeypatch.setattr(fingerprint, "versions_of", fingerprint.versions_of.__wrapped__)
    assert digest(desk) != first


def test_books_live_beside_the_record_and_are_compared_on_common_days(desk):
    backfill(desk, 0, 2)
    record = desk.results(settled=True), desk.query("FROM runs ORDER BY sequence")
    name = "o'dd <book>"
    desk.configure(FARM.replace("shortfall_penalty = 0.5", "shortfall_penalty = 30"))
    backfill(desk, 1, 3, book=name)
    assert backfill(desk, 1, 1, book=name).unchanged == 1
    assert (desk.results(settled=True), desk.query("FROM runs ORDER BY sequence")) == record

    def compared():
        rows = json.loads(command(desk, "compare", "main", name, "--format", "json").stdout)
        return {row["book"]: row for row in rows if row["strategy"] == "neutral"}

    profits = dict(
        desk.query(
            "SELECT book, list(profit) FROM book_results WHERE strategy = 'neutral'"
            f" AND delivery_date IN ('{day(1)}', '{day(2)}') GROUP BY book"
        )
    )
    row = compared()[name]
    assert (row["days"], row["differs"], row["mixed"]) == (2, "farm.shortfall_penalty", False)
    assert (row["profit"], row["worst_day"], row["gain"]) == pytest.approx(
        (sum(profits[name]), min(profits[name]), (sum(profits[name]) - sum(profits["main"])) / 2)
    )

    backfill(desk, 2, 2)
    assert [row["mixed"] for row in compared().values()] == [True, False]
    table = command(desk, "compare", "main", name).stdout
    assert "0.5 | 30" in table and "main (mixed)" in table
    assert len(command(desk, "compare", "main", name, "--format", "csv").stdout.splitlines()) == 5

    for arguments in (["books", "--delete", "main"], ["compare", "main", "other"]):
        with pytest.raises(InputError):
            command(desk, *arguments)
    assert "3 runs" in command(desk, "books", "--delete", name).stdout
    with reading(desk.settings.warehouse) as connection:
        for table in run_tables(connection):
            assert not connection.execute(f"FROM {table} ANTI JOIN runs USING (run_id)").fetchall()
    assert desk.runs() == 4
