import datetime as dt
import json
import re
import subprocess
import sys

import pytest

from flows._backfill.days import Selection, replay
from flows._settle.settling import settle_days
from flows.report import write_report
from schemas.errors import InputError
from tests.support.desk import FARM, PRODUCERS, day
from tests.support.record import InProcess
from tests.support.reports import (
    AWKWARD_FARM,
    AWKWARD_PRODUCERS,
    LONG_DAY,
    NAME,
    break_stage,
    command,
    fail,
    tamper,
    words_of,
)
from warehouse.runs.store import Origin


def page(desk, *arguments, **options):
    out = write_report(desk.settings, desk.folder / "report.html", *arguments, **options)
    return out.read_text(encoding="utf-8")


def top_of(markup):
    """What stands above the first decision."""
    return words_of(markup.partition("<section")[0])


def dollars(value):
    return f"${value:,.0f}".replace("$-", "−$")


def test_the_decision_comes_first_and_agrees_with_sql(offered):
    markup = page(offered)
    where = f"WHERE delivery_date = '{LONG_DAY}' AND strategy = 'cautious'"
    ((mean, var, cvar, vab),) = offered.query(
        f"SELECT expected_profit, var, cvar, vab FROM risk_metrics {where}"
    )
    mw = [row[0] for row in offered.query(f"SELECT mw FROM offers {where} ORDER BY interval_start")]
    hours = ["01", "02", "02*", *(f"{hour:02d}" for hour in range(3, 25))]

    decision = words_of(markup.split("<section")[1])

    assert "Sunday 3 November 2024" in top_of(markup)
    assert "Offer to send: cautious not marked as sent" in decision
    assert f"Offer {sum(mw):,.0f} MWh" in decision
    assert f"Expected profit {dollars(mean)}" in decision
    assert f"(VaR) {dollars(var)} 10% chance of less, then {dollars(cvar)}" in decision
    assert f"(VaB) {dollars(vab)}" in decision
    assert " ".join(f"{m:.1f} {hour}" for m, hour in zip(mw, hours, strict=True)) in decision
    assert "gate closure 2 Nov 2024, 11:00 EDT" in decision
    # Saturday's gate: Friday's real-time prices are not published until Monday.
    assert (
        "day-ahead price 3 Nov, 00:00 · real-time price 1 Nov, 00:00 · output 2 Nov, 00:00"
        in decision
    )
    assert "Synthetic data" in top_of(markup)
    assert re.findall("Problem|Warning", top_of(markup)) == ["Warning"]
    assert "The offer of cautious lies outside the forecast's 90% range" in top_of(markup)
    assert not re.search(r"\b(nan|None|NaT|inf)\b", words_of(markup))


def test_a_backtest_shows_profit_gain_and_breaches(desk):
    desk.run_one_by_one([day(offset) for offset in range(-10, 19) if offset != 5])
    settle_days(desk.settings)
    profits = dict(
        desk.query("SELECT delivery_date, profit FROM settlements WHERE strategy = 'cautious'")
    )
    median = dict(
        desk.query("SELECT delivery_date, profit FROM baselines WHERE baseline = 'median_forecast'")
    )
    var = dict(
        desk.query("SELECT delivery_date, var FROM risk_metrics WHERE strategy = 'cautious'")
    )
    ((low, high),) = desk.query(
        "SELECT gain_low, gain_high FROM gain_intervals"
        " WHERE strategy = 'cautious' AND baseline = 'median_forecast'"
    )
    gain = (sum(profits.values()) - sum(median.values())) / 28
    breaches = sum(profit < var[date] for date, profit in profits.items())

    text = words_of(page(desk, strategy="cautious").partition('id="backtest-1"')[2])

    assert "28 settled days, 22 Oct 2024 to 19 Nov 2024" in text
    assert "1 more in between" in text
    realised = sum(profits.values()) / 28
    row = f"cautious {dollars(realised)} {dollars(gain)} {dollars(low)} to {dollars(high)}"
    assert row in text.replace("+", "")
    assert f"{breaches} of 28 days fell below the VaR" in text
    assert "Calibration of profit" in text


def test_a_failed_latest_day_is_not_hidden_behind_an_older_one(offered):
    fail(offered, day(3))

    markup = page(offered)

    assert f"Problem {NAME}: No offers for 2024-11-04: the run failed" in top_of(markup)
    assert "the disk <burnt>" in top_of(markup)
    assert "producers: No bids for 2024-11-04: there has been no run" in top_of(markup)
    assert "The latest stored offers are for 2024-11-03" in top_of(markup)
    assert 'class="decision"' not in markup


def test_offers_older_than_a_failed_attempt_or_than_the_settings_say_so(offered):
    fail(offered, LONG_DAY)
    offered.configure(AWKWARD_FARM.replace("= 80", "= 60"), AWKWARD_PRODUCERS)

    markup = page(offered, farm=NAME)

    assert "These offers are from an older run" in top_of(markup)
    assert "The settings have changed" in top_of(markup)
    assert "Expected profit $" in words_of(markup)
    assert "Producers" not in words_of(markup)


def test_a_fallback_without_scenarios_states_no_risk(desk, monkeypatch):
    break_stage(monkeypatch, "forecast_day")
    desk.run_one_by_one([day(0), day(1)])
    settle_days(desk.settings)

    markup = page(desk)

    assert "The run had to fall back" in top_of(markup)
    assert "it blew up" in top_of(markup)
    assert "Expected profit Unknown" in words_of(markup)
    assert "fallback on 2" in words_of(markup)
    assert not re.search(r"\b(nan|None|NaT)\b", words_of(markup))


def test_another_strategy_leads_only_with_a_word(desk, monkeypatch):
    desk.configure(FARM, "[operations]\nfallbacks = false")
    break_stage(monkeypatch, "make_offer", only="cautious")
    desk.run_one_by_one([day(0)])

    markup = page(desk)

    assert "The run partly failed" in top_of(markup)
    assert "Strategy neutral" in words_of(markup)
    assert "Shown in place of cautious" in words_of(markup)


def test_many_strategies_on_a_windless_day_of_23_hours_with_one_scenario(desk):
    rows = "".join(f"1,{hour},-5,-5,0\n" for hour in range(1, 24))
    (desk.folder / "calm.csv").write_text("scenario,period,da_price,rt_price,wind_mw\n" + rows)
    more = [
        f'[[strategy]]\nname = "{risk} {shape}"\nrisk = "{risk}"\nshape = "{shape}"\n{scope}'
        for risk, scope in (("var", ""), ("vab", ""), ("ssd", 'scope = "hour"'))
        for shape in ("quantity", "curve")
    ]
    desk.configure(FARM.replace("capacity_mw", 'scenario_file = "calm.csv"\ncapacity_mw'), *more)
    desk.run_one_by_one([dt.date(2025, 3, 9)])

    text = words_of(page(desk))

    assert "Offer 0 MWh" in text
    assert "0.0 01 0.0 02 0.0 04" in text
    assert "the optimiser's own scenarios, which flatter" in text
    assert text.count("Mean $0") == 8
    assert not re.search(r"\b(nan|None|Problem)\b", text)


def test_producers_alone_on_a_day_of_100_quarters(desk):
    desk.configure(PRODUCERS)
    desk.run_one_by_one([dt.date(2024, 10, 27)])
    tamper(desk, "UPDATE source_files SET name = 'synthetic/eco2mix.xls'")
    ((price,),) = desk.query("SELECT avg(clearing_price) FROM dispatch")

    text = words_of(page(desk))

    assert f"€{price:.2f} per MWh, over 100 quarter-hours" in text
    assert "Market time (CEST/CET)" in text
    assert "Synthetic" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--date", "2024-12-01"], "no run for 2024-12-01; the latest is for 2024-11-03"),
        (["--farm", "ridg"], "No farm is named 'ridg'. Choose from 'A&B"),
        (["--strategy", "bold"], "No strategy is named 'bold'. Choose from 'neutral'"),
    ],
)
def test_a_mistake_names_the_remedy_and_keeps_the_old_page(offered, arguments, message):
    out = offered.folder / "report.html"
    out.write_text("yesterday")

    with pytest.raises(InputError, match=message):
        command(offered, "report", "--out", out, *arguments)

    assert out.read_text() == "yesterday"


def test_an_empty_warehouse_asks_for_a_run(desk):
    with pytest.raises(InputError, match=r"no run yet\. Make one with `offerflow run`"):
        page(desk)


def test_the_three_commands_never_import_prefect(offered):
    script = """
import sys
from flows.cli.main import app
for words in ("report --farm", "export --farm", "frontier --beta 0 --farm"):
    app([*words.split(), sys.argv[1]], standalone_mode=False)
assert "prefect" not in sys.modules
"""
    subprocess.run([sys.executable, "-P", "-c", script, NAME], cwd=offered.folder, check=True)

    assert (offered.folder / "report.html").exists()


def test_the_page_leads_with_what_was_sent_and_says_so(offered):
    command(offered, "export", "--strategy", "neutral", "--mark-sent")

    assert re.search(r"Offer to send: neutral sent \d+ \w+ 20", words_of(page(offered, farm=NAME)))
    other = words_of(page(offered, farm=NAME, strategy="cautious"))
    assert "The offer to send is neutral . sent" in other
    assert "--strategy cautious --mark-sent" in other


def backfill(desk, offsets, book="main"):
    selection = Selection(day(offsets[0]), day(offsets[-1]))
    replay(desk.settings, selection, InProcess(), origin=Origin("backfill", book=book))
    settle_days(desk.settings)


def test_books_stand_side_by_side_on_their_common_days(desk):
    backfill(desk, [0, 1], "large")
    desk.configure(FARM.replace("= 80", "= 60"))
    backfill(desk, [1, 2], "small <b>")
    large, small = (
        profit
        for (profit,) in desk.query(
            "SELECT profit FROM book_results"
            f" WHERE strategy = 'cautious' AND delivery_date = '{day(1)}' ORDER BY book"
        )
    )

    text = words_of(page(desk))

    assert "Setting that differs large small <b> farm.capacity_mw 80 60" in text
    assert f"cautious small <b> 1 {dollars(small)} {dollars(small - large)} too few days" in text
    backfill(desk, [3])  # a record that shares no day with the books does not hide them
    assert "farm.capacity_mw 80 60" in words_of(page(desk))
    assert "no settled day of ridge in common" in words_of(page(desk, books=["main", "large"]))


def test_mixed_settings_estimates_and_currencies_are_marked(offered):
    tamper(offered, "UPDATE settlement_history SET estimated_intervals = 1")
    last = f"WHERE kind = 'farm' AND delivery_date = '{LONG_DAY}'"
    patch = "UPDATE run_history SET {0} = json_merge_patch({0}, '{1}') " + last
    tamper(offered, patch.format("settings", '{"farm": {"surplus_penalty": 9}}'))

    text = words_of(page(offered, farm=NAME))

    assert "differ in farm.surplus_penalty" in text
    assert "Estimated settlements: 3 days" in text
    tamper(offered, patch.format("market_rules", '{"currency": "DKK"}'))
    text = words_of(page(offered, farm=NAME))
    assert "Its days are in DKK and USD, which are never added" in text
    assert "Realised a day" not in text


def test_a_quarter_hourly_market_in_its_own_currency(desk):
    rows = "".join(f"1,{quarter},30,20,{quarter % 4 * 10}\n" for quarter in range(1, 101))
    (desk.folder / "own.csv").write_text("scenario,period,da_price,rt_price,wind_mw\n" + rows)
    market = (
        '[[market]]\nname = "dk1"\ntimezone = "Europe/Copenhagen"\ngate_closure = "12:00"\n'
        'interval_minutes = 15\ncurrency = "DKK"\nprice_floor = -500\nprice_cap = 4000\n'
    )
    keys = 'scenario_file = "own.csv"\noffer_price = -5\ncapacity_mw'
    desk.configure(market, FARM.replace('"pjm"', '"dk1"').replace("capacity_mw", keys))
    desk.run_one_by_one([dt.date(2024, 10, 27)])
    [(mwh,)] = desk.query("SELECT sum(mw) / 4 FROM offers WHERE strategy = 'cautious'")

    text = words_of(page(desk))

    assert f"Offer {mwh:,.0f} MWh at −DKK 5.00/MWh or more" in text
    assert re.search(r"every 15 minutes( [\d.]+ \d\d\*?){25} Why this offer", text)
    assert "02:15*" in text and "$" not in text


@pytest.mark.parametrize("most_with_charts", [6, 1])
def test_a_fleet_has_its_total_risk_and_each_farms_share(desk, monkeypatch, most_with_charts):
    for module in ("flows.report", "flows._assets.farm.report"):
        monkeypatch.setattr(f"{module}.MOST_ASSETS_WITH_CHARTS", most_with_charts)
    second = FARM.partition("[scenarios]")[0].replace("ridge", "vale").replace("= 80", "= 30")
    desk.configure(second + 'send = "neutral"', FARM)
    backfill(desk, [0])
    command(desk, "export", "--farm", "vale", "--mark-sent")
    [figures] = desk.query("SELECT expected_profit, var, cvar FROM fleet_risk WHERE to_send")
    [(share,)] = desk.query(
        "SELECT tail_share FROM fleet_tail_shares WHERE to_send AND farm = 'vale'"
    )
    [(profit,)] = desk.query(
        "SELECT profit FROM settlements WHERE farm = 'vale' AND strategy = 'neutral'"
    )

    markup = page(desk)

    overview, fleet = (words_of(part) for part in markup.split("<section")[1:3])
    assert "1 of 2 marked as sent" in overview
    assert "vale PJM neutral sent" in overview and "ridge PJM cautious not marked" in overview
    assert f"The offers to send 2 {' '.join(map(dollars, figures))}" in fleet
    assert f"{share:.1%}" in fleet and "Backtest of the fleet's VaR" in fleet
    assert ("<svg" in markup) == (most_with_charts == 6)
    assert f"{'neutral' if most_with_charts == 6 else 'vale 1'} {dollars(profit)}" in words_of(
        markup
    )


def test_a_settled_day_shows_where_the_money_went(offered):
    ((profit, sold, produced, sales, imbalance, penalties),) = offered.query(
        "SELECT profit, sold_mwh, produced_mwh, da_revenue, rt_revenue, penalties FROM settlements"
        f" WHERE delivery_date = '{LONG_DAY}' AND strategy = 'neutral'"
    )
    command(offered, "export", "--strategy", "neutral", "--mark-sent")

    text = words_of(page(offered).partition('class="settled"')[2].partition("</section>")[0])

    assert "Settled on the offer of neutral, which was sent" in text
    assert f"Produced {produced:,.0f} MWh sold day-ahead: {sold:,.0f} MWh" in text
    amounts = [dollars(each) for each in (sales, imbalance, -penalties, profit) if each]
    assert f"Penalties Profit {' '.join(amounts)}" in text.replace("+", "")
    assert "Sold day-ahead Median forecast" in text and "Day-ahead Imbalance" in text


def test_each_forecast_source_stands_beside_the_blend(offered):
    record = {
        "compared_days": 30,
        "error_mw:vendor:a <b>": 12,
        "weight:vendor:a <b>": 0.75,
        "error_mw:blend:blend": 8,
    }
    tamper(
        offered,
        f"UPDATE forecast_model_history SET diagnostics = '{json.dumps(record)}'"
        " WHERE variable = 'wind'",
    )

    text = words_of(page(offered, farm=NAME))

    assert "the same hours of 30 days" in text
    assert "a <b> vendor 12.0 MW 15.0% 75% blend 8.0 MW 10.0%" in text
