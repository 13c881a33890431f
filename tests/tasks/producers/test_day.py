"""A whole day, on synthetic demand."""

import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.producers import PAPER_PRODUCERS
from schemas.errors import HistoryError, ModelError
from schemas.records.runs import RunStatus
from schemas.settings.producers import BiddingSettings
from schemas.tables.producers import validated
from tasks.producers import response
from tasks.producers.day import bid_day
from tasks.producers.demand_forecast import forecast_demand
from tasks.producers.settlement import actual_demand
from tests.support.producers import price_by_bisection, producers_of, synthetic_history

WEDNESDAY = dt.date(2025, 2, 19)
DEFAULTS = BiddingSettings()


def median_mw(history):
    return 1000 * forecast_demand(history, DEFAULTS).producers.quantile(0.5)


@pytest.mark.parametrize(
    ("date", "quarters"),
    [(WEDNESDAY, 96), (dt.date(2025, 3, 30), 92), (dt.date(2025, 10, 26), 100)],
)
@pytest.mark.parametrize("method", ["forecast", "like_days"])
def test_five_weeks_give_every_quarter_hour(date, quarters, method):
    history, actual = synthetic_history(date, days=35, noise=0.005)
    outcome = bid_day(history, PAPER_PRODUCERS, BiddingSettings(demand_method=method))
    assert (outcome.status, outcome.notes) == (RunStatus.OK, ())
    assert [len(rows) for rows in outcome.tables.values()] == [quarters * n for n in (2, 5, 5)]
    forecasts = outcome.tables["demand_forecast_history"].query("party == 'producers'")
    assert list(forecasts["interval_start"]) == list(actual.index)
    assert forecasts["p50_mw"].to_numpy() == pytest.approx(actual.to_numpy(), rel=0.03)


def test_stored_units_are_mw_and_euros_in_the_quarter_hour():
    history, _ = synthetic_history(WEDNESDAY)
    outcome = bid_day(history, PAPER_PRODUCERS, BiddingSettings(mode="sequential"))
    forecasts, bids, dispatch = (
        rows[rows["interval_start"] == history.day.intervals[60]]
        for rows in outcome.tables.values()
    )
    producers, operator = forecasts.itertuples()
    linear, per_mw = bids["bid_linear"].to_numpy(), bids["bid_quadratic"].to_numpy() / 1000

    def cleared(demand_mw):
        price = price_by_bisection(linear[:, None], per_mw[:, None], demand_mw)
        mw = np.maximum(price - linear, 0) / (2 * per_mw)
        unit_cost = bids["cost_linear"] + bids["cost_quadratic"] * mw / 1000
        return mw, ((price - unit_cost) * mw / 4).to_numpy()

    assert operator.sigma == pytest.approx(0.008, rel=0.15)
    mw, profit = cleared(operator.p90_mw)
    assert dispatch["mw"].to_numpy() == pytest.approx(mw)
    assert dispatch["profit"].to_numpy() == pytest.approx(profit)
    assert bids["final_assured_profit"].to_numpy() == pytest.approx(cleared(producers.p10_mw)[1])


@pytest.mark.parametrize("distribution", ["lognormal", "gamma", "inverse_gaussian"])
def test_a_day_repeats_exactly(distribution):
    history, _ = synthetic_history(WEDNESDAY)
    settings = BiddingSettings(distribution=distribution)
    first = bid_day(history, PAPER_PRODUCERS, settings)
    second = bid_day(pickle.loads(pickle.dumps(history)), PAPER_PRODUCERS, settings)
    assert set(first.tables["demand_forecast_history"]["distribution"]) == {distribution}
    for name, rows in first.tables.items():
        pd.testing.assert_frame_equal(rows, second.tables[name], check_exact=True)


def test_a_first_holiday_is_forecast_as_a_day_off_and_less_surely():
    history, weekday_demand = synthetic_history(dt.date(2025, 7, 14), days=33, noise=0.005)
    assert median_mw(history) == pytest.approx(0.85 * weekday_demand.to_numpy(), rel=0.03)
    friday, _ = synthetic_history(dt.date(2025, 7, 11), days=30, noise=0.005)
    sigmas = [forecast_demand(each, DEFAULTS).producers.sigma.mean() for each in (history, friday)]
    assert sigmas[0] > 1.4 * sigmas[1]


def test_rtes_forecast_is_used_where_it_was_known_and_with_its_own_errors():
    history, actual = synthetic_history(WEDNESDAY)
    morning = actual[:48] * 1.07
    first_day = forecast_demand(replace(history, day_ahead_mw=morning), DEFAULTS)
    assert first_day.method == ("rte_j1",) * 48 + ("own",) * 48
    assert 1000 * first_day.producers.quantile(0.5)[:48] == pytest.approx(morning.to_numpy())
    assert "fewer than 14" in first_day.notes[0]
    record = pd.concat([history.actual_mw * np.exp(0.04), morning])
    later = forecast_demand(replace(history, day_ahead_mw=record), DEFAULTS)
    assert later.producers.sigma[:48] == pytest.approx(0.04 * np.sqrt(np.pi / 2))
    assert later.notes == ()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda mw: mw.drop(mw.index[2000:2400]),
        lambda mw: mw.where(mw.index != mw.index[-3], 0),
        lambda mw: mw[:-96],
    ],
    ids=["four days missing", "a zero", "a day old"],
)
def test_imperfect_history_still_forecasts(spoil):
    history, actual = synthetic_history(WEDNESDAY, noise=0.005)
    spoilt = replace(history, actual_mw=spoil(history.actual_mw))
    assert median_mw(spoilt) == pytest.approx(actual.to_numpy(), rel=0.025)


@pytest.mark.parametrize("method", ["own", "rte_j1", "like_days"])
def test_half_hourly_demand_is_forecast_as_it_is_settled_on_ramps_too(method):
    history, actual = synthetic_history(WEDNESDAY, noise=0.0)
    whole = pd.concat([history.actual_mw, actual])
    history = replace(
        history,
        actual_mw=history.actual_mw[::2],
        forecast_j1_mw=history.actual_mw,
        forecast_j_mw=history.actual_mw,
        day_ahead_mw=whole if method == "rte_j1" else whole[:0],
    )
    published = pd.DataFrame({"actual_mw": actual[::2], "actual_minutes": 30})
    settled = actual_demand(published, history.day)
    assert (settled / actual - 1).abs().max() > 0.007
    settings = BiddingSettings(demand_method="like_days") if method == "like_days" else DEFAULTS
    forecast = forecast_demand(history, settings)
    assert set(forecast.method) == {method}
    assert 1000 * forecast.producers.quantile(0.5) == pytest.approx(settled.to_numpy(), rel=0.003)


def test_actuals_alone_suffice_except_for_the_papers_method():
    history, actual = synthetic_history(WEDNESDAY, noise=0.005)
    bare = replace(history, forecast_j1_mw=actual[:0], forecast_j_mw=actual[:0])
    assert median_mw(bare) == pytest.approx(actual.to_numpy(), rel=0.025)
    with pytest.raises(HistoryError, match="both J-1 and J on only 0 like days"):
        forecast_demand(bare, BiddingSettings(demand_method="like_days"))


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        (lambda mw: mw[:0], "No actual demand"),
        (lambda mw: mw[-20 * 96 :], "known for 20 of the last 365 days.*8 more"),
        (lambda mw: mw[: -4 * 96], "97 hours before gate closure.*allows 72"),
        (lambda mw: mw.drop(mw.index[-13 * 96 : -96]), "2 of the last 14 days"),
    ],
)
def test_short_or_stale_history_says_how_much(cut, message):
    history, _ = synthetic_history(WEDNESDAY)
    with pytest.raises(HistoryError, match=message):
        bid_day(replace(history, actual_mw=cut(history.actual_mw)), PAPER_PRODUCERS, DEFAULTS)


def test_a_forecast_without_a_record_falls_back_to_like_days():
    history, actual = synthetic_history(WEDNESDAY, days=140, noise=0.005)
    starts = history.actual_mw.index
    nights = (starts.hour < 3) & (starts > starts[-1] - pd.Timedelta(days=90))
    holed = replace(history, actual_mw=history.actual_mw[~nights])
    outcome = bid_day(holed, PAPER_PRODUCERS, DEFAULTS)
    forecasts = outcome.tables["demand_forecast_history"]
    assert (outcome.status, set(forecasts["method"])) == (RunStatus.FALLBACK, {"fallback"})
    assert forecasts["p50_mw"][:96].to_numpy() == pytest.approx(actual.to_numpy(), rel=0.03)
    with pytest.raises(ModelError, match="too many holes"):
        bid_day(holed, PAPER_PRODUCERS, DEFAULTS, fallbacks=False)


def test_a_failed_response_falls_back_to_the_configured_bids(monkeypatch):
    monkeypatch.setattr(response, "_best_bid_through", lambda _, position: position.cost)
    history, _ = synthetic_history(WEDNESDAY)
    outcome = bid_day(history, PAPER_PRODUCERS, DEFAULTS)
    bids = outcome.tables["producer_bid_history"]
    assert (outcome.status, set(bids["status"])) == (RunStatus.FALLBACK, {"fallback"})
    assert list(bids["bid_linear"].unique()) == [each.bid_linear for each in PAPER_PRODUCERS]
    with pytest.raises(ModelError):
        bid_day(history, PAPER_PRODUCERS, DEFAULTS, fallbacks=False)


def test_no_equilibrium_and_impossible_prices_are_noted():
    history, _ = synthetic_history(WEDNESDAY)
    duopoly = producers_of([(20, 30, 20, 30)] * 2)
    notes = bid_day(history, duopoly, BiddingSettings(mode="equilibrium", max_rounds=3)).notes
    assert "No equilibrium was reached in 96 quarter-hours" in notes[0]
    assert "above the market's cap" in notes[1]


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("dispatch_history", "mw", 1.0),
        ("producer_bid_history", "certified_probability", 0.8),
        ("producer_bid_history", "expected_profit", np.nan),
        ("demand_forecast_history", "p10_mw", 1e6),
    ],
)
def test_impossible_results_do_not_pass(table, column, value):
    rows = bid_day(synthetic_history(WEDNESDAY)[0], PAPER_PRODUCERS, DEFAULTS).tables[table]
    rows.loc[0, column] = value
    with pytest.raises(ModelError, match="failed validation"):
        validated({table: rows})
