"""A battery of 1 MW and 2 MWh on real prices, beside schedules made on other forecasts."""

import argparse
import datetime as dt
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from benchmarks import accuracy_price_data as data
from benchmarks.accuracy_tables import markdown
from benchmarks.shared_data import shared_folder
from schemas.history import FarmHistory
from schemas.markets import PJM, RTE, DeliveryDay
from schemas.records.runs import RunStatus
from schemas.scenarios import DayScenarios, ScenarioSet
from schemas.settings import Settings
from schemas.settings.battery import Battery
from schemas.settings.farm import Farm
from tasks.battery.baselines import in_hindsight, mean_profile_schedule, schedule_on
from tasks.battery.day import BatteryCase, schedule_day, solve
from tasks.battery.schedule import schedules_from_rows
from tasks.farm.day import Timed
from tasks.scenarios import reduce_scenarios

_BATTERY = Battery(name="store", market="pjm", node="1", power_mw=1, energy_mwh=2, wear_cost=2)
_SETTINGS = Settings.model_validate({"strategy": [{"name": "neutral", "risk": "neutral"}]})
_BENCHMARK = {"Germany": ("DE", "DE"), "Belgium": ("BE", "BE"), "Nord Pool": ("NP", "NO")}
_SCHEDULES = ("neutral", "lear", "dnn", "mean_profile")
_EVERY, _WARM_UP_DAYS, _QUICK_DAYS = 3, 90, 2


def battery_table(folder: Path, quick: bool = False, workers: int | None = None) -> str:
    """Each schedule's share of perfect foresight, on every third day. `folder` keeps the days."""
    nodes = _nodes()
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(workers) as pool:
        found = pool.map(_market_days, nodes.values(), repeat(folder), repeat(quick))
        rows = [[title, *_cells(days)] for title, days in zip(nodes, found, strict=True)]
    header = ["prices", "days", "`neutral`", "LEAR", "DNN", "mean profile"]
    table = markdown([*header, "lead over LEAR, or else the profile", "below VaR"], rows)
    return f"{table}\n\n{_pair_timing()}"


def _pair_timing() -> str:
    """The default strategies for a farm of 100 MW and 20 MW of storage behind 75 MW."""
    day = DeliveryDay(replace(RTE, imbalance="two_price"), dt.date(2025, 6, 3))
    place = {"market": "rte", "node": "1"}
    farm = Farm(name="farm", capacity_mw=100, wind={"series": "meter"}, **place)
    battery = Battery(
        name="store", power_mw=20, energy_mwh=40, farm="farm", grid_limit_mw=75, **place
    )
    settings, (paths, fresh) = Settings(farm=[farm], battery=[battery]), map(_paths, (0, 1))
    past = day.market.intervals(day.start - dt.timedelta(28), day.start)
    known = pd.Series(fresh.da_price[:28].ravel(), past)
    case = BatteryCase(FarmHistory(day, known, known, known), battery, settings, farm)
    drawn = Timed(DayScenarios(paths, reduce_scenarios(paths, 100), fresh, (), 0), 0)
    started = time.process_time()
    statuses = {each.value.result.status for each in solve(case, drawn, settings.strategies)}
    return (
        f"Five strategies beside a farm, on 5,000 synthetic paths of 96 intervals, took "
        f"{time.process_time() - started:.1f} s of processor time ({', '.join(sorted(statuses))})."
    )


def _paths(seed: int, count: int = 5000) -> ScenarioSet:
    rng, hour = np.random.default_rng(seed), np.arange(96) / 4

    def noise(hourly_correlation: float) -> np.ndarray:
        kept, shocks = hourly_correlation**0.25, rng.normal(size=(count, 96))
        shocks[:, 1:] *= np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], shocks)

    wind = noise(0.93)
    da = 50 + 18 * np.sin((hour - 5) * np.pi / 6) + 15 * noise(0.9) - 5 * wind
    output = 100 * expit(wind + 1.5 * np.sin(hour / 4) + 0.5)
    return ScenarioSet(np.full(count, 1 / count), da, da + 25 * noise(0.6) - 4 * wind, output, 0.25)


def _nodes() -> dict[str, data.Node]:
    nodes = {title: data.benchmark_market(*codes) for title, codes in _BENCHMARK.items()}
    for node in nodes.values():
        path = shared_folder() / "data" / "epf" / f"{node.name}_published_forecasts.csv"
        published = pd.read_csv(path, index_col=0, parse_dates=True).tz_localize("UTC")
        node.table["dnn"] = published["DNN Ensemble"]
    western = data.pjm_nodes("western_hub")["WESTERN HUB"]
    return nodes | {"DK1": data.western_denmark(), "Western Hub": western}


def _market_days(node: data.Node, folder: Path, quick: bool) -> pd.DataFrame:
    kept = folder / f"{node.name}.pickle"
    if not kept.exists():
        dates = node.dates("lear") if "lear" in node.table else node.dates()[_WARM_UP_DAYS:]
        dates = dates[::_EVERY][: _QUICK_DAYS if quick else None]
        pd.DataFrame([_day(node, date) for date in dates], index=dates).to_pickle(kept)
    return pd.read_pickle(kept).dropna(subset="neutral")


def _day(node: data.Node, date: dt.date) -> dict[str, float]:
    """Each schedule's realised profit. All but perfect foresight are rounded to 0.1 MW."""
    day = DeliveryDay(replace(PJM, zone=ZoneInfo(node.zone), holidays=node.country), date)
    today = node.table.reindex(day.intervals)
    if today["da_price"].hasnans:
        return {"neutral": np.nan}
    window = node.table[day.start - dt.timedelta(_SETTINGS.forecast.history_days) : today.index[-1]]
    known = window.loc[window.index < day.start, "da_price"].dropna()
    regressors = {name: window[name] for name in node.regressors}
    case = BatteryCase(
        FarmHistory(day, known, known[:0], known[:0], regressors=regressors), _BATTERY, _SETTINGS
    )
    outcome, store, price = schedule_day(case), case.store, today["da_price"].to_numpy()
    schedules = schedules_from_rows(outcome.tables["battery_schedule_history"]) | {
        "mean_profile": mean_profile_schedule(store, outcome.tables["forecast_history"]),
        "hindsight": in_hindsight(store, price),
        **{n: schedule_on(store, today[n].to_numpy()) for n in ("lear", "dnn") if n in today},
    }
    return {name: float(store.profit(mw, price)) for name, mw in schedules.items()} | {
        "var": outcome.tables["risk_metric_history"]["var"].item(),
        "fell_back": outcome.status is not RunStatus.OK,
    }


def _cells(days: pd.DataFrame) -> list[str]:
    best = days["hindsight"].sum()
    shares = [f"{days[name].sum() / best:.3f}" if name in days else "" for name in _SCHEDULES]
    lead = days["neutral"] - days["lear" if "lear" in days else "mean_profile"]
    margin = 1.96 * lead.sem() * len(days) / best
    # An idle day earns exactly its VaR of 0, and so could never breach it.
    trading = days[(days["neutral"] != 0) | (days["var"] != 0)]
    breached = f"{(trading['neutral'] < trading['var']).mean():.1%} of {len(trading)}"
    return [str(len(days)), *shares, f"{lead.sum() / best:+.3f} ± {margin:.3f}", breached]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two days of each market")
    parser.add_argument("--workers", type=int, help="processes; default one a core")
    parser.add_argument("--folder", type=Path, help="keep results here and resume")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print(battery_table(options.folder or Path(scratch), options.quick, options.workers))
