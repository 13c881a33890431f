"""The terms of the price regression: lags, daily summaries, the calendar and the regressors.

Each term has the shape (days, 24) or (days, 1), is of about unit size, and holds only what was
known, with data as old as today's, before its day.
"""

from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.history.series import Series, hourly_means
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.price.day_types import day_types, special_days

_LEVEL_DAYS = 7
_HOURS = np.arange(24)
_CALENDAR_SIZE = 3
"""Calendar terms are scaled up, which lowers their ridge penalty: their days are few."""


@dataclass(frozen=True, eq=False)
class PriceTerms:
    level: Floats
    """(days, 24): each hour's mean score of the last week or two."""
    unit: float
    """The mean distance of a score from that level."""
    volatility: Floats
    """(days, 1): that distance on recent days, in `unit`."""
    linear: list[Floats]
    summary: Floats
    """(days, count): a few terms by which two days are judged alike."""


def price_terms(series: Series, scores: Floats, regressors: list[Floats]) -> PriceTerms:
    """`scores`, which hold no NaN, and `regressors` are by hour; `series` sets their age."""
    timeline, lag = series.timeline, series.lag
    by_day = scores[timeline.slots]
    level = _mean_before(by_day, _LEVEL_DAYS, lag)
    distance = np.abs(by_day - level)
    unit = float(distance[:-lag].mean()) + 1e-9
    volatility = (_mean_before(_daily(distance), 10, lag) / unit).clip(0.1)

    def departure(values: Floats) -> Floats:
        return (values - level) / unit

    week = lag + -lag % 7
    last_day = _before(by_day, lag)
    last, *older = map(
        departure,
        (
            last_day,
            _before(by_day, lag + 1),
            _before(by_day, lag + 2),
            _before(by_day, week),
            _mean_before(by_day, 2, lag),
            _mean_before(by_day, 30, lag),
            (_before(by_day, week + 7) + _before(by_day, week + 14)) / 2,
        ),
    )
    newest = (timeline.slots[:, :1] - series.gap - 1 - np.arange(3)).clip(0)
    last_hours = (scores[newest] - level[:, timeline.clock[newest[-1]]]) / unit
    last_hour = last_hours[:, :1]
    shape = (level - _daily(level)) / unit
    trend = (_daily(level) - _mean_before(_daily(level), 120, 1)) / unit
    extremes = [
        (extreme(last_day, axis=1) - extreme(level, axis=1))[:, None] / unit
        for extreme in (np.min, np.max)
    ]
    saturday, sunday, monday, *_ = calendar = _calendar(timeline, lag, week)
    weekend = saturday + sunday
    linear = [
        *(last, *older, *map(_daily, older[:-1]), older[0][:, -1:]),
        *(_neighbour(last, -1), _neighbour(last, 1), *_columns(block_means(last, 6)), *extremes),
        *(last_hour, *_columns(last_hours[:, 1:] - last_hour)),
        *(shape - shape.mean(axis=0), trend, np.ones((timeline.days, 1))),
        *(_CALENDAR_SIZE * indicator for indicator in calendar),
        *(saturday * shape, sunday * shape, weekend * last, weekend * older[2]),
        *(monday * term for term in (shape, last, last_hour, older[1])),
    ]
    summary = [
        0.7 * block_means(last, 8),
        0.7 * block_means(level - level[-200:].mean(), 2) / unit,
        *(_CALENDAR_SIZE * indicator for indicator in calendar[:3]),
        2 * volatility,
    ]
    for regressor in regressors:
        terms, blocks = _regressor_terms(regressor[timeline.slots], lag, volatility - 1, weekend)
        linear += terms
        summary += blocks
    return PriceTerms(level, unit, volatility, linear, np.hstack(summary))


def block_means(by_day: Floats, blocks: int) -> Floats:
    """(days, blocks): the means over equal parts of the day."""
    return by_day.reshape(len(by_day), blocks, -1).mean(axis=2)


def _calendar(timeline: Timeline, lag: int, week: int) -> list[Floats]:
    """Day types, then special days, and whether a day that lags come from was off or a Monday."""
    # Special days keep the full penalty: one odd holiday must not decide the next.
    types = _columns(day_types(timeline))
    special = _columns(special_days(timeline) / _CALENDAR_SIZE)
    lagged = [_before(special[0], lag), _before(special[0], week), _before(types[2], lag)]
    return [*types, *special, *lagged]


def _regressor_terms(
    by_day: Floats, lag: int, turbulence: Floats, weekend: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Its departures from recent days, on the day and on those of the price's lags; a summary."""
    known = np.isfinite(by_day)
    by_day = np.where(known, by_day, hourly_means(by_day))
    level = _mean_before(by_day, _LEVEL_DAYS, lag)
    unit = (by_day - level)[known].std() + 1e-9
    today, last, *older = (
        ((values - level) / unit).clip(-5, 5)
        for values in (
            by_day,
            *(_before(by_day, days) for days in (lag, lag + 1, lag + -lag % 7)),
            *(_mean_before(by_day, days, lag) for days in (2, 30)),
        )
    )
    height = (by_day - _mean_before(_daily(by_day), 60, 1)) / (by_day[known].std() + 1e-9)
    parts = today, last, last[:, -1:], last[:, 18:], today[:, :6], today[:, 17:21]
    terms = [today, last, *older, _neighbour(today, -2), _neighbour(today, 2), *map(_daily, parts)]
    # The supply curve is steeper in turbulent weeks and at its ends.
    for each in (today, last):
        terms += [each * turbulence, each * height, (each**2 - known) / 2]
    return [*terms, today * weekend], [block_means(each, 4) for each in (today, last, height)]


def _before(by_day: Floats, days: int) -> Floats:
    """Each day's row of that many days earlier; the first row where there is none."""
    return by_day[(np.arange(len(by_day)) - days).clip(0)]


def _mean_before(by_day: Floats, half_life_days: float, lag: int) -> Floats:
    """The exponentially weighted mean up to `lag` days earlier, seeded with the first days'."""
    from scipy.signal import lfilter  # slow to load

    seed = by_day[:-lag][:14].mean(axis=0)
    table = np.vstack([np.tile(seed, (2 + lag, 1)), by_day[:-lag]])
    decay = [1, -(0.5 ** (1 / half_life_days))]
    weights = lfilter([1], decay, np.ones(len(table)))
    return (lfilter([1], decay, table, axis=0) / weights[:, None])[2:]


def _neighbour(by_day: Floats, hours: int) -> Floats:
    return by_day[:, (_HOURS + hours).clip(0, 23)]


def _daily(by_day: Floats) -> Floats:
    return by_day.mean(axis=1, keepdims=True)


def _columns(table: Floats) -> list[Floats]:
    return list(table.T[:, :, None])
