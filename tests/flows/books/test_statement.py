"""`offerflow statement`, on days worked by hand."""

import csv
import io

import pytest
from python_calamine import CalamineWorkbook

from flows._settle.settling import settle_days
from schemas.errors import InputError
from tests.support.reports import command
from tests.support.small_desk import JUNE_10, june
from warehouse.storage.connection import writing

CONTRACT = "[[farm.contract]]\nstrike = 50\nshare = 0.5\n"
PLAINS = """
[[farm]]
name = "=plains"
market = "spp"
node = "1"
capacity_mw = 60
wind = { series = "meter" }
"""
FIGURES = ("days", "produced_mwh", "capture_price", "imbalance_cost", "contract_payment", "profit")


@pytest.fixture
def week(desk):
    """The 10th was sent, the 11th is estimated, the 12th has no actuals and the 13th no run."""
    desk.set_up(CONTRACT + PLAINS).happen()
    desk.happen(june(11), da=10, rt=0, mw=[10] * 23 + [9999])
    desk.offer(june(10), june(11), june(12))
    command(desk, "export", "--date", JUNE_10, "--farm", "bank", "--mark-sent")
    settle_days(desk.settings)
    return desk


def test_the_totals_count_settled_days_and_list_the_others(week):
    plains, bank = week.statement(june(10), june(13))
    expected = 2, 960, (720 * 40 + 240 * 10) / 960, 24 * (-200 - 100), 24 * 350, 24 * (1600 + 350)
    assert [bank[name] for name in FIGURES] == pytest.approx(expected)
    assert bank["estimated_days"] == ["2024-06-11"]
    assert bank["unsettled_days"] == ["2024-06-12", "2024-06-13"]
    assert bank["unsent_days"] == ["2024-06-11", "2024-06-12"]
    assert (plains["currency"], *(plains[name] for name in FIGURES)) == ("USD", 0, *[None] * 5)
    [sent] = week.statement(june(10), june(13), "--farm", "bank", "--sent-only")
    assert (sent["days"], sent["profit"]) == (1, 24 * 1550)
    assert sent["unsent_days"] == bank["unsent_days"]

    text = command(week, "statement", june(10), june(13)).stdout
    assert "46,800.00" in text and "total" not in text
    assert "9,999.0 MW at 23:00 CEST" in text and "want of a run: 2024-06-13." in text
    rows = command(week, "statement", june(10), june(13), "--format", "csv").stdout
    assert "2024-06-12 to 2024-06-13" in rows
    assert [(row["farm"], row["profit"]) for row in csv.DictReader(io.StringIO(rows))] == [
        ("'=plains", ""),
        ("bank", "46800.0"),
    ]


def test_the_workbook_has_the_days_and_intervals_behind_the_totals(week):
    command(week, "statement", june(10), june(13), "--out", path := week.folder / "june.xlsx")
    with CalamineWorkbook.from_path(path) as book:
        sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}

    def column(sheet, name):
        header, *rows = sheets[sheet]
        return [row[header.index(name)] for row in rows]

    assert column("statement", "farm") == ["=plains", "bank"]
    assert column("statement", "profit") == ["", 46_800]
    assert column("days", "profit") == [""] * 4 + [24 * 1550, 24 * 400, "", ""]
    assert column("intervals", "profit") == [1550] * 24 + [400] * 24
    assert column("intervals", "interval_start")[0] == "2024-06-10T00:00:00+02:00"


def test_a_contract_entered_late_reaches_past_days_only_when_they_are_restated(desk):
    desk.happen()
    desk.offer()
    settle_days(desk.settings)
    desk.set_up(f"{CONTRACT}start = 2024-06-11\n")
    assert desk.statement()[0]["other_contracts_days"] == []
    desk.set_up(CONTRACT)
    settle_days(desk.settings, force=True)
    [row] = desk.statement()
    assert (row["contract_payment"], row["other_contracts_days"]) == (0, ["2024-06-10"])
    assert settle_days(desk.settings, restate=True).revised == ["bank 2024-06-10"]
    desk.happen(mw=20)
    settle_days(desk.settings)
    [row] = desk.statement()
    assert (row["contract_payment"], row["other_contracts_days"]) == (24 * 100, [])


def test_the_day_counts_the_run_that_was_sent_after_another_has_displaced_it(desk):
    desk.happen()
    desk.offer()
    command(desk, "export", "--mark-sent")
    desk.set_up("production_credit = 1").offer(replace_sent=True)
    settle_days(desk.settings)
    assert desk.statement()[0]["profit"] == 24 * 1400


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([june(9)], "before START"),
        ([JUNE_10, "--farm", "bnak"], "bnak"),
        ([JUNE_10, "--format", "xlsx"], "cannot be printed"),
        ([JUNE_10, "--format", "csv", "--out", "june.json"], "does not suit"),
    ],
)
def test_mistakes_are_named(desk, arguments, message):
    with pytest.raises(InputError, match=message):
        command(desk, "statement", JUNE_10, *arguments)


def test_a_day_whose_strategy_to_send_has_no_offer_is_listed_with_the_cause(desk):
    desk.happen()
    desk.offer()
    with writing(desk.settings.warehouse) as connection:
        connection.execute("DELETE FROM offer_history WHERE strategy = 'cvar'")
    settle_days(desk.settings)
    assert desk.statement()[0]["profit"] is None
    assert "'cvar' has no offer" in command(desk, "statement", JUNE_10, JUNE_10).stdout
