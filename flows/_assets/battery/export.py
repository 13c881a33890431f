"""A battery's stored schedules as rows of an export, in which purchases are negative."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from flows._results.days import configured_asset
from flows._results.export_draft import Draft
from schemas.errors import InputError, ModelError
from schemas.markets import DeliveryDay
from schemas.offers import Offer
from schemas.records.results import DayStatus, StoredRun
from schemas.scenarios import Floats
from schemas.settings.battery import Battery
from tasks.battery.schedule import BatteryDay, schedules_from_rows
from tasks.export.checks import placement_fault
from tasks.export.rows import offer_rows
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection


@dataclass(frozen=True, eq=False)
class StoredSchedules:
    """One run's schedules in MW by strategy, with the battery as the run recorded it."""

    then: BatteryDay
    by_strategy: Mapping[str, Floats]
    send: str

    @classmethod
    def of(
        cls, connection: Connection, run: StoredRun, day: DeliveryDay
    ) -> "StoredSchedules | None":
        """None for a run without a battery."""
        recorded = json.loads(run.settings)
        if not recorded.get("battery"):
            return None
        rows = rows_by_run(connection, "battery_schedule_history", [run.run_id])[run.run_id]
        battery = Battery.model_validate(recorded["battery"])
        return cls(BatteryDay(battery, day), schedules_from_rows(rows), recorded["send"])

    def mw(self, strategy: str) -> Floats:
        """A farm's imported offer has no schedule of its own, and goes with that to send."""
        name = strategy if strategy in self.by_strategy else self.send
        if name not in self.by_strategy:
            raise ModelError("The battery has no schedule to go with it.")
        return self.by_strategy[name]

    def rows(
        self, strategy: str, now: Battery | None, day: DeliveryDay, beside_mw: Floats | float = 0
    ) -> pd.DataFrame:
        """The checked rows, for the battery and the `day` of today's settings.

        `beside_mw` is the most that a farm on the same connection offers in each interval.
        """
        then, mw = self.then, self.mw(strategy)
        today = BatteryDay(now or then.battery, day)
        if fault := then.fault(mw):
            raise ModelError(f"The battery's schedule cannot be run. {fault}")
        if fault := placement_fault(then.battery, then.day, today.battery, day) or today.fault(mw):
            raise InputError(f"The battery's schedule cannot be run. {fault}")
        if (beside_mw > today.farm_room_mw(mw) + 1e-6).any():
            raise InputError("The farm and the battery together exceed grid_limit_mw.")
        return offer_rows(today.battery, day, Offer.of_quantities(mw))


def add_rows(draft: Draft, status: DayStatus, run: StoredRun) -> list[str]:
    asset, settings = status.asset, draft.settings
    schedules = StoredSchedules.of(draft.connection, run, asset.day)
    assert schedules
    day = (configured_asset(settings, asset) or asset).day
    now = next((each for each in settings.batteries if each.name == asset.name), None)
    send = settings.strategy_to_send(now) if now else schedules.send
    return draft.add_strategies(
        status, run, send, schedules.by_strategy, lambda name: schedules.rows(name, now, day)
    )
