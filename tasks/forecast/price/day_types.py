"""The calendar of prices: weekdays, and public holidays, on which markets behave as on a Sunday."""

import datetime as dt
from functools import cache

import numpy as np
from numpy.typing import NDArray
from pandas.tseries import holiday

from schemas.markets import public_holidays
from schemas.scenarios import Floats
from tasks.forecast.history.timeline import Timeline

_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
# Load in the United States hardly falls on the other federal holidays.
_NERC_HOLIDAYS = (
    holiday.Holiday("New Year's Day", month=1, day=1, observance=holiday.sunday_to_monday),
    holiday.USMemorialDay,
    holiday.Holiday("Independence Day", month=7, day=4, observance=holiday.sunday_to_monday),
    holiday.USLaborDay,
    holiday.USThanksgivingDay,
    holiday.Holiday("Christmas Day", month=12, day=25, observance=holiday.sunday_to_monday),
)


def day_types(timeline: Timeline) -> Floats:
    """(days, 4) centred indicators: Saturday, Sunday or holiday, Monday, Friday."""
    weekdays = np.array([date.weekday() for date in _dates(timeline)])
    kinds = np.where(_is_holiday(timeline), _SUNDAY, weekdays)
    return (kinds[:, None] == [_SATURDAY, _SUNDAY, _MONDAY, _FRIDAY]) - 1 / 7


def special_days(timeline: Timeline) -> Floats:
    """(days, 2) indicators for Monday to Friday: a holiday; 24 December to 1 January."""
    dates = _dates(timeline)
    working = np.array([date.weekday() < _SATURDAY for date in dates])
    year_end = [not (1, 1) < (date.month, date.day) < (12, 24) for date in dates]
    return np.column_stack([_is_holiday(timeline), year_end]) * working[:, None].astype(float)


def _dates(timeline: Timeline) -> list[dt.date]:
    last = timeline.delivery_day.date.toordinal()
    return [dt.date.fromordinal(day) for day in range(last - timeline.days + 1, last + 1)]


def _is_holiday(timeline: Timeline) -> NDArray[np.bool_]:
    country = timeline.delivery_day.market.holidays
    return np.array([date in _holidays(country, date.year) for date in _dates(timeline)])


@cache
def _holidays(country: str | None, year: int) -> frozenset[dt.date]:
    if country is None:
        return frozenset()
    if country == "US":
        span = (f"{year}-01-01", f"{year}-12-31")
        return frozenset(day.date() for rule in _NERC_HOLIDAYS for day in rule.dates(*span))
    return frozenset(public_holidays(country, year))
