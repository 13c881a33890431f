"""Settling a farm's offers and position on its meter, and scoring its forecasts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from pydantic import TypeAdapter

from flows._inputs.curtailment import uncurtailed_scores
from flows._inputs.farm_terms import farm_to_settle, trips_to_settle, within_month
from flows._inputs.farm_wind import check_scale, farm_wind
from flows._settle.farm_actuals import farm_actuals
from flows._settle.interface import Actuals, Context, Due, named_intervals
from schemas.errors import InputError
from schemas.markets import DeliveryDay
from schemas.records.offer_rows import offers_from_rows
from schemas.records.runs import MAIN_BOOK
from schemas.settings.contract import Contract
from schemas.settings.farm import Farm
from schemas.settings.outage import Outage
from schemas.tables.farm import validated
from tasks.settlement.earnings import ActualDay, earnings, interval_results
from warehouse.runs.settlements import RunToSettle
from warehouse.runs.store import rows_by_run

_TRIPS = TypeAdapter(tuple[Outage, ...])
CONTRACTS = TypeAdapter(tuple[Contract, ...])
_MOST_MISREAD_MINUTES = 120
"""A day with more is more likely in the wrong unit than struck by a glitch."""


def settlement(context: Context, run: RunToSettle) -> "FarmSettlement":
    """The farm as the run recorded it, with today's trips and any restated contracts."""
    today = context.farms.get(run.asset.name)
    trips = trips_to_settle(today, _TRIPS.validate_json(run.trips), drop_unlisted=context.force)
    trips = within_month(trips, run.asset.day)
    farm = farm_to_settle(context.settings, Farm.model_validate_json(run.terms), today, trips)
    kept, contracts = {"trips": _TRIPS.dump_json(trips).decode()}, run.contracts
    if context.restate and today and run.book == MAIN_BOOK:
        contracts = CONTRACTS.dump_json(today.contract).decode()
    if contracts:
        kept["contracts"] = contracts
        farm = farm.model_copy(update={"contract": CONTRACTS.validate_json(contracts)})
    return FarmSettlement(context, farm, kept)


@dataclass(frozen=True, eq=False)
class FarmSettlement:
    context: Context
    farm: Farm
    kept: Mapping[str, str]

    @property
    def terms(self) -> str | None:
        # Another year's wind lies outside the days whose inputs are watched.
        return None if self.farm.wind.weather_year else repr(self.farm)

    def actuals(self, days: Sequence[DeliveryDay]) -> list[Actuals]:
        span = days[0].start, days[-1].end, days[0].market
        share = self.context.settings.operations.min_coverage
        known = farm_actuals(self.context.connection, self.farm, *span, share)
        return [_screened(self.farm, day, known.loc[day.intervals]) for day in days]

    def results(self, due: Sequence[Due]) -> dict[str, pd.DataFrame]:
        connection, run_ids = self.context.connection, [each.run.run_id for each in due]
        offers = rows_by_run(connection, "offer_history", run_ids)
        forecasts = rows_by_run(connection, "forecast_history", run_ids)
        wind = farm_wind(connection, self.farm)
        tables = defaultdict(list)
        for run_id, each in zip(run_ids, due, strict=True):
            farm = self.farm.on(each.run.asset.day.date)
            if wind.is_metered and each.run.desk.is_real:  # the meter shows what was curtailed
                farm = farm.model_copy(update={"curtail": False})
            for table, rows in _day_results(farm, each, offers[run_id], forecasts[run_id]):
                tables[table].append(rows.assign(run_id=run_id))
            if not forecasts[run_id].empty:
                market = each.run.asset.day.market
                scores = uncurtailed_scores(
                    connection, wind, market, forecasts[run_id], each.actuals
                )
                tables["forecast_score_history"].append(scores.assign(run_id=run_id))
        return validated(
            {name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()}
        )


def _screened(farm: Farm, day: DeliveryDay, known: pd.DataFrame) -> Actuals:
    """The day on its own, with a few impossible readings estimated from those beside them."""
    table, misread = known.drop(columns="misread_mw"), known["misread_mw"]
    which, note = misread.notna().to_numpy(), None
    if which.any():
        peak = misread[misread.abs().idxmax()]
        found = (
            f"{farm.wind.series} reads an impossible {peak:,.1f} MW at "
            f"{named_intervals(day, which)}"
        )
        if which.sum() * day.market.interval_minutes > _MOST_MISREAD_MINUTES:
            remedy = (
                "Load corrected readings: if the file is in kW, ingest it again with --unit kW. If "
                "the series is a larger fleet's, set wind.rated_mw."
            )
            return Actuals(fault=f"{found}. {remedy}")
        between = table["wind_mw"].interpolate(limit_direction="both")
        table["wind_mw"] = table["wind_mw"].mask(which, between)
        table["estimated"] |= which
        note = f"{found}; the readings around it were used instead"
    if farm.wind.rated_mw is None:
        try:
            check_scale(table["wind_mw"], farm, "wind")
        except InputError as error:
            return Actuals(fault=str(error))
    return Actuals(table, note)


def _day_results(
    farm: Farm, due: Due, offer_rows: pd.DataFrame, forecasts: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The profit of each offer and baseline, and the desk's result."""
    forecasts, median, position = forecasts.sort_values("interval_start"), None, due.position
    if not forecasts.empty:
        median = forecasts.loc[forecasts["variable"] == "wind", "p50"].to_numpy()
    actual = ActualDay(farm, due.run.asset.day, due.actuals)
    offers = offers_from_rows(offer_rows, due.run.asset)
    yield "earning_history", earnings(actual, offers, median, position)
    if position and (position.strategy in offers or position.is_awarded.any()):
        offer = offers.get(position.strategy)
        yield "interval_result_history", interval_results(actual, offer, position)
