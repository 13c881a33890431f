"""Settling a battery's schedules at the day-ahead price, and scoring its forecast."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from flows._settle.interface import Actuals, Context, Due
from schemas.inputs import Kind
from schemas.markets import DeliveryDay
from schemas.series import SeriesKey
from schemas.settings.battery import Battery
from schemas.tables.farm import validated
from tasks.battery.earnings import settled_day
from tasks.battery.schedule import BatteryDay
from warehouse.inputs.latest import latest_means
from warehouse.inputs.series import find_series
from warehouse.runs.settlements import RunToSettle
from warehouse.runs.store import rows_by_run


def settlement(context: Context, run: RunToSettle) -> "BatterySettlement":
    return BatterySettlement(context, Battery.model_validate_json(run.terms), run.terms)


@dataclass(frozen=True, eq=False)
class BatterySettlement:
    context: Context
    battery: Battery
    terms: str
    kept: Mapping[str, str] = field(default_factory=dict)

    def actuals(self, days: Sequence[DeliveryDay]) -> list[Actuals]:
        connection, market = self.context.connection, days[0].market
        key = SeriesKey(Kind.PRICE, self.battery.node, market.name, "da")
        starts, minutes = market.intervals(days[0].start, days[-1].end), market.interval_minutes
        rows = latest_means(connection, find_series(connection, key) or key, starts, minutes)
        rows = rows[rows["minutes"] / minutes >= self.context.settings.operations.min_coverage]
        rows = rows.set_index("interval_start").reindex(starts)
        in_doubt = (rows["minutes"] < minutes) | (rows["revision"] == 0)
        known = pd.DataFrame({"da_price": rows["value"], "estimated": in_doubt})
        return [Actuals(known.loc[day.intervals]) for day in days]

    def results(self, due: Sequence[Due]) -> dict[str, pd.DataFrame]:
        connection, run_ids = self.context.connection, [each.run.run_id for each in due]
        schedules = rows_by_run(connection, "battery_schedule_history", run_ids)
        forecasts = rows_by_run(connection, "forecast_history", run_ids)
        tables = defaultdict(list)
        for run_id, each in zip(run_ids, due, strict=True):
            store = BatteryDay(self.battery, each.run.asset.day)
            stored = schedules[run_id], forecasts[run_id]
            for table, rows in settled_day(store, *stored, each.actuals, each.position):
                tables[table].append(rows.assign(run_id=run_id))
        return validated(
            {name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()}
        )
