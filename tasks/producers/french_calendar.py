"""Weekdays and French public holidays, as they bear on demand."""

from functools import cache

import holidays
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.scenarios import Floats

_MONDAY, _TUESDAY, _THURSDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 1, 3, 4, 5, 6


def day_types(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Equal for like days: Tuesday to Thursday are one type, and a holiday counts as a Sunday."""
    weekday = dates.day_of_week.to_numpy()
    midweek = (weekday >= _TUESDAY) & (weekday <= _THURSDAY)
    return np.select([_is_holiday(dates), midweek], [_SUNDAY, _TUESDAY], weekday)


def calendar_terms(dates: pd.DatetimeIndex) -> Floats:
    """Indicators of shape (days, terms). A holiday starts from the Sunday term, so that the first
    one in a short history is still forecast as a day off."""
    one_day = pd.Timedelta(days=1)
    weekday, holiday = dates.day_of_week.to_numpy(), _is_holiday(dates)
    after_holiday, before_holiday = _is_holiday(dates - one_day), _is_holiday(dates + one_day)
    working = (weekday < _SATURDAY) & ~holiday
    bridge = working & (
        ((weekday == _MONDAY) & before_holiday) | ((weekday == _FRIDAY) & after_holiday)
    )
    terms = [
        (weekday == _SUNDAY) | holiday,
        (weekday == _SATURDAY) & ~holiday,
        working & (weekday == _FRIDAY),
        (weekday == _MONDAY) | after_holiday,
        (weekday == _SUNDAY) | (holiday & (weekday == _MONDAY)),
        holiday & (weekday < _SATURDAY),
        bridge,
        working & (dates.month == 12) & (dates.day >= 24),
    ]
    return np.column_stack(terms).astype(float)


def difficulty(dates: pd.DatetimeIndex) -> Floats:
    """The factor by which forecast errors are larger on a holiday, and on the day after it."""
    after_holiday = _is_holiday(dates - pd.Timedelta(days=1))
    return np.select([_is_holiday(dates), after_holiday], [2.0, 1.5], 1.0)


def _is_holiday(dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
    days = [day for year in range(dates[0].year, dates[-1].year + 1) for day in _holidays(year)]
    return np.isin(dates.to_numpy("datetime64[D]"), np.array(days, dtype="datetime64[D]"))


@cache
def _holidays(year: int) -> tuple[str, ...]:
    return tuple(day.isoformat() for day in holidays.country_holidays("FR", years=year))
