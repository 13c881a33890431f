"""From a sweep's settings to its strategies, and from their solutions to the frontier's rows."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace

import numpy as np
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.offers import Offer, StrategyResult
from schemas.records.frontier import FrontierRow, Sweep
from schemas.settings.load import explain
from schemas.settings.strategy import RISKS, MetricSettings, Strategy
from tasks.offers.frontier import FrontierPoint, benchmark_grid, beta_grid
from tasks.offers.measures import cvar, quantile
from tasks.offers.optimise import OfferCase

_MOST_POINTS = 20_000
_BETAS = (0.0, 0.05, 0.1, 0.2, 0.5, 1.0)  # the first steps change an offer most
_POSITIONS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_CENT = 0.01


def strategies_of(sweep: Sweep) -> list[Strategy]:
    """The sweep's strategies, each risk model's starting from the nearest to risk-neutral."""
    try:
        bases = [
            Strategy.model_validate(
                {"name": risk, "risk": risk, "shape": sweep.shape, "scope": sweep.scope}
            )
            for risk in sweep.risks
        ]
        _check(sweep)
        return [strategy for base in bases for strategy in _grid(base, sweep)]
    except ValidationError as error:
        raise InputError(f"Cannot sweep that. {explain(error, Strategy)}") from None


def some_periods(case: OfferCase, periods: list[int]) -> OfferCase:
    return replace(
        case,
        scenarios=case.scenarios.take(periods=periods),
        limit_mw=np.broadcast_to(case.limit_mw, case.scenarios.periods)[periods],
        minimum_mw=np.broadcast_to(case.minimum_mw, case.scenarios.periods)[periods],
        reduced=case.reduced and case.reduced.take(periods=periods),
        fresh=case.fresh and case.fresh.take(periods=periods),
    )


def rows_of(
    points: Iterable[FrontierPoint], levels: MetricSettings
) -> Iterator[tuple[FrontierRow, Offer]]:
    """A step's cost is measured from the previous point of the same model, α and scenarios."""
    previous: dict[tuple[str, float | None, int], FrontierRow] = {}
    for point in points:
        row = _row(point, levels)
        series = row.risk, row.alpha, row.scenarios
        row = replace(row, step_cost=_step_cost(previous.get(series), row))
        if row.risk != "ssd" or row.floor_weight is not None:  # the default benchmark is no step
            previous[series] = row
        yield row, point.result.offer


def _check(sweep: Sweep) -> None:
    weighted = any(RISKS[risk].beta is not None for risk in sweep.risks)
    if (sweep.alphas or sweep.betas) and not weighted:
        raise InputError("--alpha and --beta need --risk cvar, var or vab.")
    if (sweep.positions or sweep.floors or sweep.weight is not None) and "ssd" not in sweep.risks:
        raise InputError("--position, --floor and --weight need --risk ssd.")
    if sweep.default_benchmark and "ssd" not in sweep.risks:
        raise InputError("--default-benchmark needs --risk ssd.")
    if sweep.positions and sweep.floors:
        raise InputError("--position and --floor each set the benchmark; keep one.")
    if sweep.weight is not None and not 0 < sweep.weight <= 1:
        raise InputError(f"--weight must be above 0 and at most 1, not {sweep.weight:g}.")
    each = max(len(sweep.alphas), 1) * len(sweep.betas or _BETAS) + len(sweep.positions)
    if (each + len(sweep.floors)) * max(len(sweep.scenario_counts), 1) > _MOST_POINTS:
        raise InputError(f"A sweep takes at most {_MOST_POINTS:,} points a model. Use wider steps.")


def _grid(base: Strategy, sweep: Sweep) -> list[Strategy]:
    # One thing varies at a time by default, so a sweep of scenarios holds the rest still.
    held = bool(sweep.scenario_counts)
    if base.beta is not None:
        return beta_grid(base, sweep.betas or ((base.beta,) if held else _BETAS), sweep.alphas)
    if base.risk != "ssd":
        return [base]
    first = [base] if sweep.default_benchmark else []
    if sweep.floors:
        keys = base.model_dump() | {"floor_weight": sweep.weight}
        return first + [Strategy.model_validate(keys | {"floor": floor}) for floor in sweep.floors]
    positions = sweep.positions or ((0.5,) if held else _POSITIONS)
    return first + benchmark_grid(base, positions, sweep.weight or 1)


def _row(point: FrontierPoint, levels: MetricSettings) -> FrontierRow:
    result = point.result
    strategy, evaluation = result.strategy, result.evaluation
    asked = strategy.position or strategy.dollar_benchmark
    floors = {benchmark.levels[0][0] for benchmark in result.benchmarks}
    return FrontierRow(
        **strategy.model_dump(include={"risk", "alpha", "beta", "shape", "scope"}),
        position=strategy.position[0][0] if strategy.position else None,
        floor=floors.pop() if asked and len(floors) == 1 else None,
        floor_weight=sum(p for level, p in asked if level == asked[0][0]) if asked else None,
        moved=any(benchmark.moved for benchmark in result.benchmarks),
        scenarios=point.scenarios,
        cost=point.cost,
        target=_target(result),
        step_cost=None,
        **asdict(evaluation.metrics),
        **levels.model_dump(include={"var_level", "vab_level"}),
        out_of_sample=evaluation.out_of_sample,
        in_sample_expected_profit=evaluation.in_sample.expected_profit,
        status=result.status,
        objective=result.objective,
        gap=result.gap,
        solve_seconds=result.solve_seconds,
    )


def _target(result: StrategyResult) -> float | None:
    strategy, evaluation = result.strategy, result.evaluation
    measure = {"cvar": cvar, "var": quantile, "vab": quantile}.get(strategy.risk)
    if measure and strategy.alpha:
        return measure(evaluation.profits, evaluation.probability, strategy.alpha)
    return evaluation.metrics.min_profit if strategy.risk == "ssd" else None


def _step_cost(before: FrontierRow | None, row: FrontierRow) -> float | None:
    if before is None or before.target is None or row.target is None:
        return None
    gained = row.target - before.target
    return (before.expected_profit - row.expected_profit) / gained if gained >= _CENT else None
