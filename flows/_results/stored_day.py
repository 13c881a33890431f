"""A farm's stored day as a problem on which further offers can be solved or judged."""

import datetime as dt
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flows._inputs.farm_inputs import farm_history
from flows._results.days import day_statuses
from schemas.errors import InputError, OfferflowError
from schemas.markets import DeliveryDay
from schemas.offers import Evaluation, Offer
from schemas.records.results import StoredRun
from schemas.scenarios import DayScenarios, ScenarioSet
from schemas.settings import Settings
from schemas.settings.farm import Farm
from schemas.settings.strategy import MetricSettings
from tasks.offers.farm_offer import day_case
from tasks.offers.optimise import OfferCase
from tasks.one_thread import one_thread
from tasks.scenarios import build_scenarios
from warehouse.reports.results import as_loaded_for
from warehouse.runs.store import rows_by_run
from warehouse.storage.connection import Connection

_PATHS = ("da_price", "rt_price", "wind_mw")


@dataclass(frozen=True, eq=False)
class StoredDay:
    """One run of a farm, with the scenarios on which its offers were made."""

    run_id: str
    farm: Farm
    """The farm as the run recorded it."""
    day: DeliveryDay
    scenarios: DayScenarios
    metrics: MetricSettings
    """The levels of the run's risk figures."""
    notes: tuple[str, ...] = ()
    """A warning if the scenarios are not all of the run's own."""

    @cached_property
    def case(self) -> OfferCase:
        """The problem that the run solved."""
        return day_case(self.farm, self.day, self.scenarios)

    def evaluate(self, offer: Offer) -> Evaluation:
        """The risk figures of any offer, computed as those of the run's own offers were."""
        return self.case.evaluate(offer, self.metrics)


class _BeforeTheGate(Settings):
    """The settings as they act on a run that is made while the gate is open."""

    def cutoff(self, day: DeliveryDay) -> dt.datetime:
        return day.gate_closure


def stored_day(
    connection: Connection, settings: Settings, farm_name: str, date: dt.date | None
) -> StoredDay:
    """The farm's run that counts on `date`, by default on its latest day with a run.

    Raises InputError if the day has no results, or if its scenarios cannot be had.
    """
    (status,) = day_statuses(connection, settings, date, farm=farm_name)
    if status.current is None:
        raise InputError(f"{status.asset} has no results. Make them with `offerflow run`.")
    return day_of_run(connection, settings, status.current, status.asset.day)


def day_of_run(
    connection: Connection, settings: Settings, run: StoredRun, day: DeliveryDay
) -> StoredDay:
    """One stored run of a farm with its scenarios.

    The warehouse keeps only the reduced scenarios. All paths are therefore drawn again from the
    files that the run had, and are taken if they reduce to the stored ones.
    """
    recorded = json.loads(run.settings)
    if "farm" not in recorded:
        raise InputError("Only a farm's day has scenarios of prices and output.")
    farm = Farm.model_validate(recorded["farm"])
    kept = _kept(rows_by_run(connection, "scenario_history", [run.run_id])[run.run_id], day)
    scenarios, notes = _drawn_again(connection, settings, run, farm, day), []
    if kept is None:
        if scenarios is None:
            raise InputError(
                f"{farm.name} {day.date} has no stored scenarios, and they cannot be drawn again. "
                "Run the day again."
            )
        notes.append("The run has no stored scenarios, so these were drawn anew.")
    elif scenarios is None or not _are_equal(scenarios.reduced, kept):
        scenarios = DayScenarios(kept, kept, None, (), 0)
        notes.append(
            "The run's paths cannot be drawn again, since its inputs, the settings or the release "
            f"have changed. Only its {len(kept)} stored scenarios are used, which understate risk."
        )
    metrics = MetricSettings.model_validate(recorded.get("metrics", {}))
    return StoredDay(run.run_id, farm, day, scenarios, metrics, tuple(notes))


def _drawn_again(
    connection: Connection, settings: Settings, run: StoredRun, farm: Farm, day: DeliveryDay
) -> DayScenarios | None:
    if run.finished_at <= day.gate_closure:
        settings = _BeforeTheGate.model_construct(**dict(settings))
    try:
        with as_loaded_for(connection, run.run_id):
            history = farm_history(connection, settings, farm, day)
        with one_thread():  # as in the daily job, so that the paths are the same
            return build_scenarios(history, farm, settings.forecast, settings.scenarios)
    except OfferflowError:
        return None


def _kept(rows: pd.DataFrame, day: DeliveryDay) -> ScenarioSet | None:
    """A run's rows of `scenario_history` as a scenario set; None if it has none."""
    if rows.empty:
        return None
    rows = rows.sort_values(["scenario", "interval_start"])
    probability, da_price, rt_price, wind_mw, gap = (
        rows[column].to_numpy(float).reshape(-1, len(day.intervals))
        for column in ("probability", *_PATHS, "imbalance_gap")
    )
    hours, known_gap = day.market.interval_hours, None if np.isnan(gap).any() else gap
    return ScenarioSet(probability[:, 0], da_price, rt_price, wind_mw, hours, known_gap)


def _are_equal(one: ScenarioSet, other: ScenarioSet) -> bool:
    return len(one) == len(other) and all(
        np.allclose(getattr(one, name), getattr(other, name)) for name in ("probability", *_PATHS)
    )
