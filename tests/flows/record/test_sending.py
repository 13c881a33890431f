"""Which run counts, and `export --mark-sent`, with offers made by hand."""

import csv
import datetime as dt
import hashlib
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from flows._results.days import day_statuses
from flows._settle.settling import settle_days
from schemas.errors import InputError, OfferflowError
from schemas.markets import PJM, SPP, DeliveryDay
from schemas.offers import Offer, Step
from schemas.records.runs import RunStatus
from tasks.report.notices import notices_for
from tests.support.desk import Desk
from tests.support.inputs import prices, store, wind
from tests.support.reports import command
from tests.support.stored_runs import DAY, FARM, store_tables, tables_of
from warehouse.storage.connection import reading, writing

OPEN = DeliveryDay(PJM, dt.datetime.now(dt.UTC).date() + dt.timedelta(days=5))
ON_TIME = {"flow": "daily-offers", "at": DAY.gate_closure - dt.timedelta(hours=1)}
LATE = {"flow": "daily-offers", "at": DAY.gate_closure + dt.timedelta(minutes=1), "late": True}
RIDGE = """
[[farm]]
name = "ridge"
market = "pjm"
node = "1"
capacity_mw = 50
wind = { series = "meter" }
"""


@pytest.fixture(scope="module")
def _empty(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("empty"))
    desk.configure(RIDGE)
    with writing(desk.settings.warehouse):
        return desk


@pytest.fixture
def desk(_empty, tmp_path):
    return _empty.copy(tmp_path / "desk")


def run(desk, mw, day=DAY, names=("neutral", "cvar"), **options):
    """`cvar` offers `mw` all day, and `neutral` one more."""
    flat = np.ones(len(day.intervals))
    offers = {name: Offer.of_quantities(flat * (mw + (name == "neutral"))) for name in names}
    with writing(desk.settings.warehouse) as connection:
        return store_tables(connection, tables_of(offers, day), day=day, **options)


def shown(desk, view="offers"):
    return dict(desk.query(f"SELECT DISTINCT strategy, mw FROM {view}"))


def rows_of(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_an_on_time_live_run_is_displaced_only_by_another(desk):
    run(desk, 1, flow="backfill")
    run(desk, 10, **ON_TIME)
    run(desk, 20, **LATE)
    run(desk, 30, flow="backfill", replace_sent=True)
    run(desk, 40)
    assert shown(desk)["cvar"] == 10
    assert "does not count: the day has a live run" in command(desk, "export").stderr

    with writing(desk.settings.warehouse) as connection:
        hours = DAY.intervals
        store(connection, prices("da", hours, [30] * 24), prices("rt", hours, [20] * 24))
        store(connection, wind(hours, [0] * 24))
    assert settle_days(desk.settings).settled == 1
    results = "SELECT timing, is_current, profit / 24 FROM run_results WHERE name = 'cvar'"
    assert desk.query(f"{results} ORDER BY 3") == [
        ("live", True, 80),
        ("late", False, 160),
        ("replay", False, 240),
        ("replay", False, 320),
    ]
    run(desk, 45, **ON_TIME)
    assert shown(desk)["cvar"] == 45


def test_a_partial_rerun_does_not_hide_a_good_offer(desk):
    run(desk, 10, **ON_TIME)
    run(desk, 20, names=["neutral"], status=RunStatus.PARTIAL, **ON_TIME)
    assert shown(desk) == {"neutral": 11, "cvar": 10}
    assert "lacks an optimised offer that an earlier run has" in command(desk, "export").stderr
    run(desk, 30, status=RunStatus.PARTIAL, **ON_TIME)  # only a new strategy failed
    assert shown(desk) == {"neutral": 31, "cvar": 30}


def test_sending_records_what_was_written_and_is_superseded_before_the_gate(desk):
    out = desk.folder / "offers.json"
    run(desk, 10, OPEN)
    result = command(desk, "export", "--mark-sent", "--out", out)
    assert (result.exit_code, shown(desk, "sent_offers")) == (0, {"cvar": 10})
    assert "gate closure" not in result.stderr
    [(digest, written)] = desk.query("SELECT file_sha256, written FROM sending_history")
    assert digest == hashlib.sha256(out.read_bytes()).hexdigest()
    assert json.loads(written) == json.loads(out.read_text())["offers"]
    assert desk.query("SELECT * EXCLUDE (sent_at) FROM sent_offers ORDER BY ALL") == desk.query(
        "FROM offers WHERE strategy = 'cvar' ORDER BY ALL"
    )

    run(desk, 20, OPEN)
    with reading(desk.settings.warehouse) as connection:
        statuses = day_statuses(connection, desk.settings, OPEN.date)
    for now, advice in (
        (OPEN.gate_closure, "writes the newer run"),
        (OPEN.start, "--replace-sent"),
    ):
        assert advice in " ".join(map(str, notices_for(statuses, now)))
    preview = command(desk, "export", "--to-send")
    assert (shown(desk)["cvar"], shown(desk, "sent_offers")) == (10, {"cvar": 10})
    assert {row["mw"] for row in rows_of(preview)} == {"20.0"}
    assert "from another run than these offers" in rows_of(preview)[0]["warnings"]

    desk.configure(RIDGE, 'send = "neutral"')
    warnings = command(desk, "export", "--mark-sent").stderr
    assert "supersedes" in warnings and "from another run" not in warnings
    assert (shown(desk)["cvar"], shown(desk, "sent_offers")) == (20, {"neutral": 21})
    assert desk.query("SELECT name, is_current FROM sendings ORDER BY sequence") == [
        ("cvar", False),
        ("neutral", True),
    ]


def test_a_sent_day_is_displaced_only_by_the_flag(desk):
    run(desk, 10)
    assert "Marked as sent after gate closure" in command(desk, "export", "--mark-sent").stderr
    run(desk, 20)
    assert "that record stays" in command(desk, "export", "--mark-sent").stderr
    assert shown(desk)["cvar"] == 10
    run(desk, 30, replace_sent=True)
    assert (shown(desk)["cvar"], shown(desk, "sent_offers")) == (30, {"cvar": 10})
    assert desk.query("SELECT count(*) FROM sendings") == [(1,)]


def test_what_was_sent_in_time_is_not_rewritten_after_the_gate(desk):
    run(desk, 10, **ON_TIME)
    command(desk, "export", "--mark-sent")
    with writing(desk.settings.warehouse) as connection:
        connection.execute("UPDATE sending_history SET sent_at = ?", [ON_TIME["at"]])
    run(desk, 20, **ON_TIME)
    with pytest.raises(OfferflowError, match="differs from what was sent before the gate"):
        command(desk, "export", "--mark-sent", "--strategy", "neutral")
    assert shown(desk, "sent_offers") == {"cvar": 10}
    command(desk, "export", "--mark-sent", "--replace-sent")
    assert shown(desk, "sent_offers") == {"cvar": 20}


def test_nothing_is_marked_unless_the_file_is_written(desk):
    run(desk, 10, OPEN)
    with pytest.raises(InputError, match="Cannot write"):
        command(desk, "export", "--mark-sent", "--out", desk.config / "offers.csv")
    assert shown(desk, "sent_offers") == {}


def test_a_live_run_that_the_first_release_displaced_can_be_restored(desk):
    run(desk, 10, **ON_TIME)
    run(desk, 30, flow="backfill")
    with writing(desk.settings.warehouse) as connection:
        connection.execute("UPDATE run_history SET held_back = NULL")
    assert "displaced a live run" in command(desk, "export").stderr
    command(desk, "export", "--replace-sent", "--mark-sent")
    assert shown(desk)["cvar"] == shown(desk, "sent_offers")["cvar"] == 10


def test_a_worse_rerun_is_held_back_but_can_be_sent_on_request(desk):
    run(desk, 10, OPEN)
    run(desk, 20, OPEN, status=RunStatus.FALLBACK)
    run(desk, 5, OPEN, names=["cvar"], status=RunStatus.PARTIAL)
    assert shown(desk)["cvar"] == 10
    command(desk, "export", "--replace-sent", "--mark-sent")
    assert shown(desk, "sent_offers") == {"cvar": 5}


def test_an_export_follows_todays_floor_and_every_outage_known_by_the_gate(desk):
    run(desk, 10)
    desk.configure(RIDGE, '[[market]]\nname = "pjm"\nprice_floor = -10')
    assert {float(row["offer_price"]) for row in rows_of(command(desk, "export"))} == {-10}
    known = (DAY.gate_closure - dt.timedelta(minutes=10)).isoformat()
    outage = f"start = {DAY.date}T00:00:00, end = 2200-01-01T00:00:00, known_at = {known}"
    replays = '[operations]\nreplay_as_of = "scheduled_run"'
    desk.configure(f"{RIDGE}outage = [{{ {outage} }}]", replays)
    with pytest.raises(OfferflowError, match="outside 0 to 0 MW"):
        command(desk, "export", "--mark-sent")


def test_a_renamed_farm_is_offered_once(desk):
    run(desk, 10, OPEN)
    command(desk, "export", "--mark-sent")
    desk.configure(RIDGE.replace("ridge", "crest"))
    run(desk, 10, OPEN, farm=FARM.model_copy(update={"name": "crest"}))
    result = command(desk, "export")
    assert (result.exit_code, {row["farm"] for row in rows_of(result)}) == (0, {"crest"})
    assert "ridge: Left out" in rows_of(result)[0]["warnings"]
    command(desk, "export", "--mark-sent", "--farm", "crest")
    assert desk.query("SELECT DISTINCT farm FROM sent_offers") == [("crest",)]


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        (
            f"{RIDGE}outage = [{{ start = {OPEN.date}T00:00:00, end = 2200-01-01T00:00:00 }}]",
            "outside 0 to 0 MW",
        ),
        (RIDGE.replace("50", "9"), "outside 0 to 9 MW"),
        (RIDGE.replace('"1"', '"2"'), "is now at pjm 2"),
        (f"{RIDGE}offer_price = 5", "below the farm's offer_price"),
    ],
)
def test_an_offer_that_todays_settings_forbid_is_neither_written_nor_marked(desk, settings, fault):
    run(desk, 10, OPEN)
    run(desk, 10, OPEN, farm=FARM.model_copy(update={"name": "crest"}))
    desk.configure(settings, RIDGE.replace("ridge", "crest"))
    result = command(desk, "export", "--mark-sent")
    assert (result.exit_code, {row["farm"] for row in rows_of(result)}) == (1, {"crest"})
    assert fault in rows_of(result)[0]["warnings"]
    assert desk.query("SELECT DISTINCT farm FROM sent_offers") == [("crest",)]


def test_each_market_is_sent_on_its_own_latest_day(desk):
    desk.configure(RIDGE, RIDGE.replace("ridge", "plain").replace("pjm", "spp"))
    run(desk, 10, OPEN)
    plain = FARM.model_copy(update={"name": "plain", "market": "spp"})
    run(desk, 20, DeliveryDay(SPP, OPEN.date - dt.timedelta(days=1)), farm=plain)
    result = command(desk, "export", "--market", "SPP", "--mark-sent")
    assert (result.exit_code, shown(desk, "sent_offers")) == (0, {"cvar": 20})
    assert "ridge" not in result.stdout
    with pytest.raises(InputError, match="no run for ridge in the market spp"):
        command(desk, "export", "--market", "spp", "--farm", "ridge")


def test_rows_can_be_entered_as_they_stand_in_any_market(desk):
    rules = 'timezone = "Europe/Copenhagen"\ngate_closure = "12:00"\ninterval_minutes = 30'
    money = 'currency = "DKK"\nprice_floor = -3000\nprice_cap = 30000'
    desk.configure(RIDGE.replace("pjm", "dk1"), '[[market]]\nname = "dk1"', rules, money)
    day = replace(OPEN, market=desk.settings.markets["dk1"])
    periods = len(day.intervals)
    offers = {
        "flat": Offer.of_quantities(np.full(periods, 5.0)),
        "curve": Offer(((Step(0, 5), Step(2000, 15)),) * periods),
    }
    with writing(desk.settings.warehouse) as connection:
        farm = FARM.model_copy(update={"market": "dk1"})
        store_tables(connection, tables_of(offers, day), day=day, farm=farm)
    rows = rows_of(command(desk, "export"))
    columns = [
        "price",
        "offer_price",
        "mw",
        "economic_min_mw",
        "economic_max_mw",
        "curve_type",
        "currency",
    ]
    assert [
        [row[name] for name in columns] for row in rows if row["interval_ending"] == "00:30"
    ] == [
        ["", "-3000.0", "5.0", "0.0", "5.0", "block", "DKK"],
        ["0.0", "0.0", "5.0", "0.0", "15.0", "block", "DKK"],
        ["2000.0", "2000.0", "15.0", "0.0", "15.0", "block", "DKK"],
    ]
    assert ",".join(rows[0]).startswith(
        "farm,strategy,market,node,delivery_date,hour_ending,interval_start,step,price,mw,status,"
    )
