"""Sweeps of risk settings, which show what each step of safety or upside costs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.offers import Offer, RiskMetrics, StrategyResult
from schemas.records.frontier import FrontierRow, Sweep
from schemas.scenarios import ScenarioSet
from schemas.settings.load import explain
from schemas.settings.strategy import RISKS, MetricSettings, SolverSettings, Strategy
from tasks.offers.measures import cvar, quantile
from tasks.offers.optimise import DEFAULT_METRICS, DEFAULT_SOLVER, OfferCase, Optimiser

_MOST_POINTS = 20_000
_BETAS = (0.0, 0.05, 0.1, 0.2, 0.5, 1.0)  # the first steps change an offer most
_POSITIONS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_CENT = 0.01
_NEUTRAL_KEYS = {"shape", "scope", "max_steps"}


@dataclass(frozen=True)
class FrontierPoint:
    """`result` holds the strategy, offer, objective, gap and any benchmark with its region."""

    result: StrategyResult
    scenarios: int
    """How many scenarios the offer was solved on."""
    cost: float
    """Expected profit given up against the risk-neutral offer of the same shape.

    On fresh scenarios it can be negative.
    """

    @property
    def metrics(self) -> RiskMetrics:
        """On fresh scenarios where the case has them."""
        return self.result.evaluation.metrics


def compare_strategies(
    case: OfferCase,
    strategies: Iterable[Strategy],
    solver: SolverSettings = DEFAULT_SOLVER,
    metrics: MetricSettings = DEFAULT_METRICS,
) -> Iterator[FrontierPoint]:
    """Yield a point for each strategy as it is solved, each solve building on those before."""
    optimiser = Optimiser(case, solver, metrics, sweep=True)
    reference = optimiser if solver.method == "smooth" else Optimiser(case, DEFAULT_SOLVER, metrics)
    neutral_profit: dict[Strategy, float] = {}
    for strategy in strategies:
        neutral = Strategy(
            name="neutral", risk="neutral", **strategy.model_dump(include=_NEUTRAL_KEYS)
        )
        if neutral not in neutral_profit:
            neutral_profit[neutral] = reference.solve(neutral).evaluation.metrics.expected_profit
        result = optimiser.solve(strategy)
        cost = neutral_profit[neutral] - result.evaluation.metrics.expected_profit
        yield FrontierPoint(result, len(case.scenarios), cost)


def beta_grid(
    strategy: Strategy, betas: Sequence[float], alphas: Sequence[float] = ()
) -> list[Strategy]:
    """The strategy at every α (by default its own) and, within each, at every β."""
    levels: Sequence[float | None] = alphas or (strategy.alpha,)
    return [_with(strategy, alpha=alpha, beta=beta) for alpha in levels for beta in betas]


def benchmark_grid(
    strategy: Strategy, positions: Sequence[float], weight: float = 1.0
) -> list[Strategy]:
    """An `ssd` strategy with its floor at each position, from 0 (neutral) to 1 (safest).

    A `weight` below 1 is the floor's probability; the rest lies at the region's right edge.
    """
    rest = [(1.0, 1 - weight)] if weight < 1 else []
    in_money = dict.fromkeys(("floor", "floor_weight", "benchmark"))
    return [_with(strategy, position=[(at, weight), *rest], **in_money) for at in positions]


def sweep_scenarios(
    case: OfferCase,
    strategies: Sequence[Strategy],
    counts: Iterable[int],
    reducer: Callable[[ScenarioSet, int], ScenarioSet],
    solver: SolverSettings = DEFAULT_SOLVER,
    metrics: MetricSettings = DEFAULT_METRICS,
) -> Iterator[FrontierPoint]:
    """Solve on ever more kept scenarios, and judge all on the fresh ones, or else on the full set.

    The cost is against the risk-neutral offer for the same kept scenarios.
    """
    judged_on = case.fresh or case.scenarios
    for count in counts:
        kept = replace(
            case, scenarios=reducer(case.scenarios, count), reduced=None, fresh=judged_on
        )
        yield from compare_strategies(kept, strategies, solver, metrics)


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


def _with(strategy: Strategy, **changes: object) -> Strategy:
    return Strategy.model_validate(strategy.model_dump() | changes)
