"""Settling a farm's offers and position on its meter, and scoring its forecasts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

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
from schemas.settings.battery import Battery
from schemas.settings.contract import Contract
from schemas.settings.farm import Farm
from schemas.settings.outage import Outage
from schemas.tables.farm import validated
from tasks.battery.schedule import BatteryDay, schedules_from_rows
from tasks.settlement.earnings import ActualDay, Plan, earnings, interval_results
from warehouse.runs.positions import positions_of
from warehouse.runs.settlements import RunToSettle
from warehouse.runs.store import rows_by_run

_TRIPS = TypeAdapter(tuple[Outage, ...])
_CONTRACTS = TypeAdapter(tuple[Contract, ...])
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
        contracts = _CONTRACTS.dump_json(today.contract).decode()
    if contracts:
        kept["contracts"] = contracts
        farm = farm.model_copy(update={"contract": _CONTRACTS.validate_json(contracts)})
    battery = Battery.model_validate_json(run.battery) if run.battery else None
    return FarmSettlement(context, farm, battery, kept)


@dataclass(frozen=True, eq=False)
class FarmSettlement:
    context: Context
    farm: Farm
    battery: Battery | None
    kept: Mapping[str, str]

    @property
    def terms(self) -> str | None:
        # Another year's wind lies outside the days whose inputs are watched.
        return None if self.farm.wind.weather_year else repr((self.farm, self.battery))

    def actuals(self, days: Sequence[DeliveryDay]) -> list[Actuals]:
        span = days[0].start, days[-1].end, days[0].market
        share = self.context.settings.operations.min_coverage
        known = farm_actuals(self.context.connection, self.farm, *span, share)
        return [_screened(self.farm, day, known.loc[day.intervals]) for day in days]

    def results(self, due: Sequence[Due]) -> dict[str, pd.DataFrame]:
        connection, runs, battery = self.context.connection, [d.run for d in due], self.battery
        offers, forecasts, schedules = (
            rows_by_run(connection, table, [run.run_id for run in runs])
            for table in ("offer_history", "forecast_history", "battery_schedule_history")
        )
        beside = positions_of(connection, runs, battery.name) if battery else {}
        wind, tables = farm_wind(connection, self.farm), defaultdict(list)
        for each in due:
            run_id, day = each.run.run_id, each.run.asset.day
            on_the_meter = wind.is_metered and each.run.desk.is_real
            store = BatteryDay(battery, day) if battery else None
            actual = ActualDay(self.farm.on(day.date), day, each.actuals, on_the_meter, store)
            mw = schedules_from_rows(schedules[run_id]) if battery else {}
            stored = offers_from_rows(offers[run_id], each.run.asset)
            plans = {name: Plan(offer, mw.get(name)) for name, offer in stored.items()}
            position = each.position and replace(each.position, battery=beside.get(run_id))
            predicted = forecasts[run_id].sort_values("interval_start")
            found = {"earning_history": earnings(actual, plans, predicted, position)}
            if position and (position.strategy in plans or position.is_awarded.any()):
                plan = plans.get(position.strategy)
                found["interval_result_history"] = interval_results(actual, plan, position)
            if not predicted.empty:
                scores = uncurtailed_scores(connection, wind, day.market, predicted, each.actuals)
                found["forecast_score_history"] = scores
            for table, rows in found.items():
                tables[table].append(rows.assign(run_id=run_id))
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
