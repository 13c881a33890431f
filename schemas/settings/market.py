"""`[[market]]`: a market of the user's own, or changes to a built-in one."""

import datetime as dt
import difflib
import re
from dataclasses import replace
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    field_validator,
    model_validator,
)

from schemas.markets import CURRENCY_SYMBOLS, MARKETS, DeliveryDay, Market, public_holidays
from schemas.settings.base import ClockTime, Section
from schemas.settings.publication import PublicationRule, with_defaults

MarketName = Annotated[
    str, BeforeValidator(lambda name: name.strip().lower() if isinstance(name, str) else name)
]
# A market's name is also that of its deployment.
_RESERVED = ("backfill", "settle")
_REQUIRED = ("timezone", "gate_closure", "currency", "price_floor", "price_cap")
_FIELD_OF_KEY = {
    "timezone": "zone",
    "gate_closure": "closes_at",
    "gate_timezone": "gate_zone",
    "run_at": "runs_at",
}
_LEAD_TIME = dt.timedelta(hours=2)


def _zone_name(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in sorted(available_timezones())}
        zones |= {spelling.rpartition("/")[2]: zone for spelling, zone in zones.items()}
        near = difflib.get_close_matches(name.lower(), zones, n=1, cutoff=0.8)
        advice = f"Did you mean {zones[near[0]]}?" if near else "Name one such as Europe/Berlin."
        raise ValueError(f"{name!r} is not a time zone. {advice}") from None


def _currency_code(text: str) -> str:
    codes = {symbol: code for code, symbol in CURRENCY_SYMBOLS.items()}
    code = codes.get(text.strip(), text.strip().upper())
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(f"write a three-letter code, such as EUR or DKK (got {text!r})")
    return code


_Zone = Annotated[str, AfterValidator(_zone_name)]
_Currency = Annotated[str, AfterValidator(_currency_code)]


class MarketSettings(Section):
    """Keys that are left out keep the built-in market's values, or else the stated defaults."""

    name: MarketName = Field(description="A new name, or that of a built-in market to change.")
    timezone: _Zone | None = Field(
        None, description="The delivery day runs from midnight on this clock. Required."
    )
    gate_closure: ClockTime | None = Field(
        None, description="When offers are due, on the day before delivery. Required."
    )
    gate_timezone: _Zone | None = Field(
        None, description="The clock of `gate_closure` and `run_at`, if not `timezone`."
    )
    run_at: ClockTime | None = Field(
        None, description="When `serve` makes the offers. Default: two hours before the gate."
    )
    interval_minutes: Literal[15, 30, 60] | None = Field(
        None, description="The interval of offers and settlement. Default: 60."
    )
    day_ahead_minutes: Literal[15, 30, 60] | None = Field(
        None, description="The auction's interval, if longer: its intervals then share one offer."
    )
    currency: _Currency | None = Field(
        None, description="A three-letter code, such as EUR. Required."
    )
    price_floor: float | None = Field(None, description="The lowest offer price. Required.")
    price_floor_from: dict[dt.date, float] | None = Field(
        None, description="Later floors by first delivery day: `{ 2026-05-29 = -600 }`."
    )
    price_cap: float | None = Field(None, description="The highest offer price. Required.")
    max_steps: int | None = Field(
        None, ge=1, le=200, description="The most steps in an offer curve. Default: 10."
    )
    mw_step: float | None = Field(
        None, ge=0.001, description="Quantities are multiples of this. Default: 0.1."
    )
    price_step: float | None = Field(
        None, ge=0.001, description="Prices are multiples of this. Default: 0.01."
    )
    holidays: str | None = Field(
        None, description="The country whose public holidays count, such as DK or GB-SCT."
    )
    imbalance: Literal["single", "two_price"] | None = Field(
        None, description="How imbalances are settled. Default: single."
    )
    price_impact: float | None = Field(
        None, ge=0, description="An interval costs this times its imbalance in MWh, squared."
    )
    curtails_on: Literal["real_time", "day_ahead"] | None = Field(
        None,
        description="The price that a curtailing farm can react to. Default: day_ahead, for "
        "markets whose imbalance price comes out afterwards. PJM and SPP have real_time.",
    )
    day_ahead_published: PublicationRule | None = Field(
        None, description="When day-ahead prices appear. Default: 18:00 the day before."
    )
    real_time_published: PublicationRule | None = Field(
        None, description="When imbalance prices appear. Default: 12:00 the next day."
    )
    meter_published: PublicationRule | None = Field(
        None, description="When its farms' readings appear. Default: `publication.meter`."
    )
    forecast_published: PublicationRule | None = Field(
        None, description="When its farms' forecasts appear, if they have no issue times."
    )
    prices_from: Literal["entsoe", "energinet", "elexon"] | None = Field(
        None,
        description="The service from which `fetch` gets the prices of the bidding zone that each "
        "`node` names. `elexon` takes day-ahead prices from NESO. Default: none are downloaded.",
    )
    exchange_rates: dict[_Currency, PositiveFloat] | None = Field(
        None,
        description="`{ CZK = 25 }` divides a European service's prices in CZK by 25 as they are "
        "loaded. Default: prices in another currency are refused.",
    )

    def market(self) -> Market:
        """The built-in market of this name with the given keys changed, or a new one."""
        given = {_FIELD_OF_KEY.get(key, key): value for key, value in self if value is not None}
        given.pop("prices_from", None)
        for name, value in given.items():
            if isinstance(value, PublicationRule):
                given[name] = value.terms()
            elif name in ("zone", "gate_zone"):
                given[name] = ZoneInfo(value)
            elif name == "exchange_rates":
                given[name] = tuple(sorted(value.items()))
        if self.currency:
            given["currency"] = CURRENCY_SYMBOLS.get(self.currency, self.currency)
        if self.price_floor is not None or self.price_floor_from is not None:
            given["price_floor_from"] = tuple(sorted((self.price_floor_from or {}).items()))
        if self.gate_closure is not None and self.run_at is None:
            gate = dt.datetime.combine(dt.date.max, self.gate_closure)
            given["runs_at"] = max(gate - _LEAD_TIME, gate.replace(hour=0, minute=0)).time()
        if self.name in MARKETS:
            return replace(MARKETS[self.name], **given)
        return Market(**{"interval_minutes": 60, **given})

    @model_validator(mode="after")
    def _auction_is_no_finer(self) -> Self:
        default = MARKETS[self.name].interval_minutes if self.name in MARKETS else 60
        if (self.day_ahead_minutes or 60) < (self.interval_minutes or default):
            raise ValueError("day_ahead_minutes cannot be shorter than interval_minutes")
        return self

    @model_validator(mode="before")
    @classmethod
    def _complete_rules(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        base = MARKETS.get(str(table.get("name")).strip().lower(), Market)
        defaults = {
            "day_ahead_published": base.day_ahead_published,
            "real_time_published": base.real_time_published,
            "meter_published": Market.real_time_published,
            "forecast_published": Market.day_ahead_published,
        }
        return {
            key: with_defaults(value, defaults[key]) if key in defaults else value
            for key, value in table.items()
        }

    @field_validator("name")
    @classmethod
    def _usable_name(cls, name: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,39}", name):
            raise ValueError(f"use up to 40 letters, digits, - and _, such as dk1 (got {name!r})")
        if name in _RESERVED:
            raise ValueError(f"{name!r} is reserved for the schedules; choose another name")
        return name

    @field_validator("holidays")
    @classmethod
    def _country_code(cls, text: str | None) -> str | None:
        if text is None:
            return None
        code = text.strip().upper()
        try:
            return str(public_holidays(code).country) + "".join(code.partition("-")[1:])
        except (NotImplementedError, TypeError, AttributeError):
            raise ValueError(f"write a country's code, such as DK or GB (got {text!r})") from None

    @model_validator(mode="after")
    def _is_a_market(self) -> Self:
        missing = [key for key in _REQUIRED if getattr(self, key) is None]
        if missing and self.name not in MARKETS:
            raise ValueError(f"the new market {self.name!r} needs {', '.join(missing)}")
        market = self.market()
        floors = [market.price_floor, *(floor for _, floor in market.price_floor_from)]
        if max(floors) >= market.price_cap:
            raise ValueError(f"price_cap must be above the price floor of {max(floors):g}")
        _check_clock(market)
        return self


def _check_clock(market: Market) -> None:
    if market.runs_at >= market.closes_at:
        raise ValueError(
            f"the run at {market.runs_at:%H:%M} must come before the gate closes at "
            f"{market.closes_at:%H:%M}; change run_at or gate_closure"
        )
    winter, summer = (DeliveryDay(market, dt.date(2025, month, 15)) for month in (1, 7))
    if any(day.gate_closure >= day.start for day in (winter, summer)):
        raise ValueError("the gate must close before the delivery day starts; check gate_timezone")
    if (summer.start - winter.start) % dt.timedelta(minutes=market.interval_minutes):
        raise ValueError(f"the clock in {market.zone} changes by less than interval_minutes")
