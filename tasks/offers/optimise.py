"""From scenarios and a strategy to an offer with its risk figures."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from schemas.errors import InputError
from schemas.markets import Market
from schemas.offer_price import check_offer_price
from schemas.offers import Evaluation, Offer, SettlementRule, StrategyResult
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.farm import Economics
from schemas.settings.strategy import MOST_STEPS, MetricSettings, SolverSettings, Strategy
from tasks.offers.curves.problem import Problem, step_prices
from tasks.offers.curves.rounding import round_decision
from tasks.offers.measures import risk_metrics
from tasks.offers.profit import day_profits
from tasks.offers.rules import legal_band, without_idle_steps
from tasks.offers.solvers.solve import benchmark_note, risk_model, solve_plant

DEFAULT_SOLVER = SolverSettings()
DEFAULT_METRICS = MetricSettings()


@dataclass(frozen=True, eq=False)
class OfferCase:
    """All that an offer depends on, apart from the strategy."""

    scenarios: ScenarioSet
    economics: Economics
    limit_mw: Floats | float
    """The most that may be offered: one figure, or one a period."""
    market: Market | None = None
    """Whose rules the offer obeys. Without one nothing is rounded and steps are not capped."""
    reduced: ScenarioSet | None = None
    """Fewer scenarios on which `var` and `vab` measure their quantile; means use `scenarios`."""
    fresh: ScenarioSet | None = None
    """Scenarios that only the reported risk figures see."""
    move_benchmark: bool = False
    """Move an infeasible benchmark to the region's edge instead of raising `InfeasibleError`."""
    settlement: SettlementRule | None = None
    """How imbalance is paid for. Default: the market's rule, or else a single price."""
    minimum_mw: Floats | float = 0.0
    """The least that is offered at any price from the offer price up. It yields to `limit_mw`."""

    def __post_init__(self) -> None:
        periods = self.scenarios.periods
        for name, given in (("limit", self.limit_mw), ("minimum", self.minimum_mw)):
            mw = np.asarray(given, dtype=float)
            if mw.shape not in ((), (periods,)) or not (np.isfinite(mw) & (mw >= 0)).all():
                raise InputError(
                    f"The offer {name} must be one figure or {periods}, each 0 MW or more."
                )
        if any(other and other.periods != periods for other in (self.reduced, self.fresh)):
            raise InputError(f"Reduced and fresh scenarios must cover the same {periods} periods.")
        if self.market:
            check_offer_price(self.economics.offer_price, self.market)

    @property
    def rule(self) -> SettlementRule:
        return self.settlement or SettlementRule.of(self.market)

    @property
    def band_mw(self) -> tuple[Floats, Floats]:
        """The least and the most that the market's rules let each period offer."""
        periods = self.scenarios.periods
        least, most = (np.full(periods, mw, dtype=float) for mw in (self.minimum_mw, self.limit_mw))
        return legal_band(least, most, self.market) if self.market else (least.clip(0, most), most)

    def evaluate(
        self, offer: Offer, levels: MetricSettings = DEFAULT_METRICS, profits: Floats | None = None
    ) -> Evaluation:
        """The risk figures of any offer, given its `profits` on `scenarios` if they are known."""
        if profits is None:
            profits = day_profits(offer, self.economics, self.scenarios, self.rule)
        in_sample = risk_metrics(profits, self.scenarios.probability, levels)
        if self.fresh is None:
            return Evaluation(in_sample, in_sample, False, profits, self.scenarios.probability)
        profits = day_profits(offer, self.economics, self.fresh, self.rule)
        metrics = risk_metrics(profits, self.fresh.probability, levels)
        return Evaluation(metrics, in_sample, True, profits, self.fresh.probability)


def solve_offer(
    case: OfferCase,
    strategy: Strategy,
    solver: SolverSettings = DEFAULT_SOLVER,
    metrics: MetricSettings = DEFAULT_METRICS,
) -> StrategyResult:
    """The best offer for one strategy, or at a limit the best one found, with its gap.

    Parameters
    ----------
    case
        The scenarios, of shape (scenarios, periods), with the farm's terms and its limits in MW.
    strategy
        The risk model, and the shape and scope of the offer.
    solver
        The method and its limits. The model is solved exactly unless the method is `smooth`.
    metrics
        The levels at which VaR, CVaR and VaB are reported, in money for the whole day.

    Raises
    ------
    InfeasibleError
        If no offer meets the strategy's benchmark, and `case.move_benchmark` is false.
    ModelError
        If HiGHS gives no answer.
    """
    return Optimiser(case, solver, metrics).solve(strategy)


class Optimiser:
    """Solves strategies on one case, and sets up the problem once for each shape of offer.

    Each gets the offer that it would get alone, unless this is a `sweep`, whose exact solves start
    from the offers before them. Unless it `proves`, the smooth method trusts its heuristic.
    """

    def __init__(
        self,
        case: OfferCase,
        solver: SolverSettings,
        metrics: MetricSettings,
        *,
        sweep: bool = False,
        proves: bool = True,
    ) -> None:
        self.case, self._solver, self._metrics, self._sweep = case, solver, metrics, sweep
        self._solve = partial(solve_plant, move_benchmark=case.move_benchmark, proves=proves)
        self._problems: dict[tuple[str, int | None], Problem] = {}
        self._earlier: dict[Problem, list[Floats]] = {}

    def solve(self, strategy: Strategy) -> StrategyResult:
        risk_model(strategy)  # Its imports are slow, and no part of the solving time.
        started, case = time.perf_counter(), self.case
        problem = self.problem(strategy)
        earlier = self._earlier.setdefault(problem, []) if self._sweep else []
        found = self._solve(problem, strategy, self._solver, starts=earlier[-4:])
        earlier.append(found.decision)
        mw, offer, deficit = found.decision, problem.offer(found.decision), 0.0
        if case.market:
            mw, deficit = round_decision(problem, found.decision, found.benchmarks, case.market)
            offer = without_idle_steps(problem.offer(mw))
        seconds = time.perf_counter() - started
        # With fresh paths the reported figures come from the cash flows, so this saves time.
        is_known = case.fresh is not None and problem.scenarios is case.scenarios
        profits = problem.profit.at(mw) if is_known else None
        return StrategyResult(
            strategy=strategy,
            offer=offer,
            evaluation=case.evaluate(offer, self._metrics, profits),
            status=found.status,
            objective=float(found.objective),
            gap=float(found.gap),
            solve_seconds=seconds,
            benchmarks=found.benchmarks,
            note=benchmark_note(found.benchmarks, deficit),
            solver_gap=found.solver_gap,
        )

    def problem(self, strategy: Strategy) -> Problem:
        """The case as a plant of the model, with the strategy's shape of offer."""
        is_grouped = self.case.market or self._solver.method == "smooth"
        layout = strategy.shape, strategy.max_steps or (MOST_STEPS if is_grouped else None)
        if layout not in self._problems:
            self._problems[layout] = _problem(self.case, *layout)
        return self._problems[layout]


def _problem(case: OfferCase, shape: str, max_steps: int | None) -> Problem:
    scenarios, market, price = _possible(case.scenarios), case.market, case.economics.offer_price
    count = market.intervals_per_offer if market else 1
    minimum, limit = (mw[::count] for mw in case.band_mw)
    steps = tuple(
        step_prices(prices, scenarios.probability, max_steps, market, price)
        if shape == "curve"
        else np.array([-np.inf if price is None else price])
        for prices in scenarios.da_price.T[::count]
    )
    kept = _possible(case.reduced) if case.reduced not in (None, case.scenarios) else None
    return Problem(scenarios, case.economics, minimum, limit, steps, kept, case.rule, count)


def _possible(scenarios: ScenarioSet) -> ScenarioSet:
    """Without the scenarios of probability 0, which must not set a worst case."""
    if scenarios.probability.all() and abs(scenarios.probability.sum() - 1) < 1e-12:
        return scenarios
    return scenarios.take(scenarios.probability > 0)
