"""A day-ahead market's rules, the built-in markets, and the delivery day that the rules define."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Literal
from zoneinfo import ZoneInfo

if TYPE_CHECKING:
    import pandas as pd
    from holidays import HolidayBase
    from pydantic import TypeAdapter

CURRENCY_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£"}


@dataclass(frozen=True)
class Publication:
    """When data appears: a whole day at once (`at`), or each interval `minutes_after` its end."""

    at: dt.time | None = None
    days_after: int = 0
    business_days: bool = False
    minutes_after: int | None = None


@dataclass(frozen=True)
class Market:
    """A day-ahead market. Prices are per MWh in `currency`, which is a symbol or an ISO code.

    The fields with `compare=False` only decide which history a run reads.
    """

    name: str
    zone: ZoneInfo
    closes_at: dt.time
    """Time of gate closure on the day before delivery, on `gate_clock`."""
    interval_minutes: int
    currency: str
    price_floor: float
    """The floor before any of `price_floor_from`; see `floor_on`."""
    price_cap: float
    max_steps: int = 10
    mw_step: float = 0.1
    price_step: float = 0.01
    holidays: str | None = None
    """The country whose public holidays shape prices and business days; see `public_holidays`."""
    imbalance: Literal["single", "two_price"] = "single"
    price_impact: float = 0.0
    """Each interval costs this times the square of its imbalance in MWh."""
    price_floor_from: tuple[tuple[dt.date, float], ...] = ()
    """Later floors in date order, each with its first delivery day."""
    gate_zone: ZoneInfo | None = None
    runs_at: dt.time = field(default=dt.time(0), compare=False)
    """Time of the scheduled run, on `gate_clock`."""
    day_ahead_published: Publication = field(default=Publication(dt.time(18), -1), compare=False)
    real_time_published: Publication = field(default=Publication(dt.time(12), 1), compare=False)
    meter_published: Publication | None = field(default=None, compare=False)
    forecast_published: Publication | None = field(default=None, compare=False)
    """For forecasts without issue times."""
    day_ahead_minutes: int | None = None
    """The auction's interval, if it is longer than that of imbalance settlement."""
    curtails_on: Literal["real_time", "day_ahead"] = "day_ahead"
    """The price that a curtailing farm can react to. It is "real_time" where farms follow that
    price as it is set, and "day_ahead" where the imbalance price comes out afterwards."""
    exchange_rates: tuple[tuple[str, float], ...] = field(default=(), compare=False)
    """Other currencies in which prices are published, each with its units for one of `currency`."""

    @property
    def intervals_per_offer(self) -> int:
        """How many intervals in a row must have the same offer."""
        return (self.day_ahead_minutes or self.interval_minutes) // self.interval_minutes

    @property
    def interval_hours(self) -> float:
        return self.interval_minutes / 60

    @property
    def currency_code(self) -> str:
        codes = {symbol: code for code, symbol in CURRENCY_SYMBOLS.items()}
        return codes.get(self.currency, self.currency)

    @property
    def gate_clock(self) -> ZoneInfo:
        return self.gate_zone or self.zone

    def floor_on(self, date: dt.date) -> float:
        """The price floor for delivery on `date`."""
        floors = [floor for first, floor in self.price_floor_from if first <= date]
        return floors[-1] if floors else self.price_floor

    def on(self, date: dt.date) -> Market:
        """The rules for delivery on `date`: `price_floor` is that day's."""
        return replace(self, price_floor=self.floor_on(date), price_floor_from=())

    def date_at(self, moment: dt.datetime) -> dt.date:
        """The market-local date of an aware moment."""
        return moment.astimezone(self.zone).date()

    def tomorrow(self, moment: dt.datetime) -> DeliveryDay:
        """The delivery day whose gate closes on the date of `moment`."""
        return DeliveryDay(self, moment.astimezone(self.gate_clock).date() + dt.timedelta(days=1))

    def intervals(self, start: dt.datetime, end: dt.datetime) -> pd.DatetimeIndex:
        """The UTC start of every interval that begins in [start, end).

        They count from local midnight, so an hour in India starts at half past a UTC hour.
        """
        from schemas.series import utc_steps

        offset = start.astimezone(self.zone).utcoffset() or dt.timedelta()
        return utc_steps(start + offset, end + offset, self.interval_minutes) - offset


# PJM publishes no offer floor that we could find, so it borrows SPP's.
PJM = Market(
    name="pjm",
    zone=ZoneInfo("America/New_York"),
    closes_at=dt.time(11),
    runs_at=dt.time(9),
    interval_minutes=60,
    currency="$",
    price_floor=-500.0,
    price_cap=1000.0,
    holidays="US",
    curtails_on="real_time",
    day_ahead_published=Publication(dt.time(13, 30), days_after=-1),
    real_time_published=Publication(dt.time(12), days_after=1, business_days=True),
)
SPP = Market(
    name="spp",
    zone=ZoneInfo("America/Chicago"),
    closes_at=dt.time(9, 30),
    runs_at=dt.time(8),
    interval_minutes=60,
    currency="$",
    price_floor=-500.0,
    price_cap=1000.0,
    holidays="US",
    curtails_on="real_time",
    day_ahead_published=Publication(dt.time(16, 5), days_after=-1),
    real_time_published=Publication(minutes_after=15),
)
RTE = Market(
    name="rte",
    zone=ZoneInfo("Europe/Paris"),
    closes_at=dt.time(12),
    runs_at=dt.time(10),
    interval_minutes=15,
    currency="€",
    price_floor=-500.0,
    price_floor_from=((dt.date(2026, 5, 29), -600.0),),
    price_cap=4000.0,
    holidays="FR",
)
MARKETS = {market.name: market for market in (PJM, SPP, RTE)}
"""The built-in markets. `Settings.markets` adds the user's own, and their changes to these."""


def price_rule(market: str, stage: str) -> str:
    """The name of the publication rule of a market's `da` or `rt` prices."""
    return f"{market}_{'day_ahead' if stage == 'da' else 'real_time'}"


def public_holidays(code: str, years: int | Iterable[int] = ()) -> HolidayBase:
    """The public holidays of a country, such as `DK`, or of a part of one, such as `GB-SCT`.

    Britain as a whole takes England's, since Easter Monday and the late-summer bank holiday are
    not common to all of it. Raises NotImplementedError for an unknown code.
    """
    import holidays

    country, _, part = code.partition("-")
    part = part or ("ENG" if country in ("GB", "UK", "GBR") else "")
    return holidays.country_holidays(country, subdiv=part or None, years=years)


def market_record(market: Market) -> dict[str, Any]:
    """The market as JSON values, for a run to keep."""
    return dict(_json_adapter().dump_python(market, mode="json"))


def market_from_record(record: dict[str, Any]) -> Market:
    """The market that a run kept. Older runs lack `curtails_on`, which then goes by the name."""
    built_in = MARKETS.get(record["name"], Market)
    return _json_adapter().validate_python({"curtails_on": built_in.curtails_on} | record)


@cache
def _json_adapter() -> TypeAdapter[Market]:
    from pydantic import TypeAdapter

    return TypeAdapter(Market)


@dataclass(frozen=True)
class DeliveryDay:
    """A market-local date of 23, 24 or 25 hours. Every moment it returns is in UTC."""

    market: Market
    date: dt.date

    @property
    def start(self) -> dt.datetime:
        return self._moment(0, dt.time(), self.market.zone)

    @property
    def end(self) -> dt.datetime:
        return self._moment(1, dt.time(), self.market.zone)

    @property
    def gate_closure(self) -> dt.datetime:
        return self._moment(-1, self.market.closes_at, self.market.gate_clock)

    @property
    def scheduled_run(self) -> dt.datetime:
        return self._moment(-1, self.market.runs_at, self.market.gate_clock)

    @property
    def price_floor(self) -> float:
        return self.market.floor_on(self.date)

    @property
    def intervals(self) -> pd.DatetimeIndex:
        """The start of each market interval."""
        import pandas as pd

        step = f"{self.market.interval_minutes}min"
        return pd.date_range(self.start, self.end, freq=step, inclusive="left", unit="us")

    def _moment(self, days: int, time: dt.time, zone: ZoneInfo) -> dt.datetime:
        date = self.date + dt.timedelta(days=days)
        return dt.datetime.combine(date, time, zone).astimezone(dt.UTC)
