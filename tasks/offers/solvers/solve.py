"""From a plant and a strategy to the best decision, by the method that the settings name."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from schemas.errors import InfeasibleError
from schemas.offers import Benchmark
from schemas.scenarios import Floats
from schemas.settings.strategy import RISKS, SolverSettings, Strategy
from tasks.offers.model.highs import LOCK, Deadline
from tasks.offers.model.plant import Ints, Plant, Solution
from tasks.offers.risks.base import Goal, Objective, RiskModel, Search
from tasks.offers.risks.neutral import Neutral

_MOST_REFINEMENTS = 8
_Result = TypeVar("_Result")


def risk_model(strategy: Strategy) -> RiskModel:
    """The strategy's model, from the file in tasks/offers/risks/ that `RISKS` names."""
    module = importlib.import_module(f"tasks.offers.risks.{RISKS[strategy.risk].module}")
    return module.build(strategy)


def solve_plant(
    plant: Plant,
    strategy: Strategy,
    settings: SolverSettings,
    *,
    move_benchmark: bool = False,
    starts: Sequence[Floats] = (),
    proves: bool = True,
) -> Solution:
    """The plant's best decision under one strategy, or the best one found within the limits.

    The solve is exact unless `settings.method` is `smooth`. `starts` are feasible decisions that
    may speed up an exact solve. Unless it `proves`, the smooth method skips the model wherever the
    plant has a heuristic. The solution's objective leaves out smoothing and the price of jumps,
    and its `solver_gap` includes them.

    Raises InfeasibleError if no decision meets the benchmark, unless `move_benchmark` is true,
    and ModelError if HiGHS fails.
    """
    risk, is_hourly = risk_model(strategy), strategy.scope == "hour"
    parts = plant.by_period() if is_hourly else Plant.by_period(plant)
    # Price impact makes the neutral offer a steady function of means, which needs no smoothing.
    is_smooth = settings.method == "smooth" and not (risk == Neutral() and plant.profit.is_curved)
    with LOCK:  # It is held throughout, so that waiting for another thread uses up no time limit.
        search = Search(settings, Deadline.after(settings.time_limit), move_benchmark, proves)
        found = _smoothly(plant, parts, risk, search) if is_smooth else None
        if found is None or found.objective == -np.inf:
            found = _exactly(plant, parts, risk, replace(search, starts=tuple(starts)))
    may_fall_short = is_smooth or len(parts) > 1 or not plant.profit.is_concave
    if may_fall_short and found.status == "optimal" and found.gap > settings.gap + 1e-9:
        found = replace(found, status="smoothed")
    numbered = (replace(each, period=period) for period, each in enumerate(found.benchmarks))
    is_split = is_hourly and parts[0][0] is not plant
    return replace(found, benchmarks=tuple(numbered)) if is_split else found


def benchmark_note(benchmarks: Sequence[Benchmark], deficit: float = 0.0) -> str | None:
    """What a trader should be told about benchmarks, which rounding misses by `deficit`."""
    moved = [benchmark for benchmark in benchmarks if benchmark.moved]
    cut_short = [benchmark for benchmark in benchmarks if benchmark.region.cut_short]

    def periods(some: list[Benchmark]) -> str:
        return "" if some[0].period is None else f" in {len(some)} of {len(benchmarks)} periods"

    sentences = []
    if cut_short:
        sentences.append(
            f"Time ran out before the best worst profit was found{periods(cut_short)}, so the "
            "region may be too narrow and the offer less safe than asked. Raise the time limit."
        )
    if moved:
        where = periods(moved) or f", {moved[0].region.right:,.2f}"
        sentences.append(
            f"No offer met the benchmark, so it was moved to its region's edge{where}."
        )
    if deficit >= 0.005:
        sentences.append(f"After rounding, the benchmark is missed by {deficit:,.2f}.")
    return " ".join(sentences) or None


def _exactly(
    plant: Plant, parts: list[tuple[Plant, Ints]], risk: RiskModel, search: Search
) -> Solution:
    """Solve each part on its own. Periods that share an auction get the mean of their offers."""

    def solve(number: int, deadline: Deadline) -> Solution:
        part, entries = parts[number]
        starts = tuple(start[entries] for start in search.starts)
        within = replace(search, deadline=deadline, starts=starts)
        if len(parts) > 1:  # Gains and losses cancel in the sum, whose gap can exceed each part's.
            tighter = search.settings.model_copy(update={"gap": search.settings.gap / 100})
            within = replace(within, settings=tighter)
        return _naming_the_period(number, len(parts), partial(risk.solve, part, within))

    solutions = [solve(n, search.deadline.share(len(parts) - n)) for n in range(len(parts))]
    # A period that overran its share gets the time that the others left.
    late = [number for number, each in enumerate(solutions) if each.status == "time_limit"]
    while late and search.deadline.seconds_left and len(parts) > 1:
        number = late.pop()
        if (again := solve(number, search.deadline.share(len(late) + 1))).status != "time_limit":
            solutions[number] = again
    decision = _joined(parts, [each.decision for each in solutions])
    found = Solution(
        decision,
        objective=sum(risk.value(part, decision[entries]) for part, entries in parts),
        bound=sum(max(each.bound, each.objective) for each in solutions),
        status=next((each.status for each in solutions if each.status != "optimal"), "optimal"),
        benchmarks=sum((each.benchmarks for each in solutions), ()),
    )
    if plant.profit.is_concave:
        return replace(found, solver_gap=found.gap)
    return replace(found, bound=sum(risk.ceiling(part, search) for part, _ in parts))


def _smoothly(
    plant: Plant, parts: list[tuple[Plant, Ints]], risk: RiskModel, search: Search
) -> Solution:
    """Solve all parts together on all paths, less the price of jumps."""

    def solve() -> Solution:
        goals = tuple(
            _naming_the_period(number, len(parts), partial(risk.goal, part, entries, search))
            for number, (part, entries) in enumerate(parts)
        )
        objective = Objective(plant, goals, plant.jumps(search.settings.steadiness))
        starts = [_joined(parts, each) for each in zip(*(g.starts for g in goals), strict=True)]
        if not objective.risk.is_concave or not (search.proves or objective.risk.is_constrained):
            found = _local_optimum(objective, starts, search)
        elif objective.risk.is_constrained:
            found = _smoothly(plant, parts, Neutral(), search)
            if objective.value(found.decision) == -np.inf:
                found = _proven_optimum(objective, [*starts, found.decision], search)
        else:
            climbed = _climbed(objective, starts[0], search)
            found = _proven_optimum(objective, starts if climbed is None else [climbed], search)
        own = (goal.risk.unsmoothed(goal.plant, found.decision[goal.entries]) for goal in goals)
        ceiling = sum(goal.risk.ceiling(goal.plant, search) for goal in goals)
        benchmarks = sum((goal.benchmarks for goal in goals), ())
        status = found.status if search.deadline.seconds_left else "time_limit"
        bound = min(found.bound, ceiling)
        return Solution(found.decision, sum(own), bound, status, benchmarks, found.solver_gap)

    return plant.remember((risk, len(parts), search.settings, search.proves), solve)


def _proven_optimum(objective: Objective, starts: list[Floats], search: Search) -> Solution:
    """The model's optimum with its `solver_gap`, and a bound that leaves out the jumps."""
    found = objective.model(search).maximise(starts, search.deadline)
    is_concave = objective.plant.profit.is_concave
    solver_gap = found.gap if is_concave and np.isfinite(found.gap) else None
    if is_concave and not objective.jumps:
        return replace(found, solver_gap=solver_gap)
    bound = sum(_tangent_bound(goal, found.decision[goal.entries]) for goal in objective.goals)
    return replace(found, bound=bound, solver_gap=solver_gap)


def _tangent_bound(goal: Goal, decision: Floats) -> float:
    """A concave objective lies below the weighted profit that touches it at any decision."""
    profit = goal.plant.profit
    weights = goal.risk.weights(goal.plant.profits(decision), profit.probability)
    is_the_mean = weights is profit.probability
    best = goal.plant.neutral if is_the_mean else goal.plant.best_weighted(weights)
    return best.bound if best else np.inf


def _local_optimum(objective: Objective, starts: list[Floats], search: Search) -> Solution:
    """The best decision reached from any start. Nothing is proven about it."""
    climbs = [mw for start in starts if (mw := _climbed(objective, start, search)) is not None]
    if climbs:
        best = max(climbs, key=objective.value)
        return Solution(best, objective.value(best), np.inf)
    # Tangents to a function that is not concave hold only nearby, so each step takes new ones.
    found = Solution(starts[0], -np.inf, np.inf)
    for _ in range(_MOST_REFINEMENTS):
        before, found = found, objective.model(search).maximise([found.decision], search.deadline)
        if replace(before, bound=found.objective).gap <= search.settings.gap:
            break
    return replace(found, bound=np.inf)


def _climbed(objective: Objective, start: Floats, search: Search) -> Floats | None:
    is_hourly = len(objective.goals) > 1
    weigh, jumps = objective.risk.weights, objective.jumps
    return objective.plant.climb(weigh, is_hourly, jumps, start, search.deadline)


def _joined(parts: list[tuple[Plant, Ints]], decisions: Sequence[Floats]) -> Floats:
    """The whole decision from its parts, with the mean where several share an entry."""
    entries = np.concatenate([entries for _, entries in parts])
    return np.bincount(entries, np.concatenate(decisions)) / np.bincount(entries)


def _naming_the_period(number: int, count: int, work: Callable[[], _Result]) -> _Result:
    try:
        return work()
    except InfeasibleError as error:
        if count == 1:
            raise
        raise InfeasibleError(f"Period {number + 1} of {count}: {error}") from None
