"""`import offers`: an export that a person has edited comes back as the strategy `manual`."""

import csv
import datetime as dt
import io

import pytest
import xlsxwriter

from flows._settle.settling import settle_days
from schemas.errors import InputError
from schemas.offers import Offer, Step
from schemas.records.results import Mark
from tests.support.reports import command
from tests.support.small_desk import JUNE_10
from warehouse.runs.sendings import store_sendings
from warehouse.storage.connection import writing

AUTUMN = dt.date(2024, 10, 27)
CURVE = (Step(-500.0, 5.0), Step(12.25, 20.5))
MANUAL = (
    "SELECT step, price, mw FROM offers WHERE strategy = 'manual' ORDER BY interval_start, step"
)


def exported(desk, *flags):
    return list(csv.DictReader(io.StringIO(command(desk, "export", *flags).stdout)))


def as_csv(rows, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def offering(desk, mw):
    return as_csv([row | {"mw": mw} for row in exported(desk, "--strategy", "cvar")])


def test_an_edit_gets_risk_figures_and_counts_once_it_is_sent(desk):
    desk.happen()
    desk.offer()
    printed = desk.take("offers", offering(desk, 10))
    # An hour earns 400 + 20 MW at 10 or at 50. With the original 20 MW it earned 900 or 1,300.
    figures = "SELECT expected_profit, cvar, status FROM risk_metrics WHERE strategy = 'manual'"
    assert desk.query(figures) == [pytest.approx((24 * 1000, 24 * 600, "manual"))]
    assert ["change", "-2,400", "-7,200", "-7,200"] in map(str.split, printed.splitlines())
    assert desk.query("SELECT profit FROM settlements WHERE strategy = 'manual'") == [(24 * 1600,)]
    assert desk.profit() == 24 * 1400
    assert "in already" in desk.take("offers", offering(desk, 10), "--mark-sent")
    assert desk.query("SELECT DISTINCT strategy, mw FROM sent_offers") == [("manual", 10)]
    assert desk.profit() == 24 * 1600
    desk.take("offers", offering(desk, 10), "--mark-sent")
    assert desk.query("SELECT count(*) FROM sendings") == [(1,)]
    assert {row["mw"] for row in exported(desk, "--strategy", "manual")} == {"10.0"}


def test_a_correction_never_rewrites_what_was_sent(desk):
    desk.happen()
    desk.offer()
    desk.take("offers", offering(desk, 10), "--mark-sent")
    desk.take("offers", offering(desk, 15))
    assert desk.query("SELECT DISTINCT strategy, mw FROM sent_offers") == [("manual_1", 10)]
    assert (desk.query(MANUAL)[0], desk.profit()) == ((1, None, 15), 24 * 1600)
    desk.take("offers", offering(desk, 25), "--mark-sent")
    assert desk.profit() == 24 * 1300
    revisions = "SELECT DISTINCT revision, mw FROM manual_offer_history ORDER BY 1"
    assert desk.query(revisions) == [(1, 10), (2, 15), (3, 25)]


def test_a_mark_made_in_time_is_superseded_after_the_gate_only_on_request(desk):
    desk.offer()
    [(run_id,)] = desk.query("SELECT run_id FROM runs")
    with writing(desk.settings.warehouse) as connection:
        store_sendings(connection, {Mark(run_id, "cvar"): []}, desk.day().gate_closure, None, "-")
    with pytest.raises(InputError, match="--replace-sent"):
        desk.take("offers", offering(desk, 10), "--mark-sent")
    assert desk.query(MANUAL) == []
    desk.take("offers", offering(desk, 10), "--mark-sent", "--replace-sent")
    assert desk.query("SELECT DISTINCT strategy FROM sent_offers") == [("manual",)]


def test_of_several_strategies_the_edited_one_is_taken(desk):
    desk.offer()
    rows = exported(desk)
    with pytest.raises(InputError, match=r"none were edited.*--where strategy="):
        desk.take("offers", as_csv(rows))
    rows[0]["mw"] = "49"
    assert "neutral" in desk.take("offers", as_csv(rows))
    assert [mw for *_, mw in desk.query(MANUAL)] == [49] + [50] * 23


def _continental(desk, rows):
    """As a spreadsheet with Danish settings saves it, having taken the stamps for local times."""
    for row in rows:
        stamp = dt.datetime.fromisoformat(row["interval_start"])
        row.update({name: row[name].replace(".", ",") for name in ("mw", "price", "offer_price")})
        row.update(interval_start=f"{stamp:%d.%m.%Y %H:%M}", delivery_date=f"{stamp:%d.%m.%Y}")
        row.update(to_send="SAND", interval_ending=row["interval_ending"].replace("24:", "00:"))
    text = as_csv(rows, delimiter=";") + ";;;\r\n"
    (path := desk.folder / "saved.csv").write_bytes(text.encode("utf-8-sig"))
    return path


def _sorted_workbook(desk, rows):
    """With typed cells, and sorted by price."""
    with xlsxwriter.Workbook(
        path := desk.folder / "saved.xlsx", {"strings_to_numbers": True}
    ) as book:
        sheet, dates = book.add_worksheet(), book.add_format({"num_format": "m/d/yy"})
        sheet.write_row(0, 0, rows[0])
        for number, row in enumerate(sorted(rows, key=lambda row: row["price"])[::-1], start=1):
            sheet.write_row(number, 0, row.values())
            sheet.write_datetime(number, [*row].index("delivery_date"), AUTUMN, dates)
    return path


def _own(suffix):
    def save(desk, rows):
        command(desk, "export", "--to-send", "--out", path := desk.folder / f"saved.{suffix}")
        return path

    return save


@pytest.mark.parametrize("save", [_continental, _sorted_workbook, *map(_own, ("xlsx", "json"))])
def test_a_curve_on_the_long_day_survives_being_saved(desk, save):
    desk.offer(AUTUMN, offer=Offer(tuple((*CURVE, Step(50.0, 21.0 + n)) for n in range(25))))
    command(desk, "import", "offers", save(desk, exported(desk, "--to-send")))
    assert desk.query(MANUAL) == desk.query(MANUAL.replace("manual", "cvar"))


def test_either_price_may_be_edited_and_a_step_added(desk):
    desk.offer()
    rows = exported(desk, "--to-send")
    rows[0]["price"], rows[1]["offer_price"] = "5", "7.5"
    rows += [rows[2] | {"price": "30", "mw": "25"}, rows[3] | {"price": "30"}]
    desk.take("offers", as_csv(rows))
    expected = [(1, 5, 20), (1, 7.5, 20), (1, -500, 20), (2, 30, 25), (1, -500, 20), (1, None, 20)]
    assert desk.query(MANUAL)[:6] == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"farm": "ghost"}, "line 7: farm 'ghost' is none of"),
        ({"mw": "50.1"}, "line 7: .*outside 0 to 50 MW"),
        ({"mw": "-1"}, "line 7: .*outside 0 to 50 MW"),
        ({"mw": "10.25"}, "line 7: .*multiple of 0.1"),
        ({"mw": "ten"}, "line 7: mw 'ten' is not a number"),
        ({"price": "4000.01"}, "line 7: .*outside -500 to 4000"),
        ({"price": "1", "offer_price": "2"}, "line 7: price and offer_price differ"),
        ({"interval_start": "2024-06-10T05:30+02:00"}, "line 7: no interval"),
        ({"interval_start": "2024-06-10T04:00+02:00"}, "line 7: an earlier row"),
        ({"interval_start": "2024-06-11T05:00+02:00"}, "line 7: bank has no run for 2024-06-11"),
        (None, "lacks 1 of the day's 24 intervals, the first at 05:00 CEST"),
    ],
)
def test_a_faulty_offer_is_refused_by_line_and_nothing_is_stored(desk, change, message):
    desk.offer(JUNE_10)
    rows = exported(desk, "--to-send")
    rows[5:6] = [rows[5] | change] if change else []
    with pytest.raises(InputError, match=message):
        desk.take("offers", as_csv(rows), "--mark-sent")
    assert desk.query("FROM manual_offer_history") == desk.query("FROM sendings") == []


def test_an_hourly_auction_is_imported_into_a_market_of_quarters(desk):
    desk.set_up(market="interval_minutes = 15\nday_ahead_minutes = 60").happen()
    desk.offer()
    settle_days(desk.settings)
    desk.take("offers", offering(desk, 10), "--mark-sent")
    assert (len(desk.query(MANUAL)), desk.profit()) == (96, 24 * 1600)
