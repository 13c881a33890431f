"""A farm's prices and output as they turned out, without readings that cannot be true."""

import datetime as dt

import numpy as np
import pandas as pd

from flows._inputs.farm_inputs import imbalance_prices, price_keys
from flows._inputs.farm_wind import FarmWind, farm_wind
from schemas.capacity import available_capacity, available_share
from schemas.inputs import Kind
from schemas.markets import MARKETS, DeliveryDay, Market
from schemas.settings.farm import Farm
from tasks.forecast.power.unconstrained_output import IMPOSSIBLE_SHARE
from warehouse.inputs.latest import latest_means
from warehouse.inputs.versions import by_interval, interval_means, precedence, stored_rows
from warehouse.storage.connection import Connection

_DAY = dt.timedelta(days=1)
_IDLE, _WEEK = 0.02, 7
_SHORTEST_JUDGED_MINUTES = 5
"""A meter that counts whole units makes single minutes jump, so a reading is judged as if its
energy were spread over at least this long."""


def farm_actuals(
    connection: Connection,
    farm: Farm,
    start: dt.datetime,
    end: dt.datetime,
    market: Market | None = None,
    min_coverage: float = 1.0,
) -> pd.DataFrame:
    """The latest prices and output for each market interval in [start, end).

    No interval's values depend on the span that is asked for. Scaled or modelled wind stays within
    what outages leave. The farm's own meter counts as read, and nights that it leaves out count as
    an estimated 0. `market` may be left out for a built-in one.

    Returns
    -------
    A frame by interval start, with these columns.

    da_price, rt_price, wind_mw
        NaN where sound data cover less than `min_coverage` of the interval.
    imbalance_gap
        The shortfall price less the surplus price; 0 where only one price is published.
    estimated
        Whether a price is provisional, or a value is the mean of only part of the interval.
    misread_mw
        A reading that was left out for being far beyond capacity; NaN where there is none.

    Raises InputError if the warehouse lacks one of the farm's series.
    """
    market = market or MARKETS[farm.market]
    starts, minutes = market.intervals(start, end), market.interval_minutes
    estimated = np.zeros(len(starts), dtype=bool)

    def covered(rows: pd.DataFrame, *, is_price: bool) -> pd.DataFrame:
        rows = rows[rows["minutes"] / minutes >= min_coverage]
        in_doubt = (rows["minutes"] < minutes) | ((rows["revision"] == 0) & is_price)
        estimated[starts.isin(rows.loc[in_doubt, "interval_start"])] = True
        return rows

    prices = {
        key.stage: by_interval(
            covered(latest_means(connection, key, starts, minutes), is_price=True)
        )
        for key in price_keys(connection, farm)
    }
    real_time, gap = imbalance_prices(prices)
    wind = farm_wind(connection, farm)
    readings, misread = _sound_readings(connection, wind, starts, minutes)
    output = wind.output(covered(readings, is_price=False), checked=False).reindex(starts)
    if not wind.is_metered:
        output *= available_share(farm, market, starts)
        output = output.clip(0, available_capacity(farm, market, starts))
    elif output.hasnans:
        nights = _nights(connection, wind, market, starts[output.isna()]).reindex(starts)
        output, estimated = nights.fillna(output), estimated | nights.notna().to_numpy()
    return pd.DataFrame(index=starts).assign(
        da_price=prices["da"],
        rt_price=real_time,
        wind_mw=output,
        imbalance_gap=0.0 if gap is None else gap.reindex(starts, fill_value=0.0),
        estimated=estimated,
        misread_mw=misread,
    )


def _sound_readings(
    connection: Connection, wind: FarmWind, starts: pd.DatetimeIndex, minutes: int
) -> tuple[pd.DataFrame, pd.Series]:
    """Rows like those of `latest_means` but without impossible readings, and those by interval.

    Readings are judged before they are averaged, since a mean would hide a short spike.
    """
    rows = stored_rows(connection, wind.key, starts, minutes, wind.sources(starts))
    ranks = precedence(rows, rows.revision, rows.issued)
    limit = IMPOSSIBLE_SHARE * (wind.farm.wind.rated_mw or wind.farm.capacity_mw)
    size = np.abs(rows.value) * np.minimum(rows.minutes / _SHORTEST_JUDGED_MINUTES, 1)
    impossible = (size > limit) & (wind.key.kind == Kind.WIND)
    means = interval_means(rows, ranks, starts, minutes)
    if not impossible.any():
        return means, pd.Series(np.nan, starts)

    def mean_of(values: np.ndarray) -> pd.Series:
        # Every row stays in place, so that an older version cannot stand in for a bad reading.
        return interval_means(rows._replace(value=values), ranks, starts, minutes)["value"]

    share = mean_of(impossible.astype(float))
    misread = means.assign(value=mean_of(rows.value * impossible) / share)[share > 0]
    sound = means.assign(
        value=mean_of(rows.value * ~impossible) / (1 - share),
        minutes=(means["minutes"] * (1 - share)).round(),
    )
    return sound[sound["minutes"] > 0], by_interval(misread)


def _nights(
    connection: Connection, wind: FarmWind, market: Market, gaps: pd.DatetimeIndex
) -> pd.Series:
    """`_across_nights` for each day with gaps, judged on the week before it and the day after."""
    days = [DeliveryDay(market, date) for date in sorted({*gaps.tz_convert(market.zone).date})]
    before, minutes = (_WEEK + 1) * _DAY, market.interval_minutes
    around = market.intervals(days[0].start - before, days[-1].end + _DAY)
    rows = _sound_readings(connection, wind, around, minutes)[0]
    read = rows.set_index("interval_start").reindex(around)
    filled = []
    for day in days:
        near = read[(around >= day.start - before) & (around < day.end + _DAY)]
        filled.append(_across_nights(near["value"], near["minutes"] / minutes, minutes))
    return pd.concat(each.reindex(day.intervals) for each, day in zip(filled, days, strict=True))


def _across_nights(readings: pd.Series, coverage: pd.Series, minutes: int) -> pd.Series:
    """MW where a solar meter left the night out: 0, or at dawn and dusk the energy that it read.

    `coverage` is the share of each interval behind `readings`. Nights are times of day without
    output throughout a week in which the plant produced on most days, and gaps within an hour of
    them. A later reading shows that the data had not merely ended. NaN everywhere else.
    """
    produces = readings > _IDLE * readings.rolling(f"{_WEEK}D").max()
    date = readings.index.normalize()
    time = readings.index - date
    at_this_time = produces.groupby(time).transform(lambda days: days.rolling(_WEEK).sum())
    good_days = produces.groupby(date).any().rolling(_WEEK).sum().reindex(date).to_numpy()
    is_gap = readings.isna() & readings.bfill().notna()
    dark = is_gap & (at_this_time == 0) & (good_days >= _WEEK - 2)

    def beside(marks: pd.Series) -> pd.Series:
        return marks.shift(1, fill_value=False) | marks.shift(-1, fill_value=False)

    for _ in range(60 // minutes):
        dark |= is_gap & beside(dark)
    return (readings * coverage).where((coverage < 1) & beside(dark)).mask(dark, 0.0)
