"""A farm's stored offers as rows of an export, checked against its run's and today's settings."""

import json

import numpy as np
import pandas as pd

from flows._assets.battery.export import StoredSchedules
from flows._inputs.outages import farm_as_known
from flows._results.days import configured_asset
from flows._results.export_draft import Draft
from schemas.errors import InputError, ModelError
from schemas.records.offer_rows import offers_from_rows
from schemas.records.results import DayStatus, StoredRun
from schemas.settings.farm import Farm
from tasks.export.checks import offer_fault, placement_fault
from tasks.export.rows import offer_rows
from tasks.report.farm.offers import range_warning
from warehouse.reports.results import farm_day
from warehouse.runs.store import rows_by_run


def add_rows(draft: Draft, status: DayStatus, run: StoredRun) -> list[str]:
    asset, settings, recorded = status.asset, draft.settings, json.loads(run.settings)
    then = Farm.model_validate(recorded["farm"])
    day = (configured_asset(settings, asset) or asset).day
    named = next((farm for farm in settings.farms if farm.name == asset.name), then)
    now = farm_as_known(draft.connection, settings, named, day, day.gate_closure)
    stored = rows_by_run(draft.connection, "offer_history", [run.run_id])[run.run_id]
    offers, battery = offers_from_rows(stored, asset), settings.battery_of(asset.name)
    schedules = StoredSchedules.of(draft.connection, run, asset.day)

    def rows_of(strategy: str) -> pd.DataFrame:
        offer = offers[strategy]
        if fault := offer_fault(offer, then, asset.day):
            raise ModelError(fault)
        if fault := placement_fault(then, asset.day, now, day) or offer_fault(offer, now, day):
            raise InputError(fault)
        if status.configured and bool(schedules) != bool(battery):
            raise InputError("A battery has been added to the farm, or removed from it.")
        is_another = strategy != status.recorded_send and draft.request.is_for_one
        if is_another and (
            warning := range_warning(farm_day(draft.connection, status), strategy, offer)
        ):
            draft.warn(asset.name, warning)
        rows = offer_rows(then, day, offer)
        if schedules is None:
            return rows
        most_mw = np.array([steps[-1].mw for steps in offer.periods])
        return pd.concat([rows, schedules.rows(strategy, battery, day, beside_mw=most_mw)])

    return draft.add_strategies(status, run, settings.strategy_to_send(now), offers, rows_of)
