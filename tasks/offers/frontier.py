"""Sweeps that show what each step of safety or upside costs in expected profit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from schemas.offers import RiskMetrics, StrategyResult
from schemas.scenarios import ScenarioSet
from schemas.settings.strategy import MetricSettings, SolverSettings, Strategy
from tasks.offers.optimise import DEFAULT_METRICS, DEFAULT_SOLVER, OfferCase, Optimiser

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


def _with(strategy: Strategy, **changes: object) -> Strategy:
    return Strategy.model_validate(strategy.model_dump() | changes)
