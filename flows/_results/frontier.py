"""Sweeping risk settings over a farm's day or a scenario file. It needs no Prefect."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

from flows._runtime.progress import progress
from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.markets import DeliveryDay
from schemas.records.frontier import Frontier, FrontierSource, Sweep
from schemas.settings import Settings
from schemas.settings.farm import Economics, Farm
from schemas.settings.strategy import MetricSettings, SolverSettings
from tasks.ingest.scenario_file import read_scenarios
from tasks.offers.farm_offer import day_case, day_solver
from tasks.offers.optimise import OfferCase
from tasks.offers.sweep import (
    compare_strategies,
    rows_of,
    some_periods,
    strategies_of,
    sweep_scenarios,
)
from tasks.one_thread import one_thread
from tasks.report.wording import hour_endings, interval_endings
from tasks.scenarios import build_scenarios, reduce_scenarios
from warehouse.reports.results import latest_run_date
from warehouse.storage.connection import reading


@dataclass(frozen=True)
class SweepCase:
    """The offer problem of a sweep, with the labels for its output."""

    source: FrontierSource
    case: OfferCase
    periods: tuple[str, ...]
    hours: tuple[str, ...]
    """For each period, the name by which `--hour` picks it."""
    notes: tuple[str, ...] = ()
    currency: str | None = None


def day_sweep_case(settings: Settings, date: dt.date | None, farm_name: str | None) -> SweepCase:
    """The day's paths rebuilt as `run` would build them now, with the fresh ones that judge."""
    from flows._inputs.farm_inputs import farm_history
    from flows._inputs.outages import farm_as_known

    farm = _farm(settings, farm_name)
    with reading(settings.warehouse) as connection:
        date = date or latest_run_date(connection, ["farm"], farm.name)
        if date is None:
            raise InputError(f"{farm.name} has no run yet. Name a delivery day with --date.")
        day = DeliveryDay(settings.markets[farm.market], date)
        farm = farm_as_known(connection, settings, farm, day)
        history = farm_history(connection, settings, farm, day)
    with one_thread():  # as in the daily job, so that the paths are the same
        scenarios = build_scenarios(
            history,
            farm,
            settings.forecast,
            settings.scenarios,
            fallbacks=settings.operations.fallbacks,
        )
    notes = [model.fallback_reason for model in scenarios.models if model.fallback_reason]
    if settings.battery_of(farm.name):
        notes.append("These offers leave out the farm's battery and the limit of their connection.")
    return SweepCase(
        FrontierSource(farm.name, date),
        day_case(farm, day, scenarios),
        tuple(hour_endings(day) if day.market.interval_minutes == 60 else interval_endings(day)),
        tuple(hour_endings(day)),
        tuple(dict.fromkeys((*history.notes, *scenarios.notes, *notes))),
        day.market.currency,
    )


def file_sweep_case(
    path: Path, capacity_mw: float, penalty: float, period_hours: float = 1.0
) -> SweepCase:
    """The file's model as `solve` states it: no rounding, and no limit but capacity."""
    file = read_scenarios(path)
    economics = Economics(surplus_penalty=penalty, shortfall_penalty=penalty)
    scenarios = replace(file.scenarios, period_hours=period_hours)
    case = OfferCase(scenarios, economics, capacity_mw, move_benchmark=True)
    return SweepCase(
        FrontierSource(scenario_file=str(path.resolve())), case, file.periods, file.periods
    )


def sweep_frontier(
    swept: SweepCase, sweep: Sweep, solver: SolverSettings, levels: MetricSettings
) -> Frontier:
    strategies = strategies_of(sweep)
    if sweep.hour is not None:
        swept = _one_hour(swept, sweep.hour)
    case = replace(swept.case, fresh=None) if sweep.in_sample else swept.case
    counts = sweep.scenario_counts
    if counts and not 1 <= min(counts) <= max(counts) <= len(case.scenarios):
        raise InputError(f"--scenarios must be from 1 to the {len(case.scenarios):,} there are.")
    points = (
        sweep_scenarios(case, strategies, counts, reduce_scenarios, solver, levels)
        if counts
        else compare_strategies(case, strategies, day_solver(solver, swept.case), levels)
    )
    notes = swept.notes
    if counts and case.fresh is None:
        notes += ("The kept scenarios are among those on which each offer is judged.",)
    rows, offers = [], []
    with progress("Sweeping", len(strategies) * max(len(counts), 1)) as tracker:
        for row, offer in rows_of(points, levels):
            rows.append(row)
            offers.append(offer)
            tracker.advance()
    return Frontier(swept.source, tuple(rows), tuple(offers), swept.periods, notes, swept.currency)


def _farm(settings: Settings, name: str | None) -> Farm:
    farms = {farm.name: farm for farm in settings.farms}
    if not farms:
        raise InputError("The settings have no [[farm]]. Add one, or name a scenario file.")
    if name is None and len(farms) > 1:
        raise InputError(f"Choose a farm with --farm: {', '.join(map(repr, farms))}.")
    name = name or next(iter(farms))
    check_name("farm", name, farms)
    return farms[name]


def _one_hour(swept: SweepCase, hour: str) -> SweepCase:
    """A file's period by its label; a day's hour as `18`, `HE18`, or `2*` when it repeats."""
    if swept.source.farm:
        digits, star, _ = hour.upper().removeprefix("HE").partition("*")
        hour = f"HE{digits.zfill(2)}{star}"
    check_name("hour", hour, dict.fromkeys(swept.hours))
    periods = [period for period, name in enumerate(swept.hours) if name == hour]
    return replace(
        swept,
        source=replace(swept.source, hour=hour),
        case=some_periods(swept.case, periods),
        periods=tuple(swept.periods[period] for period in periods),
    )
