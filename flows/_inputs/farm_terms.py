"""A farm's settings as they bear on one day: for its run, and later for its settlement."""

import contextlib
import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from schemas.capacity import on_market_clock
from schemas.errors import InputError
from schemas.markets import DeliveryDay
from schemas.settings import Settings
from schemas.settings.farm import Farm, Outage
from tasks.ingest.power_curve import read_power_curve


def farm_on(
    settings: Settings, farm: Farm, day: DeliveryDay, known_by: dt.datetime | None = None
) -> Farm:
    """The farm that a run for `day` computes with, records and fingerprints.

    It has only the outages that touch the day or its history, and were known by the run's cutoff
    or `known_by`. Its power curve is written out, so that the run can be settled without the file.
    """
    first = DeliveryDay(day.market, day.date - dt.timedelta(days=settings.forecast.history_days))
    cutoff, market = known_by or settings.cutoff(day), day.market
    outages = tuple(
        outage
        for outage in _touching(farm.outage, first, day.end)
        if outage.known_at is None or on_market_clock(outage.known_at, market) <= cutoff
    )
    farm = farm.model_copy(update={"outage": outages})
    if farm.wind.power_curve:
        with contextlib.suppress(InputError):  # reading the history reports it, as a failed run
            return _with_curve(farm, farm.wind.power_curve)
    return farm


def trips_to_settle(
    today: Farm | None, applied: Sequence[Outage], *, drop_unlisted: bool = False
) -> tuple[Outage, ...]:
    """The unplanned outages (those with `known_at`) that cap scaled or modelled output.

    A run knew them in part or not at all, so one that `today` lists corrects any that was
    `applied` with the same start. One that is no longer listed stays unless `drop_unlisted` is
    set, and a farm that has been removed from the settings keeps all of its own.
    """
    trips = [outage for outage in applied if outage.known_at]
    if today is None:
        return tuple(trips)
    starts = {outage.start for outage in today.outage}
    listed = [outage for outage in today.outage if outage.known_at]
    corrected = {outage.start for outage in listed}
    kept = [
        trip
        for trip in trips
        if trip.start not in corrected and (trip.start in starts or not drop_unlisted)
    ]
    return *kept, *listed


def within_month(outages: Sequence[Outage], day: DeliveryDay) -> tuple[Outage, ...]:
    """Those that touch the day's month, so that a new outage leaves other months settled."""
    first = day.date.replace(day=1)
    after = (first + dt.timedelta(days=31)).replace(day=1)
    return _touching(outages, DeliveryDay(day.market, first), DeliveryDay(day.market, after).start)


def farm_to_settle(
    settings: Settings, recorded: Farm, today: Farm | None, trips: Sequence[Outage]
) -> Farm:
    """The farm as the run stored it, with these unplanned outages in place of those that it knew.

    Release 0.1 stored only the path of a power curve, so the file is read again. Raises InputError
    if it is gone.
    """
    planned = (outage for outage in recorded.outage if not outage.known_at)
    farm = recorded.model_copy(update={"outage": (*planned, *trips)})
    path = recorded.wind.power_curve
    if path is None:
        return farm
    return _with_curve(farm, path if path.is_file() else _moved_curve(settings, today, path))


def _touching(
    outages: Sequence[Outage], first: DeliveryDay, end: dt.datetime
) -> tuple[Outage, ...]:
    return tuple(
        outage
        for outage in outages
        if on_market_clock(outage.start, first.market) < end
        and on_market_clock(outage.end, first.market) > first.start
    )


def _moved_curve(settings: Settings, today: Farm | None, path: Path) -> Path:
    """The file of the same name that the farm uses today, or that moved with the warehouse."""
    beside = [Path(settings.warehouse.parent, *path.parts[n:]) for n in range(1, len(path.parts))]
    for candidate in (today and today.wind.power_curve, *beside):
        if candidate and candidate.name == path.name and candidate.is_file():
            return candidate
    raise InputError(
        f"the power curve {path} that the run used is gone. Put it back, or beside the warehouse"
    )


def _with_curve(farm: Farm, path: Path) -> Farm:
    curve = read_power_curve(path)
    points = tuple(zip(curve.speed_m_s.tolist(), curve.fraction.tolist(), strict=True))
    wind = farm.wind.model_copy(update={"power_curve": None, "power_curve_points": points})
    return farm.model_copy(update={"wind": wind})
