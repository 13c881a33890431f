"""Score the forecast from the weather on GEFCom2014, and time a backfill with and without it."""

import argparse
import datetime as dt
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from benchmarks.accuracy_tables import markdown
from benchmarks.europe import Desk
from benchmarks.example_farm import as_toml, example_farm
from benchmarks.gefcom_data import track
from flows._runtime.session import prefect_session
from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.scenarios import Floats
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings
from tasks.forecast.calibrated import Calibrated
from tasks.forecast.interface import LEVELS, ForecastInputs
from tasks.forecast.weather.model import WeatherModel
from tasks.forecast.weather.variables import Weather
from tasks.one_thread import one_thread
from tasks.sample.pjm import write_pjm

_PERCENTILES = np.arange(1, 100) / 100
_SCORED = range(4, 16)
_FARM = Farm(**example_farm("farm", capacity_mw=1, wind={"series": "meter"}))
_MARKET = replace(PJM, zone=ZoneInfo("UTC"))
_METER_DELAY = dt.timedelta(hours=15)
_DAYLIGHT_W_M2 = 5


class _Score(NamedTuple):
    pinball: float
    climatology: float
    """The pinball loss of the quantiles of all earlier output, for solar by hour of the day."""
    coverage: float


def _score(name: str, zone: int, hours: pd.DatetimeIndex, quantiles: Floats) -> _Score:
    """`quantiles` has the shape (LEVELS, hours). Coverage counts daylight only."""
    data = track(name)
    output, actual = data.output[zone].dropna(), data.output[zone][hours].to_numpy()
    past, known = output[output.index < hours[0]], np.isfinite(actual)
    group = hours.hour * (name == "solar")
    by_hour = past.groupby(past.index.hour * (name == "solar")).quantile(_PERCENTILES).unstack()
    ours = np.array([np.interp(_PERCENTILES, LEVELS, column) for column in quantiles.T]).T

    def pinball(forecast: Floats) -> float:
        errors = (actual - forecast)[:, known]
        return float(np.mean(errors * (_PERCENTILES[:, None] - (errors < 0))))

    counted = known
    if name == "solar":
        counted = known & (data.weather[zone]["shortwave_radiation"][hours] > _DAYLIGHT_W_M2)
    inside = (ours[4] <= actual) & (actual <= ours[94])
    return _Score(pinball(ours), pinball(by_hour.loc[group].to_numpy().T), inside[counted].mean())


def _contest_month(name: str, zone: int, task: int, *, others: bool) -> _Score:
    """By the contest's rules: one fit on all earlier output, and none from within the month."""
    data = track(name)
    first, last = data.months[task]
    output = data.output[zone][:last]
    hours, count = pd.DatetimeIndex(output.index), int((output.index < first).sum())
    weather = Weather.of(data.weather_for(zone, others=others), hours, _FARM.wind)
    with one_thread():
        model = WeatherModel.fit(weather.part(slice(count)), output.to_numpy()[:count], _FARM.wind)
        quantiles = model.forecast(weather, slice(count, None))[1]
    return _score(name, zone, hours[count:], quantiles)


def _daily(name: str, zone: int, task: int, *, days: tuple[int, ...], record_days: int) -> _Score:
    """These days of the month through the whole daily forecaster, with the zone's own weather."""
    data, scores = track(name), []
    for number in days:
        day = DeliveryDay(_MARKET, data.months[task][0].date().replace(day=number))
        end = day.start - _METER_DELAY
        past = data.output[zone][end - dt.timedelta(days=record_days) : end].iloc[:-1].dropna()
        weather = {"own": data.weather[zone][: day.intervals[-1]]}
        history = FarmHistory(day, past[:0], past[:0], past, weather=weather)
        with one_thread():
            inputs = ForecastInputs("wind", history, history, _FARM, ForecastSettings(), True)
            quantiles = Calibrated().forecast(inputs).quantiles
        if data.output[zone][day.intervals].notna().any():
            scores.append(_score(name, zone, day.intervals, quantiles))
    return _Score(*np.mean(scores, axis=0))


_OWN, _ALL = (partial(_contest_month, others=others) for others in (False, True))
_NEW_FARM = partial(_daily, days=(16, 26), record_days=14)
_OLD_FARM = partial(_daily, days=(8, 9, 10, 11), record_days=728)
_STUDIES: tuple[tuple[str, str, Callable[..., _Score], range, str], ...] = (
    ("wind, with all farms' weather", "wind", _ALL, _SCORED, "the winner's 0.03742"),
    ("wind, with its own weather alone", "wind", _OWN, _SCORED, "second place, 0.03831"),
    ("solar, with all plants' weather", "solar", _ALL, _SCORED, "the winner's 0.01213"),
    ("solar, with its own weather alone", "solar", _OWN, _SCORED, "second place, 0.01225"),
    ("wind, daily, 14 days of record", "wind", _NEW_FARM, _SCORED, ""),
    ("solar, daily, 14 days of record", "solar", _NEW_FARM, _SCORED, ""),
    ("wind, daily, the whole record", "wind", _OLD_FARM, _SCORED[::3], ""),
    ("solar, daily, the whole record", "solar", _OLD_FARM, _SCORED, ""),
)


def gefcom_table(*, quick: bool = False, workers: int | None = None, only: str = "") -> str:
    """The mean over tasks 4 to 15 and all zones; with `quick`, one task and two zones."""
    rows = []
    with ProcessPoolExecutor(workers) as pool:
        for title, name, study, tasks, rival in _STUDIES:
            if only not in title:
                continue
            print(f"Scoring GEFCom2014 {title}", file=sys.stderr)
            zones = list(track(name).output)
            cases = list(product(zones[:2], tasks[:1]) if quick else product(zones, tasks))
            scores = list(pool.map(partial(study, name), *zip(*cases, strict=True)))
            pinball, climatology, coverage = np.mean(scores, axis=0)
            ratio = f"{pinball / climatology:.2f}"
            rows.append([title, f"{pinball:.5f}", rival, ratio, f"{coverage:.1%}"])
    header = ["GEFCom2014", "pinball loss", "beside", "of climatology's", "in the 90% interval"]
    return markdown(header, rows)


def write_user_files(folder: Path, name: str = "wind", zone: int = 1) -> None:
    """A zone as `meter.csv` of 80 MW and `weather.csv`, with synthetic PJM prices in `prices/`.

    Each run is relabelled as two days older than it was, so that a real gate can see it. That is
    fit for trying the commands and for timing them, and flatters their accuracy.
    """
    data = track(name)
    output, weather = 80 * data.output[zone], data.weather[zone].round(3)
    write_pjm(folder / "prices", output.index[0].date(), output.index[-1].date())
    output.rename("mw").rename_axis("interval_start").to_csv(folder / "meter.csv")
    weather = weather.rename(columns=lambda each: f"{each} (m/s)" if "speed" in each else each)
    weather.insert(0, "issued_at", weather.index.normalize() - pd.Timedelta(days=2))
    weather.rename_axis("interval_start").to_csv(folder / "weather.csv")


def _backfills(folder: Path, quick: bool) -> Iterator[list[str]]:
    """Four weeks with nearly two years of record. Memory is that of the largest process so far."""
    desk, last = Desk(folder), "2013-11-06" if quick else "2013-12-01"
    write_user_files(folder)
    for weather in ([], [{"series": "site"}]):
        farm = example_farm("farm", "SYNTHETIC HUB", wind={"series": "meter"}, weather=weather)
        (folder / "offerflow.toml").write_text(as_toml({"farm": [farm]}), encoding="utf-8")
        if not weather:
            desk.command("ingest", "prices")
            desk.command("ingest", "meter.csv", "--series", "meter")
            desk.command("ingest", "weather.csv", "--kind", "weather", "--series", "site")
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        desk.command("backfill", "2013-11-04", last, "--workers", 1, "--force")
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = sum(after[:2]) - sum(before[:2])
        title = "with weather" if weather else "without weather"
        yield [title, f"{seconds:.1f} s", f"{after.ru_maxrss / 2**20:.2f} GB"]


def backfill_table(*, quick: bool = False) -> str:
    with tempfile.TemporaryDirectory() as folder, prefect_session():
        rows = list(_backfills(Path(folder), quick))
    return markdown(["a backfill of four weeks", "processor time", "memory"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="`backfill`, or words of a study's title")
    parser.add_argument("--quick", action="store_true", help="one month of two zones")
    parser.add_argument("--workers", type=int, help="processes; default one a core")
    options = parser.parse_args()
    if options.only != "backfill":
        print(gefcom_table(quick=options.quick, workers=options.workers, only=options.only))
    if options.only in ("", "backfill"):
        print(backfill_table(quick=options.quick))


if __name__ == "__main__":
    main()
