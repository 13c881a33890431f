"""A farm's results as the rows of the warehouse's tables."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import TypeAlias

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.offers import Evaluation, Offer, RiskMetrics, StrategyResult
from schemas.scenarios import DayScenarios
from schemas.settings.strategy import MetricSettings, Strategy

_PROFIT_LEVELS = (np.arange(200) + 0.5) / 200
_IN_SAMPLE = ("expected_profit", "var", "cvar", "vab")


@dataclass(frozen=True)
class FallbackOffer:
    """An offer that was not optimised, or none at all for a strategy that could not be solved."""

    strategy: Strategy
    note: str | None
    offer: Offer | None = None
    evaluation: Evaluation | None = None
    label: str = "fallback"
    """The offer's status. Any other than `fallback` marks an offer that the user asked for."""

    @property
    def status(self) -> str:
        return "failed" if self.offer is None else self.label


Offered: TypeAlias = StrategyResult | FallbackOffer


def offer_tables(
    results: Sequence[Offered], day: DeliveryDay, levels: MetricSettings
) -> dict[str, pd.DataFrame]:
    starts = list(day.intervals)
    steps = [
        (result.strategy.name, start, number, step.price, step.mw)
        for result in results
        if result.offer is not None
        for start, curve in zip(starts, result.offer.periods, strict=True)
        for number, step in enumerate(curve, start=1)
    ]
    benchmarks = [
        {
            "strategy": result.strategy.name,
            "interval_start": pd.NaT if benchmark.period is None else starts[benchmark.period],
            "level": number,
            "profit": profit,
            "probability": probability,
            "region_left": benchmark.region.left,
            "region_right": benchmark.region.right,
            "moved": benchmark.moved,
        }
        for result in results
        if isinstance(result, StrategyResult)
        for benchmark in result.benchmarks
        for number, (profit, probability) in enumerate(benchmark.levels, start=1)
    ]
    # Path by path, so that the farms of a market can be added up.
    profits = [
        {
            "strategy": result.strategy.name,
            "delivery_date": day.date,
            "profits": judged.profits.tolist(),
        }
        for result in results
        if (judged := result.evaluation) and judged.out_of_sample
    ]
    return {
        "offer_history": pd.DataFrame(
            steps, columns=["strategy", "interval_start", "step", "price", "mw"]
        ),
        "risk_metric_history": pd.DataFrame([_metric_row(result, levels) for result in results]),
        "dominance_benchmark_history": pd.DataFrame(benchmarks),
        "profit_path_history": pd.DataFrame(profits),
    }


def scenario_tables(scenarios: DayScenarios, day: DeliveryDay) -> dict[str, pd.DataFrame]:
    kept = scenarios.reduced
    paths = {
        "scenario": np.repeat(np.arange(1, len(kept) + 1), kept.periods),
        "probability": np.repeat(kept.probability, kept.periods),
        "interval_start": day.intervals[np.tile(np.arange(kept.periods), len(kept))],
        "da_price": kept.da_price.ravel(),
        "rt_price": kept.rt_price.ravel(),
        "wind_mw": kept.wind_mw.ravel(),
        "imbalance_gap": np.nan if kept.imbalance_gap is None else kept.imbalance_gap.ravel(),
    }
    models = [
        asdict(model)
        | {"parameters": _as_json(model.parameters), "diagnostics": _as_json(model.diagnostics)}
        for model in scenarios.models
    ]
    return {"scenario_history": pd.DataFrame(paths), "forecast_model_history": pd.DataFrame(models)}


def _metric_row(result: Offered, levels: MetricSettings) -> dict[str, object]:
    solved = isinstance(result, StrategyResult)
    return {
        "strategy": result.strategy.name,
        "status": result.status,
        "note": result.note,
        **levels.model_dump(include={"var_level", "vab_level"}),
        **result.strategy.model_dump(include={"risk", "alpha", "beta", "shape", "scope"}),
        **{
            name: getattr(result, name) if solved else None
            for name in ("objective", "gap", "solver_gap", "solve_seconds")
        },
        **_figures(result.evaluation),
    }


def _figures(evaluation: Evaluation | None) -> dict[str, object]:
    if evaluation is None:
        unknown = dict.fromkeys(field.name for field in fields(RiskMetrics))
        return {**unknown, "out_of_sample": False, "profit_quantiles": None}
    quantiles = np.quantile(
        evaluation.profits, _PROFIT_LEVELS, weights=evaluation.probability, method="inverted_cdf"
    )
    return {
        **asdict(evaluation.metrics),
        **{f"in_sample_{name}": getattr(evaluation.in_sample, name) for name in _IN_SAMPLE},
        "out_of_sample": evaluation.out_of_sample,
        "profit_quantiles": quantiles.tolist(),
    }


def _as_json(numbers: Mapping[str, float]) -> str:
    """JSON has no NaN, so an undefined statistic becomes null."""
    return json.dumps(
        {name: float(value) if math.isfinite(value) else None for name, value in numbers.items()}
    )
