"""The fast exact solvers beside the literal Pyomo model, and the time of the daily method."""

import argparse
import datetime as dt
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from threadpoolctl import threadpool_limits

from benchmarks.accuracy_studies import example_farm, load_inputs
from benchmarks.shared_data import shared_folder
from flows._inputs.farm_inputs import farm_history
from schemas.history import FarmHistory
from schemas.markets import PJM, DeliveryDay
from schemas.offers import StrategyResult
from schemas.scenarios import DayScenarios
from schemas.settings.farm import Economics, Farm
from schemas.settings.forecast import ScenarioSettings
from schemas.settings.root import Settings
from schemas.settings.strategy import DEFAULT_STRATEGIES, SolverSettings, Strategy
from tasks.ingest.scenario_file import read_scenarios
from tasks.offers.farm_offer import day_optimiser
from tasks.offers.optimise import OfferCase, solve_offer
from tasks.scenarios import build_scenarios, reduce_scenarios
from warehouse.storage.connection import reading

FARM = Farm.model_validate(example_farm("ridge", offer_limit=0.9))
NEUTRAL, CVAR, VAR, VAB, SSD = DEFAULT_STRATEGIES
Job = tuple[OfferCase, Strategy]


@dataclass(frozen=True)
class Timed:
    result: StrategyResult
    seconds: float


@dataclass(frozen=True)
class Race:
    fast: Timed
    literal: Timed

    @property
    def ratio(self) -> float:
        return self.literal.seconds / self.fast.seconds

    @property
    def agrees(self) -> bool:
        """Neither objective is above the other's proven bound."""
        fast, literal = self.fast.result, self.literal.result
        return all(
            one.objective <= other.objective + (other.gap + 1e-7) * abs(other.objective)
            for one, other in ((fast, literal), (literal, fast))
        )


def race(jobs: list[Job], time_limit: float) -> list[Race]:
    races = []
    for case, strategy in jobs:
        sides = []
        for method in ("fast", "literal"):
            solver = SolverSettings(method=method, time_limit=time_limit, node_limit=sys.maxsize)
            started = time.process_time()
            result = solve_offer(case, strategy, solver)
            sides.append(Timed(result, time.process_time() - started))
        races.append(Race(*sides))
        both = (f"{side.seconds:.2f} s, gap {side.result.gap:.3%}" for side in sides)
        what = f"{strategy.risk} {strategy.shape} on {len(case.scenarios)}"
        print(f"{what}: {' against '.join(both)}", file=sys.stderr)
    return races


def reference_jobs() -> Iterator[Job]:
    folder = shared_folder() / "reference"
    for line in map(json.loads, (folder / "expected.jsonl").read_text().splitlines()):
        if line["file"].startswith("day_100") and line.get("risk") in ("var", "vab"):
            terms = Economics(surplus_penalty=line["penalty"], shortfall_penalty=line["penalty"])
            scenarios = read_scenarios(folder / line["file"]).scenarios
            keys = {key: line[key] for key in ("risk", "alpha", "beta")}
            yield OfferCase(scenarios, terms, line["capacity"]), Strategy(name="case", **keys)


def real_days(count: int) -> list[FarmHistory]:
    """What was known on days spread evenly over Western Hub's second half of 2024."""
    files = ["pjm/western_hub/*202[34].csv", "pjm/wind/wind_gen_202[34]*"]
    dates = [dt.date(2024, 6, 5) + dt.timedelta(days=n * 205 // count) for n in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        settings = load_inputs(Path(folder, "days.duckdb"), files)
        with reading(settings.warehouse) as connection:
            return [farm_history(connection, settings, FARM, DeliveryDay(PJM, d)) for d in dates]


def forecast(history: FarmHistory, **keys: int) -> DayScenarios:
    return build_scenarios(
        history, FARM, Settings().forecast, ScenarioSettings.model_validate(keys)
    )


def in_quarter_hours(history: FarmHistory) -> FarmHistory:
    """The same hourly data in a market of 15-minute intervals."""
    series = {
        name: getattr(history, name).resample("15min").ffill(limit=3).dropna()
        for name in ("da_price", "rt_price", "wind_mw")
    }
    day = DeliveryDay(replace(PJM, interval_minutes=15), history.day.date)
    return FarmHistory(day, series["da_price"], series["rt_price"], series["wind_mw"])


def jobs_on(
    days: list[DayScenarios],
    keep: int,
    strategies: list[Strategy],
    reduction: Literal["tails", "fast_forward"] = "tails",
) -> list[Job]:
    """Offers up to capacity, unrounded, on `keep` of each day's paths."""
    kept = [reduce_scenarios(day.paths, keep, reduction) for day in days]
    return [(OfferCase(paths, FARM, FARM.capacity_mw), one) for paths in kept for one in strategies]


def as_curves(strategies: list[Strategy]) -> list[Strategy]:
    return [one.model_copy(update={"shape": "curve", "max_steps": 10}) for one in strategies]


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def speed_row(work: str, races: list[Race]) -> None:
    mean, ratios = statistics.geometric_mean, [each.ratio for each in races]
    agree = sum(each.agrees for each in races)
    stopped = sum(each.literal.result.status != "optimal" for each in races)
    row(
        f"{work} ({len(races)} cases)",
        f"{mean(each.fast.seconds for each in races):.3f} s",
        f"{mean(each.literal.seconds for each in races):.2f} s"
        + f" ({stopped} cut short)" * bool(stopped),
        f"{mean(ratios):.0f} times, least {min(ratios):.0f}; {agree} objectives agree",
    )


def gap_row(work: str, races: list[Race]) -> None:
    fast = [each.fast.result.gap for each in races]
    literal = [each.literal.result.gap for each in races]
    ahead = sum(
        ours < theirs or (ours <= 1e-4 and each.ratio > 1)
        for ours, theirs, each in zip(fast, literal, races, strict=True)
    )
    row(
        f"{work}, 10 s limit ({len(races)} cases)",
        f"gap at most {max(fast):.2%}",
        f"gap {min(literal):.2%} to {max(literal):.2%}",
        f"smaller gap, or optimal sooner, in {ahead}; {sum(r.agrees for r in races)} agree",
    )


def farm_day_rows(days: list[FarmHistory]) -> None:
    """The five default strategies, as the daily job solves them."""
    settings, defaults = Settings(), list(DEFAULT_STRATEGIES)
    by_hour = [one.model_copy(update={"scope": "hour"}) for one in defaults]
    print("\n| a farm-day's five strategies | mean | slowest day |\n|---|--:|--:|")
    for work, histories, strategies in (
        ("default", days, defaults),
        ("curves of ten steps", days, as_curves(defaults)),
        ("scope `hour`", days, by_hour),
        ("96 intervals", map(in_quarter_hours, days), defaults),
    ):
        seconds = []
        for history in histories:
            scenarios, started = forecast(history), time.process_time()
            optimiser = day_optimiser(
                FARM, history.day, scenarios, settings.solver, settings.metrics
            )
            for one in strategies:
                optimiser.solve(one)
            seconds.append(time.process_time() - started)
        row(work, f"{statistics.mean(seconds):.2f} s", f"{max(seconds):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one real day; 2 reference cases")
    quick = parser.parse_args().quick
    threadpool_limits(1)
    days = real_days(1 if quick else 6)
    few = [forecast(history, generate=1000) for history in days[::2]]
    references = list(reference_jobs())[: 2 if quick else None]
    for method in ("fast", "literal", "smooth"):  # so that no case pays for imports
        solve_offer(references[0][0], CVAR, SolverSettings(method=method))

    print("Processor time to build and solve, one thread; times are geometric means.\n")
    print("| work | fast | literal | measured |\n|---|---|---|---|")
    quantiles, convex = [VAR, VAB], [NEUTRAL, CVAR, SSD]
    speed_row("VaR and VaB, 100 scenarios, reference", race(references, 120))
    speed_row("VaR and VaB, 100 scenarios, real days", race(jobs_on(few, 100, quantiles), 120))
    weighted = jobs_on(few, 300, quantiles, "fast_forward")
    gap_row("VaR and VaB, 300 by fast forward", race(weighted, 10))
    gap_row("VaR, 300 equally likely", race(jobs_on(few, 300, [VAR]), 10))
    gap_row("VaB, 300 equally likely", race(jobs_on(few, 300, [VAB]), 10))
    gap_row("VaR and VaB, 1,000 scenarios", race(jobs_on(few, 1000, quantiles), 10))
    gap_row("VaR and VaB, curves on 100", race(jobs_on(few, 100, as_curves(quantiles)), 10))
    speed_row("neutral, CVaR, dominance on 1,000", race(jobs_on(few[:2], 1000, convex), 120))
    if not quick:
        speed_row("the same for curves", race(jobs_on(few[:1], 1000, as_curves(convex)), 120))
    farm_day_rows(days)


if __name__ == "__main__":
    main()
