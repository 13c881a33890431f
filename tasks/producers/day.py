"""The producers' day: forecast demand, bid, clear, and lay the results out as tables."""

import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.errors import ModelError
from schemas.markets import DeliveryDay
from schemas.records.producers import DemandHistory
from schemas.records.runs import Outcome, RunStatus
from schemas.settings.producers import BiddingSettings, Producer
from schemas.tables.producers import validated
from tasks.producers.clearing import Clearing, clear
from tasks.producers.demand_forecast import DemandForecast, forecast_demand
from tasks.producers.market import Bidding, Game, appraise, best_bids
from tasks.producers.rows import EUROS_PER_QUARTER, MW_PER_GW, producer_rows


def bid_day(
    history: DemandHistory,
    producers: Sequence[Producer],
    bidding: BiddingSettings,
    *,
    fallbacks: bool = True,
) -> Outcome:
    """Every producer's bid for each quarter-hour of `history.day`.

    Raises HistoryError, and ModelError if a model fails and `fallbacks` is false.
    """
    started = time.perf_counter()
    forecast = forecast_demand(history, bidding, fallbacks=fallbacks)
    forecasted = time.perf_counter()
    notes = list(forecast.notes)
    try:
        bids = best_bids(producers, forecast.producers, bidding)
    except ModelError as error:
        if not fallbacks:
            raise
        bids = appraise(Game.of(producers, forecast.producers, bidding.confidence))
        bids.status[:] = "fallback"
        notes.append(f"{error} Fallback: every producer keeps its configured bid.")
    clearing = clear(bids.bids, forecast.operator.quantile(bidding.iso_confidence))
    timings = {"forecast": forecasted - started, "solve": time.perf_counter() - forecasted}

    day, names = history.day, [producer.name for producer in producers]
    tables = {
        "demand_forecast_history": _forecast_rows(forecast, day),
        "producer_bid_history": _bid_rows(bids, names, day),
        "dispatch_history": producer_rows(
            names,
            day.intervals,
            mw=clearing.dispatch * MW_PER_GW,
            clearing_price=clearing.price,
            demand_mw=clearing.demand * MW_PER_GW,
            profit=clearing.profit(bids.costs) * EUROS_PER_QUARTER,
        ),
    }
    fell_back = "fallback" in forecast.method or "fallback" in bids.status
    return Outcome(
        RunStatus.FALLBACK if fell_back else RunStatus.OK,
        validated(tables),
        (*notes, *_warnings(bids, clearing, day)),
        timings=timings,
    )


def _warnings(bids: Bidding, clearing: Clearing, day: DeliveryDay) -> list[str]:
    warnings = []
    unsettled = bids.status == "not_converged"
    if unsettled.any():
        gain = bids.remaining_gain[unsettled].max() * EUROS_PER_QUARTER
        warnings.append(
            f"No equilibrium was reached in {unsettled.any(axis=0).sum()} quarter-hours after "
            f"{bids.rounds} rounds. The last round's bids are stored; a producer could still "
            f"assure up to €{gain:,.2f} more in a quarter-hour."
        )
    if clearing.price.max() > day.market.price_cap:
        warnings.append(
            f"The clearing price reaches {clearing.price.max():,.0f} €/MWh, above the market's cap "
            f"of {day.market.price_cap:,.0f}, which the model ignores. The producers share all of "
            "French demand: check that there are enough of them."
        )
    return warnings


def _forecast_rows(forecast: DemandForecast, day: DeliveryDay) -> pd.DataFrame:
    parties = {"producers": forecast.producers, "operator": forecast.operator}
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "party": party,
                    "interval_start": day.intervals,
                    "method": forecast.method,
                    "distribution": demand.family,
                    "mu": demand.mu,
                    "sigma": demand.sigma,
                    "mean_mw": demand.mean * MW_PER_GW,
                    **{f"p{n}_mw": demand.quantile(n / 100) * MW_PER_GW for n in (10, 50, 90)},
                }
            )
            for party, demand in parties.items()
        ],
        ignore_index=True,
    )


def _bid_rows(bids: Bidding, names: Sequence[str], day: DeliveryDay) -> pd.DataFrame:
    return producer_rows(
        names,
        day.intervals,
        bid_linear=bids.bids.linear,
        bid_quadratic=bids.bids.quadratic,
        cost_linear=bids.costs.linear,
        cost_quadratic=bids.costs.quadratic,
        confidence=np.array(bids.confidence)[:, None],
        assured_profit=bids.assured_profit * EUROS_PER_QUARTER,
        certified_probability=bids.certified_probability,
        final_assured_profit=bids.final_assured_profit * EUROS_PER_QUARTER,
        expected_profit=bids.expected_profit * EUROS_PER_QUARTER,
        remaining_gain=bids.remaining_gain * EUROS_PER_QUARTER,
        status=bids.status,
    )
