"""Settling and scoring stored offers and bids against the latest actuals. Needs no Prefect."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from flows._daily.fingerprint import code_digest, fingerprint
from flows._inputs.farm_inputs import farm_actuals
from flows._inputs.farm_terms import farm_to_settle, trips_to_settle
from flows._settle.summary import SettlementSummary
from schemas.arguments import check_range
from schemas.errors import InputError, OfferflowError
from schemas.records.offer_rows import offers_from_rows
from schemas.settings.farm import Farm, Outage
from schemas.settings.root import Settings
from schemas.tables.farm import validated
from tasks.forecast.scores import score_day
from tasks.producers.settlement import actual_demand, settle_bids
from tasks.settlement.earnings import earnings
from warehouse.inputs.demand import latest_demand
from warehouse.inputs.latest import daily_digests
from warehouse.runs.renames import renamed_farms
from warehouse.runs.settlements import RunToSettle, Settlement, runs_to_settle, store_settlements
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection, reading, version_of, writing

_NEAR = [dt.timedelta(days) for days in range(-10, 3)]
"""The UTC days whose inputs bear on a delivery day: solar nights are judged on the week before."""
_TRIPS = TypeAdapter(tuple[Outage, ...])
_WORDS = {
    "da_price": "day-ahead price",
    "rt_price": "real-time price",
    "wind_mw": "output",
    "demand_mw": "actual demand",
}


def settle_days(
    settings: Settings,
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    book: str | None = None,
    force: bool = False,
) -> SettlementSummary:
    """Settle each day from `start` to `end` whose actuals, or the code that settles, have changed.

    A day is settled on the terms that its run was made with. One that cannot be settled keeps
    the settlement that it has. `force` computes unchanged days too, and drops trips that are no
    longer listed. `book` None means every book.
    """
    check_range(start, end)

    def settled(connection: Connection) -> _Settler:
        stored = runs_to_settle(connection, start, end, book)
        settler = _Settler(connection, settings, force, stored)
        for runs in _read_together(stored):
            settler.settle(runs)
        return settler

    version = version_of(settings.warehouse)
    with reading(settings.warehouse) as connection:
        settler = settled(connection)
    if settler.settlements:
        with writing(settings.warehouse) as connection:
            # Someone may have settled these days, or revised their actuals, in the meantime.
            if version_of(settings.warehouse) != version:
                settler = settled(connection)
            if settler.settlements:
                store_settlements(connection, settler.settlements)
    return settler.summary


def _read_together(runs: Sequence[RunToSettle]) -> list[list[RunToSettle]]:
    """Groups that share a market, a month and a farm's settings, and so their actuals."""
    groups = defaultdict(list)
    for run in runs:
        day = run.asset.day
        groups[run.farm_settings, run.trips, day.market, day.date.replace(day=1)].append(run)
    return list(groups.values())


@dataclass(frozen=True, eq=False)
class _Due:
    run: RunToSettle
    actuals: pd.DataFrame
    settlement: Settlement
    """Still without its tables."""


class _Settler:
    """Computes settlements from a connection that it only reads."""

    def __init__(
        self, connection: Connection, settings: Settings, force: bool, runs: Sequence[RunToSettle]
    ) -> None:
        self.settlements: list[Settlement] = []
        self.summary = SettlementSummary()
        self._connection, self._settings, self._force = connection, settings, force
        dates = [run.asset.day.date for run in runs] or [dt.date(2000, 1, 1)]
        self._digests = daily_digests(connection, min(dates) + _NEAR[0], max(dates) + _NEAR[-1])
        self._today = renamed_farms(connection, settings.farms)
        self._today |= {farm.name: farm for farm in settings.farms}

    def settle(self, runs: list[RunToSettle]) -> None:
        recorded = runs[0].farm_settings
        farm = Farm.model_validate_json(recorded) if recorded else None
        today = self._today.get(runs[0].asset.name) if farm else None
        applied = _TRIPS.validate_json(runs[0].trips)
        trips = trips_to_settle(today, applied, drop_unlisted=self._force)
        try:
            terms = farm and farm_to_settle(self._settings, farm, today, trips)
        except InputError as error:
            self.summary.fail(runs, str(error))
            return
        stamps = self._stamps(terms, runs)
        unchanged = all((run.basis or "").endswith(stamps[run.run_id]) for run in runs)
        if unchanged and not self._force and not (terms and terms.wind.weather_year):
            for run in runs:
                self.summary.count(run, run.estimated_intervals, changed=False)
            return
        try:
            actuals = self._actuals(terms, runs)
        except InputError as error:  # such as a series that has not been loaded
            self.summary.wait(runs, str(error))
            return
        if due := list(self._due(runs, actuals, stamps, _TRIPS.dump_json(trips).decode())):
            self._keep(self._computed(farm, due))

    def _stamps(self, farm: Farm | None, runs: list[RunToSettle]) -> dict[str, str]:
        """By run, a quick digest of all that could change it, which spares reading old months."""
        terms = repr(farm), self._settings.operations.min_coverage, code_digest("settlement")
        return {
            run.run_id: fingerprint(
                terms, [self._digests.get(run.asset.day.date + d) for d in _NEAR]
            )
            for run in runs
        }

    def _actuals(self, farm: Farm | None, runs: list[RunToSettle]) -> pd.DataFrame:
        days = sorted({run.asset.day for run in runs}, key=lambda day: day.date)
        span = days[0].start, days[-1].end
        if farm is None:
            published = latest_demand(self._connection, *span)
            demand = pd.concat(actual_demand(published, day) for day in days)
            return pd.DataFrame({"demand_mw": demand, "estimated": False})
        share = self._settings.operations.min_coverage
        return farm_actuals(self._connection, farm, *span, days[0].market, share)

    def _due(
        self, runs: list[RunToSettle], known: pd.DataFrame, stamps: dict[str, str], trips: str
    ) -> Iterator[_Due]:
        for run in runs:
            actuals = known.loc[run.asset.day.intervals]
            estimated = int(actuals.pop("estimated").sum())
            if lacking := _lacking(actuals):
                self.summary.wait([run], lacking)
                continue
            digest = fingerprint(actuals)
            basis = fingerprint(digest, estimated, code_digest("settlement"))
            stamped = f"{basis} {stamps[run.run_id]}"
            settlement = Settlement(run.run_id, digest, stamped, estimated, trips)
            if self._force or not (run.basis or "").startswith(basis):
                yield _Due(run, actuals, settlement)
                continue
            self.summary.count(run, estimated, changed=False)
            if stamped != run.basis:
                self.settlements.append(settlement)

    def _computed(self, farm: Farm | None, due: list[_Due]) -> list[_Due]:
        """With their tables. Days are validated together for speed, and singly after an error."""
        try:
            results = _results(self._connection, farm, due)
        except OfferflowError as error:
            if len(due) > 1:
                return [done for each in due for done in self._computed(farm, [each])]
            self.summary.fail([due[0].run], str(error))
            return []
        tables: dict[object, dict[str, pd.DataFrame]] = defaultdict(dict)
        for table, rows in results.items():
            for run_id, own in rows.groupby("run_id"):
                tables[run_id][table] = own
        return [
            replace(each, settlement=replace(each.settlement, tables=tables[each.run.run_id]))
            for each in due
        ]

    def _keep(self, due: list[_Due]) -> None:
        """Figures that come out as they are stored add no revision, unless that is forced."""
        again = [each for each in due if each.run.is_settled and not self._force]
        run_ids = [each.run.run_id for each in again]
        stored = {
            table: rows_by_run(self._connection, table, run_ids, last_revision=True)
            for table in {table for each in again for table in each.settlement.tables}
        }
        for each in due:
            run, settlement = each.run, each.settlement
            same = (
                each in again
                and run.estimated_intervals == settlement.estimated_intervals
                and all(
                    _same_figures(rows, stored[table][run.run_id])
                    for table, rows in settlement.tables.items()
                )
            )
            self.settlements.append(replace(settlement, tables={}) if same else settlement)
            self.summary.count(run, settlement.estimated_intervals, changed=not same)


def _lacking(actuals: pd.DataFrame) -> str:
    return ", ".join(
        f"no {_WORDS[str(name)]} for {missing} of {len(actuals)} intervals"
        for name, missing in actuals.isna().sum().items()
        if missing
    )


def _results(connection: Connection, farm: Farm | None, due: list[_Due]) -> dict[str, pd.DataFrame]:
    """By table: the profit of each offer, baseline or bid, and the forecasts' scores."""
    run_ids = [each.run.run_id for each in due]
    if farm is None:
        bids = rows_by_run(connection, "producer_bid_history", run_ids)
        settled = (
            settle_bids(bids[run_id], each.actuals["demand_mw"]).assign(run_id=run_id)
            for run_id, each in zip(run_ids, due, strict=True)
        )
        return {"producer_earning_history": pd.concat(settled, ignore_index=True)}
    offer_rows = rows_by_run(connection, "offer_history", run_ids)
    forecast_rows = rows_by_run(connection, "forecast_history", run_ids)
    tables = defaultdict(list)
    for run_id, each in zip(run_ids, due, strict=True):
        forecasts, median = forecast_rows[run_id].sort_values("interval_start"), None
        if not forecasts.empty:
            median = forecasts.loc[forecasts["variable"] == "wind", "p50"].to_numpy()
            scores = score_day(forecasts, each.actuals)
            tables["forecast_score_history"].append(scores.assign(run_id=run_id))
        offers = offers_from_rows(offer_rows[run_id], each.run.asset)
        profits = earnings(farm, each.run.asset.day, offers, each.actuals, median)
        tables["earning_history"].append(profits.assign(run_id=run_id))
    return validated({name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()})


def _same_figures(new: pd.DataFrame, stored: pd.DataFrame) -> bool:
    figures = list(new.select_dtypes(float))
    keys = [column for column in new if column not in figures]
    both = new[keys].merge(stored, on=keys)
    return len(both) == len(new) == len(stored) and np.allclose(
        new[figures], both[figures].astype(float), rtol=1e-9, atol=1e-6, equal_nan=True
    )
