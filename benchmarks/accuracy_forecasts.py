"""Price forecasts for the days of one job, by whichever version of offerflow is on the path.

Run as a script with a pickled job and a file for the result. It uses only public names, which
the release has too.
"""

import datetime as dt
import sys
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from tasks.scenarios import build_scenarios

_HOUR = pd.Timedelta(hours=1)
_FARM = Farm.model_validate(
    {"name": "farm", "market": "pjm", "node": "1", "capacity_mw": 80, "wind": {"series": "flat"}}
)
# Each hour's paths are evenly spaced quantiles, so more of them would only take longer.
_PATHS = ScenarioSettings(generate=1000, keep=1000)


def forecast_hours(job: dict[str, Any], date: dt.date) -> pd.DataFrame:
    """For each hour of `date`, both prices' outcome, median, mean and 90% interval."""
    day = DeliveryDay(replace(PJM, zone=ZoneInfo(job["zone"]), holidays=job["country"]), date)
    table, settings = job["table"], ForecastSettings()
    window = table[day.start - 24 * (settings.history_days + 1) * _HOUR : day.end - _HOUR]
    known = {
        "da_price": window["da_price"][: day.start - _HOUR].dropna(),
        "rt_price": window["rt_price"][: day.start - (1 + job["rt_age_hours"]) * _HOUR].dropna(),
    }
    if spiked := job.get("spiked"):
        known[spiked].iloc[-1] = job["spike"]
    wind = pd.Series(40.0, known["da_price"].index[-24 * 30 :])
    regressors = {name: window[name] for name in job["regressors"]}
    history = FarmHistory(day, **known, wind_mw=wind, regressors=regressors)
    paths = build_scenarios(history, _FARM, settings, _PATHS).paths
    hours = table.reindex(day.intervals).assign(date=date)
    for name in known:
        low, median, high = np.quantile(paths.variable(name), [0.05, 0.5, 0.95], axis=0)
        hours[[f"{name}_{part}" for part in ("low", "median", "high", "mean")]] = np.column_stack(
            [low, median, high, paths.variable(name).mean(axis=0)]
        )
    return hours


if __name__ == "__main__":
    job = pd.read_pickle(sys.argv[1])
    pd.concat(forecast_hours(job, date) for date in job["dates"]).to_pickle(sys.argv[2])
