"""The steps of one farm's day: forecast, scenarios, solve, validate.

A model that fails costs only what depends on it. The steps raise HistoryError or InputError where
not even a fallback offer could be defended.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Generic, Protocol, TypeVar

from schemas.errors import HistoryError, InputError, reason
from schemas.history import FarmHistory
from schemas.offers import StrategyResult
from schemas.records.runs import Outcome, RunStatus
from schemas.scenarios import DayScenarios
from schemas.settings.farm import Farm
from schemas.settings.root import Settings
from schemas.settings.strategy import MEDIAN_FORECAST, Strategy
from schemas.tables.farm import validated
from tasks.farm.explanation import Explainer, median_without_outages
from tasks.farm.tables import FallbackOffer, Offered, offer_tables, scenario_tables
from tasks.forecast.forecaster import DayForecast, forecast_day
from tasks.forecast.scores import forecast_table
from tasks.offers.farm_offer import day_optimiser, make_offer, median_offer
from tasks.one_thread import one_thread
from tasks.scenarios.build import draw_scenarios

_WIDE_GAP = 0.02
_Value = TypeVar("_Value")


class DayCase(Protocol):
    """What the steps need that a farm shares with other assets."""

    @property
    def history(self) -> FarmHistory: ...

    @property
    def settings(self) -> Settings: ...


@dataclass(frozen=True, eq=False)
class FarmCase:
    """All that a farm's day depends on."""

    history: FarmHistory
    farm: Farm
    settings: Settings


@dataclass(frozen=True, eq=False)
class Timed(Generic[_Value]):
    """A step's result, and the seconds that it took."""

    value: _Value
    seconds: float


@dataclass(frozen=True)
class NoForecast:
    """Takes the place of a forecast or of scenarios that could not be made."""

    cause: str


def offer_day(case: FarmCase) -> Outcome:
    """All the steps in one call. The daily flow runs the same ones as Prefect tasks."""
    paths = scenarios(case, forecast(case))
    return validate(case, paths, solve(case, paths, case.settings.strategies))


def forecast(case: FarmCase) -> Timed[DayForecast | NoForecast]:
    """Predictive distributions of the day's prices and output."""
    inputs = case.history, case.farm, case.settings.forecast
    fallbacks = case.settings.operations.fallbacks
    return forecasting(case, lambda: forecast_day(*inputs, fallbacks=fallbacks))


def scenarios(
    case: DayCase, predicted: Timed[DayForecast | NoForecast]
) -> Timed[DayScenarios | NoForecast]:
    """Paths drawn from the forecast, and their reduction. The seconds include the forecast's."""
    day = predicted.value
    if isinstance(day, NoForecast):
        return Timed(day, predicted.seconds)

    def draw() -> DayScenarios:
        median = median_without_outages(day, case.history)
        paths = draw_scenarios(day, case.settings.scenarios)
        return replace(paths, median_without_outages_mw=median)

    drawn = forecasting(case, draw)
    return Timed(drawn.value, predicted.seconds + drawn.seconds)


def solve(
    case: FarmCase, paths: Timed[DayScenarios | NoForecast], strategies: Sequence[Strategy]
) -> list[Timed[Offered]]:
    """Each strategy's offer, or a fallback offer for one that cannot be solved."""
    drawn, settings = paths.value, case.settings
    if isinstance(drawn, NoForecast):
        return [timed(partial(_fall_back, case, each, None, drawn.cause)) for each in strategies]
    problem = case.farm, case.history.day, drawn, settings.solver, settings.metrics
    optimiser = cache(partial(day_optimiser, *problem))

    def offer(strategy: Strategy) -> Offered:
        try:
            return make_offer(strategy, *problem, optimiser())
        except Exception as error:
            return unsolved(case, paths, strategy, error).value

    return [timed(partial(offer, each)) for each in strategies]


def unsolved(
    case: FarmCase, paths: Timed[DayScenarios | NoForecast], strategy: Strategy, error: Exception
) -> Timed[Offered]:
    """The fallback offer for a strategy whose solve failed."""
    drawn = paths.value if isinstance(paths.value, DayScenarios) else None
    return timed(lambda: _fall_back(case, strategy, drawn, f"the solve failed ({reason(error)})"))


def validate(
    case: FarmCase, paths: Timed[DayScenarios | NoForecast], offers: Sequence[Timed[Offered]]
) -> Outcome:
    """The farm's `outcome`, with the reasons for the offer to send and a check of its range."""
    offers = [*offers, *median_to_send(case, paths)]
    send, drawn = case.settings.strategy_to_send(case.farm), paths.value
    found, results = outcome(case, paths, offers), [each.value for each in offers]
    sent = next((each for each in results if each.strategy.name == send), None)
    if isinstance(drawn, NoForecast) or sent is None or sent.status in ("fallback", "failed"):
        return found
    explainer = Explainer(case.farm, case.history.day, drawn, case.settings, sent, results)
    notes, tables = explainer.range_notes(), {}
    try:
        tables = validated(timed(explainer.tables).value)
    except Exception as error:  # The offers matter more than their explanation.
        notes += (f"The offer to send could not be explained ({reason(error)}).",)
    return replace(found, tables={**found.tables, **tables}, notes=(*found.notes, *notes))


def median_to_send(case: FarmCase, paths: Timed[DayScenarios | NoForecast]) -> list[Timed[Offered]]:
    """The median forecast as one more offer, if the farm sends it and no strategy has its name."""
    names = [strategy.name for strategy in case.settings.strategies]
    if case.farm.send != MEDIAN_FORECAST or MEDIAN_FORECAST in names:
        return []
    strategy = Strategy.model_construct(name=MEDIAN_FORECAST, risk=MEDIAN_FORECAST)

    def offer() -> Offered:
        if isinstance(drawn := paths.value, NoForecast):
            return _fall_back(case, strategy, None, drawn.cause)
        made = median_offer(case.history, case.farm, drawn, case.settings.metrics)
        return FallbackOffer(strategy, None, *made, label=MEDIAN_FORECAST)

    return [timed(offer)]


def outcome(
    case: DayCase, paths: Timed[DayScenarios | NoForecast], offers: Sequence[Timed[Offered]]
) -> Outcome:
    """The day's rows, checked by Pandera, with its status and its notes for the trader."""
    history, results = case.history, [each.value for each in offers]
    tables = offer_tables(results, history.day, case.settings.metrics)
    notes, seed = list(history.notes), None
    degraded = [_timed_out(result) for result in results if result.status == "time_limit"]
    if isinstance(drawn := paths.value, DayScenarios):
        tables |= scenario_tables(drawn, history.day)
        tables["forecast_history"] = timed(lambda: forecast_table(history, drawn)).value
        notes, seed = [*notes, *drawn.notes], drawn.seed
        degraded += [
            f"The {model.variable} forecast fell back to {model.model}: {model.fallback_reason}"
            for model in drawn.models
            if model.fallback_reason
        ]
    notes += degraded
    notes += [
        f"{each.strategy.name}: solver.node_limit ended the search with a gap of {each.gap:.1%}."
        for each in results
        if isinstance(each, StrategyResult) and each.status == "node_limit" and each.gap > _WIDE_GAP
    ]
    notes += [f"{result.strategy.name}: {result.note}" for result in results if result.note]
    status = _status(results, degraded=bool(degraded))
    timings = {"forecast": paths.seconds}
    timings |= {f"solve {each.value.strategy.name}": each.seconds for each in offers}
    return Outcome(
        status,
        {} if status is RunStatus.FAILED else validated(tables),
        tuple(dict.fromkeys(notes)),
        seed,
        {name: round(seconds, 3) for name, seconds in timings.items()},
    )


def timed(work: Callable[[], _Value]) -> Timed[_Value]:
    """Run a step on one thread, so that its result does not depend on the machine."""
    started = time.perf_counter()
    with one_thread():
        return Timed(work(), time.perf_counter() - started)


def forecasting(case: DayCase, work: Callable[[], _Value]) -> Timed[_Value | NoForecast]:
    """Run a step of the forecast. If fallbacks are on, a model's failure gives `NoForecast`."""

    def attempt() -> _Value | NoForecast:
        try:
            return work()
        except Exception as error:
            if (
                isinstance(error, HistoryError | InputError)
                or not case.settings.operations.fallbacks
            ):
                raise
            return NoForecast(f"the forecast failed ({reason(error)})")

    return timed(attempt)


def _fall_back(
    case: FarmCase, strategy: Strategy, drawn: DayScenarios | None, cause: str
) -> FallbackOffer:
    """An offer of the median output, or no offer if fallbacks are off or impossible."""
    if not case.settings.operations.fallbacks:
        return FallbackOffer(strategy, f"No offer: {cause}.")
    try:
        made = median_offer(case.history, case.farm, drawn, case.settings.metrics)
    except HistoryError as error:
        return FallbackOffer(strategy, f"No offer: {cause}. {error}")
    return FallbackOffer(strategy, f"Fallback offer of the median wind: {cause}.", *made)


def _timed_out(result: Offered) -> str:
    assert isinstance(result, StrategyResult)
    return (
        f"{result.strategy.name}: The solve ran out of time with a gap of {result.gap:.2%}, so "
        "this is only the best offer found. Raise solver.time_limit."
    )


def _status(results: list[Offered], *, degraded: bool) -> RunStatus:
    offered = [result.offer is not None for result in results]
    if not all(offered):
        return RunStatus.PARTIAL if any(offered) else RunStatus.FAILED
    if degraded or any(result.status == "fallback" for result in results):
        return RunStatus.FALLBACK
    return RunStatus.OK
