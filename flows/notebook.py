"""Stored days and results as DataFrames, for a notebook. Nothing here needs Prefect or writes."""

import datetime as dt
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flows._results.stored_day import StoredDay, stored_day
from schemas.capacity import available_capacity
from schemas.errors import InputError
from schemas.offers import Evaluation, Offer
from schemas.records.offer_rows import offers_from_rows
from schemas.records.runs import AssetDay
from schemas.settings import Settings, load_settings
from schemas.settings.farm import Economics, Farm
from schemas.settings.strategy import Strategy
from tasks.export.checks import offer_fault
from tasks.farm.tables import FallbackOffer, offer_tables, scenario_tables
from tasks.offers.farm_offer import make_offer, quantity_offer
from tasks.one_thread import one_thread
from warehouse.storage.connection import reading
from warehouse.storage.query import run_query

__all__ = ["Day", "Trial", "open_day", "query"]

_FARM_KEYS = {*Economics.model_fields, "offer_limit", "offer_minimum"}


@dataclass(frozen=True, eq=False)
class Trial:
    """An offer that was tried on a stored day."""

    offer: pd.DataFrame
    """A row for each interval and step: `interval_start` (UTC), `step`, `price` and `mw`."""
    metrics: pd.Series
    """`expected_profit`, `var`, `cvar`, `vab` and the rest, as in the view `risk_metrics`."""


class Day:
    """One farm's stored delivery day. `open_day` makes it.

    `offers`, `forecasts` and `results` are the day's rows of the views `offers`, `forecasts` and
    `risk_metrics`. `results` is indexed by strategy, and has the realised `profit` once settled.
    """

    def __init__(self, stored: StoredDay, settings: Settings, views: list[pd.DataFrame]) -> None:
        self._stored, self._settings = stored, settings
        self.offers, self.forecasts, self.results = views

    @property
    def scenarios(self) -> pd.DataFrame:
        """All the paths on which the offers were optimised, laid out as the view `scenarios`."""
        drawn = self._stored.scenarios
        tables = scenario_tables(replace(drawn, reduced=drawn.paths), self._stored.day)
        return tables["scenario_history"]

    def solve(self, risk: str = "cvar", **keys: Any) -> Trial:
        """Solve another strategy on the day's scenarios, as `run` would have solved it.

        `risk` and `keys` are those of a `[[strategy]]`, such as `beta=0.5`. `keys` may also change
        the farm's terms, such as `offer_minimum` or `offer_price`. A mistake in them raises
        pydantic's ValidationError.
        """
        stored = self._stored
        terms = {key: keys.pop(key) for key in _FARM_KEYS.intersection(keys)}
        farm = Farm.model_validate(stored.farm.model_dump() | terms)
        strategy = Strategy.model_validate({"name": risk, "risk": risk, **keys})
        with one_thread():
            result = make_offer(
                strategy, farm, stored.day, stored.scenarios, self._settings.solver, stored.metrics
            )
        if result.note:
            warnings.warn(result.note, stacklevel=2)
        return self._trial(result.offer, result.evaluation)

    def evaluate(self, offer: ArrayLike | pd.Series | pd.DataFrame) -> Trial:
        """The risk figures of your own offer on the day's scenarios.

        `offer` is MW, as one figure or one for each interval, which are rounded to the market's
        step and offered at the farm's `offer_price`. A frame with the columns of `Trial.offer`
        gives curves. Raises InputError if the market or the farm's capacity would not allow it.
        """
        stored = self._stored
        if isinstance(offer, pd.DataFrame):
            asset = AssetDay("farm", stored.farm.name, stored.day)
            if set(offer["interval_start"]) != set(stored.day.intervals):
                raise InputError(f"The offer's intervals are not those of {asset}.")
            own = offers_from_rows(offer.assign(strategy="own"), asset)["own"]
        else:
            own = quantity_offer(stored.farm, stored.day, self._quantities(offer))
        if fault := offer_fault(own, stored.farm, stored.day):
            raise InputError(fault)
        return self._trial(own, stored.evaluate(own))

    def _quantities(self, given: ArrayLike | pd.Series) -> np.ndarray:
        day = self._stored.day
        if isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex):
            if given.index.tz is None:
                raise InputError("The offer's times have no time zone. Use tz_localize.")
            given = given.reindex(day.intervals)
        mw = np.asarray(given, dtype=float)
        capacity = available_capacity(self._stored.farm, day.market, day.intervals)
        if mw.shape not in ((), capacity.shape) or not ((mw >= 0) & (mw <= capacity + 1e-6)).all():
            raise InputError(
                f"Give one figure, or one for each of the day's {len(capacity)} intervals, between "
                "0 MW and the farm's capacity after outages."
            )
        return np.broadcast_to(mw, capacity.shape)

    def _trial(self, offer: Offer, evaluation: Evaluation) -> Trial:
        made = FallbackOffer(Strategy(name="trial", risk="neutral"), "", offer)
        rows = offer_tables([made], self._stored.day, self._stored.metrics)["offer_history"]
        rows = rows.drop(columns="strategy").astype({"price": float})
        return Trial(rows, pd.Series(asdict(evaluation.metrics)))


def open_day(
    farm: str, date: dt.date | str | None = None, *, config: str | Path | None = None
) -> Day:
    """Read a farm's stored delivery day, by default its latest, with all its scenarios.

    `date` is a date or text such as "2025-06-29", and `config` is the path of the settings file.
    It warns if only the reduced scenarios can be had, and raises InputError if the day has no run.
    """
    settings = load_settings(config)
    with reading(settings.warehouse) as connection:
        stored = stored_day(connection, settings, farm, pd.Timestamp(date).date() if date else None)
        offers, forecasts, results = (
            connection.execute(f"FROM {view} WHERE run_id = ? ORDER BY ALL", [stored.run_id]).df()
            for view in (
                "offers",
                "forecasts",
                "risk_metrics LEFT JOIN (SELECT run_id, strategy, profit FROM settlements)"
                " USING (run_id, strategy)",
            )
        )
    beside = "Trials leave out the farm's battery, which the stored results include."
    for note in stored.notes + (beside,) * bool(settings.battery_of(stored.farm.name)):
        warnings.warn(note, stacklevel=2)
    return Day(stored, settings, [offers, forecasts, results.set_index("strategy")])


def query(sql: str, *, config: str | Path | None = None) -> pd.DataFrame:
    """The rows of a query on the warehouse as it stands now, such as "FROM settlements".

    `config` is the path of the settings file. Raises InputError if the query is faulty or writes.
    """
    with reading(load_settings(config).warehouse) as connection:
        return run_query(connection, sql).df()
