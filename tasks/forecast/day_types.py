"""Weekdays and the six NERC holidays, on which US power markets behave as on a Sunday."""

import datetime as dt
from functools import cache

import numpy as np
from pandas.tseries import holiday

from schemas.scenarios import Floats
from tasks.forecast.timeline import Timeline

_NERC_HOLIDAYS = (
    holiday.Holiday("New Year's Day", month=1, day=1, observance=holiday.sunday_to_monday),
    holiday.USMemorialDay,
    holiday.Holiday("Independence Day", month=7, day=4, observance=holiday.sunday_to_monday),
    holiday.USLaborDay,
    holiday.USThanksgivingDay,
    holiday.Holiday("Christmas Day", month=12, day=25, observance=holiday.sunday_to_monday),
)
_SATURDAY, _SUNDAY, _MONDAY, _FRIDAY = 5, 6, 0, 4


def day_types(timeline: Timeline) -> Floats:
    """(hours, 4) centred indicators: Saturday, Sunday or holiday, Monday, Friday."""
    last = timeline.delivery_day.date
    dates = [last - dt.timedelta(days=age) for age in reversed(range(timeline.days))]
    kinds = np.array(
        [_SUNDAY if date in _holidays(date.year) else date.weekday() for date in dates]
    )
    return (kinds[timeline.day, None] == [_SATURDAY, _SUNDAY, _MONDAY, _FRIDAY]) - 1 / 7


@cache
def _holidays(year: int) -> frozenset[dt.date]:
    span = (f"{year}-01-01", f"{year}-12-31")
    return frozenset(day.date() for rule in _NERC_HOLIDAYS for day in rule.dates(*span))
