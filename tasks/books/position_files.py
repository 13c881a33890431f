"""Reading files of awards and of trades."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay, Market
from schemas.scenarios import Floats
from tasks.books.timed_rows import DeskFile
from tasks.ingest.layouts.own.units import fits_currency, price_scale, unit_of, units_in
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.strict import finish

Deals: TypeAlias = Literal["awards", "trades"]

_VOLUME_WORDS = ("volume", "quantity", "qty", "award", "awarded", "cleared")
_PURCHASES, _SALES = ("buy", "b", "bought", "purchase"), ("sell", "s", "sold", "sale")
_INTRADAY_PRICE_LIMIT = 10_000
"""Or a multiple of the auction's cap, for a currency of small units."""
_HOURLY_AFTER = 20
"""So many awards, all on the hour, are hours and not the first quarters of hours."""
_SLACK_MW = 1e-6


@dataclass(frozen=True)
class Seller:
    """What an asset's awards and trades are checked against."""

    market: Market
    least_mw: float
    """The lowest possible award: 0, or less for an asset that can buy."""
    most_mw: float


def read_deals(
    path: Path, deals: Deals, sellers: Mapping[str, Seller], farm: str | None, options: ReadOptions
) -> dict[str, pd.DataFrame]:
    """By asset, the file's `delivery_date`, `interval_start`, `minutes`, `mw` and any `price`.

    `farm` says whose the rows are, or chooses among those that the file names. An award has a row
    for each market interval, and a trade one for each delivery day that it touches. Raises
    InputError, with the line, at the first row that cannot be right.
    """
    file = DeskFile(path, options)
    columns = _Columns.of(file, deals)
    rows = file.rows(*vars(columns).values())
    if file.farm_column is not None:
        owned = dict(file.by_farm(rows, sellers))
        if farm is not None and not file.table.refusals:
            if farm not in owned:
                raise file.table.error(f"no row is for {farm}; it has {', '.join(owned)}.")
            owned = {farm: owned[farm]}
    elif farm is not None or len(sellers) == 1:
        owned = {farm or next(iter(sellers)): rows}
    else:
        raise file.table.error(f"it does not say whose {deals} these are. Give --farm.")
    read = _awards if deals == "awards" else _trades
    found = {name: read(file, own, columns, sellers[name]) for name, own in owned.items()}
    finish(file.table)
    return {name: _by_day(found[name], sellers[name].market) for name in found}


@dataclass(frozen=True)
class _Columns:
    volume: int
    price: int | None
    minutes: int | None
    side: int | None
    currency: int | None

    @classmethod
    def of(cls, file: DeskFile, deals: Deals) -> "_Columns":
        header, price = file.table.header, None
        if deals == "trades" and (price := header.find("price")) is None:
            price = file.column_with(["price"], "price", "Name that column price.")
        volumes = [
            column
            for column in range(len(header.names))
            if units_in(label := header.label(column))
            and "/" not in label
            and "price" not in header.words(column)
        ]
        if file.options.column:
            volumes = [file.table.chosen(file.options.column, "--column")]
        elif (plain := header.find("mw")) is not None:
            volumes = [plain]
        if len(volumes) != 1:
            volumes = [file.column_with(_VOLUME_WORDS, "volume", "Name it mw, or give --column.")]
        return cls(
            volumes[0],
            price,
            header.find("minutes", "duration", "duration_minutes", "duration (min)"),
            header.find("side", "direction", "buy/sell", "b/s"),
            header.find("currency"),
        )


def _awards(file: DeskFile, rows: Rows, columns: _Columns, seller: Seller) -> pd.DataFrame:
    market, length = seller.market, seller.market.interval_minutes
    auction = length * market.intervals_per_offer
    found = file.intervals(rows, market, auction, [0])
    is_stated = columns.minutes is not None or file.options.step or file.times.end is not None
    on_the_hour = len(rows) >= _HOURLY_AFTER and (found["minute"] % 60 == 0).all()
    if on_the_hour and auction < 60 and not is_stated:
        found["minutes"] = 60.0
        file.table.note("All times are on the hour, so each award was taken to last one.")
    found = _with_volumes(file, rows, columns, found)
    misfit = (found[["minute", "minutes"]] % length > 0).any(axis="columns").to_numpy()
    rows.refuse(misfit, f"the time or length is not that of {market.name}'s {length}-minute steps")
    least, most = seller.least_mw, seller.most_mw
    outside = (found["mw"] < least - _SLACK_MW) | (found["mw"] > most + _SLACK_MW)
    why = f"is no possible award: sales are positive, and the limits are {least:g} to {most:g} MW"
    rows.refuse(outside.to_numpy(), why, columns.volume)
    sound = found[~misfit].dropna()
    each = sound.loc[sound.index.repeat(sound["minutes"] // length)].assign(minutes=length)
    each["interval_start"] += each.groupby(level=0).cumcount() * pd.Timedelta(minutes=length)
    repeated = each.index[each.duplicated("interval_start")].unique().to_numpy()
    rows.refuse(repeated, "an earlier row has an award for the same interval")
    return each


def _trades(file: DeskFile, rows: Rows, columns: _Columns, seller: Seller) -> pd.DataFrame:
    assert columns.price is not None
    market, length = seller.market, seller.market.interval_minutes
    # An interval can have any number of trades, so their order cannot place a repeated hour.
    found = file.intervals(rows, market, length, [np.arange(len(rows))])
    is_stated = columns.minutes is not None or file.options.step or file.times.end is not None
    if not is_stated and (found["minutes"] < 60).all() and (found["minute"] % 60 == 0).all():
        file.table.note(f"Each trade was taken to last {length} minutes; see --step.")
    found = _with_volumes(file, rows, columns, found)
    grid = np.gcd(found["minutes"].fillna(length).astype(int), length)
    why = "no product of this length starts at this time; give a shorter trade's length as minutes"
    rows.refuse((found["minute"] % grid > 0).to_numpy(), why)
    most = seller.most_mw - seller.least_mw
    why = f"is more than the {most:g} MW that the asset could sell or buy back"
    rows.refuse((found["mw"].abs() > most + _SLACK_MW).to_numpy(), why, columns.volume)
    file.read_with(unit=_stated_unit(file, of_volume=False))
    return found.assign(price=_prices(rows, columns.price, columns.currency, market))


def _with_volumes(
    file: DeskFile, rows: Rows, columns: _Columns, found: pd.DataFrame
) -> pd.DataFrame:
    """With each row's own length, if it has one, and its signed MW."""
    if columns.minutes is not None:
        stated = pd.Series(rows.numbers(columns.minutes, required=False))
        found["minutes"] = stated.fillna(found["minutes"])
    wrong = (found["minutes"] <= 0) | (found["minutes"] > 1500) | (found["minutes"] % 5 > 0)
    rows.refuse(wrong.to_numpy(), "the length is no multiple of 5 minutes, up to a day")
    found["minutes"] = found["minutes"].mask(wrong)
    file.read_with(unit=_stated_unit(file, of_volume=True))
    unit = unit_of(file.table, columns.volume, False)
    mw = rows.numbers(columns.volume) / (1 / MEGAWATTS[unit])
    if unit.endswith("h"):
        mw = mw * 60 / found["minutes"].to_numpy()
    if columns.side is not None:
        bought, sold = rows.among(columns.side, *_PURCHASES), rows.among(columns.side, *_SALES)
        rows.refuse(~bought & ~sold, "is neither buy nor sell", columns.side)
        rows.refuse(sold & (mw < 0), "is negative, although the row is a sale", columns.volume)
        mw = np.where(bought, -np.abs(mw), mw)
    return found.assign(mw=mw)


def _stated_unit(file: DeskFile, *, of_volume: bool) -> str | None:
    """A trade has both a volume and a price, and --unit is for the one that it suits."""
    unit = file.options.unit
    return unit if unit and (unit.lower() in MEGAWATTS) == of_volume else None


def _prices(rows: Rows, column: int, currency: int | None, market: Market) -> Floats:
    if currency is not None:
        fits = [fits_currency(rows.text(currency, row), market) for row in range(len(rows))]
        rows.refuse(~np.array(fits), f"the price is not in {market.currency_code}")
    prices = rows.numbers(column) * (price_scale(rows.table, column, market) or 1)
    limit = max(_INTRADAY_PRICE_LIMIT, 3 * market.price_cap)
    rows.refuse(np.abs(prices) > limit, f"is outside {-limit:,.0f} to {limit:,.0f} per MWh", column)
    return prices


def _by_day(rows: pd.DataFrame, market: Market) -> pd.DataFrame:
    """The rows with their delivery dates. One that runs past midnight is cut there."""
    rows = rows.drop(columns="minute").reset_index(drop=True)
    dates = rows["interval_start"].dt.tz_convert(market.zone).dt.date
    ends = pd.to_datetime(dates.map({date: DeliveryDay(market, date).end for date in set(dates)}))
    left = (ends - rows["interval_start"]) / pd.Timedelta(minutes=1)
    first = rows.assign(delivery_date=dates, minutes=np.minimum(rows["minutes"], left).astype(int))
    rest = rows.assign(interval_start=ends, minutes=rows["minutes"] - left, minute=0)
    rest = rest[rest["minutes"] > 0]
    return first if rest.empty else pd.concat([first, _by_day(rest, market)], ignore_index=True)
