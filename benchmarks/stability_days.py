"""One side of `stability`: a job on stdin, rows on stdout. Release 0.2.0 can run it too."""

import datetime as dt
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from flows._ingest.loading import ingest_paths
from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.offers import Offer
from schemas.settings import Settings
from schemas.settings.farm import Farm
from schemas.settings.forecast import ScenarioSettings
from tasks.offers import OfferCase
from tasks.offers.farm_offer import day_optimiser, make_offer
from tasks.scenarios import build_scenarios

try:
    from flows._inputs.farm_inputs import farm_history
    from warehouse.storage.connection import reading
except ModuleNotFoundError:  # These were the release's names.
    from flows._day.farm_inputs import farm_history  # type: ignore[no-redef, import-not-found]
    from warehouse.connection import reading  # type: ignore[no-redef, import-not-found]

_FRESH = 20_000


def measure(history: FarmHistory, farm: Farm, settings: Settings) -> Iterator[dict[str, Any]]:
    choices = (
        ScenarioSettings(),
        ScenarioSettings(seed=2),
        ScenarioSettings(seed=3, generate=_FRESH, keep=1),
    )
    first, second, judge = (build_scenarios(history, farm, settings.forecast, c) for c in choices)
    fresh = OfferCase(judge.paths, farm, farm.capacity_mw)
    median = Offer.of_quantities(np.median(first.paths.wind_mw, axis=0))
    baseline = fresh.evaluate(median).metrics
    problems = [(farm, history.day, p, settings.solver, settings.metrics) for p in (first, second)]
    optimisers = [day_optimiser(*problem) for problem in problems]
    for strategy in settings.strategies:
        started = time.process_time()
        offer, again = (
            make_offer(strategy, *problem, optimiser).offer
            for problem, optimiser in zip(problems, optimisers, strict=True)
        )
        seconds = (time.process_time() - started) / 2
        metrics, beta = fresh.evaluate(offer).metrics, strategy.beta or 0.0
        gain = (1 - beta) * (metrics.expected_profit - baseline.expected_profit)
        if beta:
            gain += beta * (getattr(metrics, strategy.risk) - getattr(baseline, strategy.risk))
        yield {
            "strategy": strategy.name,
            "moved": np.abs(_mw(offer) - _mw(again)).mean(),
            "change": np.abs(np.diff(_mw(offer))).mean() / farm.capacity_mw,
            "gain": gain,
            "profit": baseline.expected_profit,
            "seconds": seconds,
        }


def _mw(offer: Offer) -> Any:
    return np.array([step.mw for (step,) in offer.periods])


def main() -> None:
    job = json.load(sys.stdin)
    rows: list[dict[str, Any]] = []
    threadpool_limits(1)
    settings = Settings.model_validate({"warehouse": job["warehouse"]})
    if (summary := ingest_paths(settings, list(map(Path, job["files"])))).failed:
        raise SystemExit(summary.text())
    with reading(settings.warehouse) as connection:
        for keys, date in job["days"]:
            farm, day = Farm.model_validate(keys), DeliveryDay(PJM, dt.date.fromisoformat(date))
            rows += measure(farm_history(connection, settings, farm, day), farm, settings)
    json.dump(rows, sys.stdout)


if __name__ == "__main__":
    main()
