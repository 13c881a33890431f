"""`[publication]`: when each source makes its data known."""

import datetime as dt
from dataclasses import asdict
from typing import NamedTuple, Self, TypeAlias
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator, model_validator

from schemas.markets import MARKETS, PJM, RTE, SPP, Market, Publication, price_rule
from schemas.settings.base import Section

_ON_CENTRAL_EUROPEAN_TIME = ("entsoe", "energinet", "elexon")


class Publisher(NamedTuple):
    """A publication rule with the clock and the country's holidays that it goes by."""

    terms: Publication
    zone: ZoneInfo
    holidays: str | None


Calendar: TypeAlias = dict[str, Publisher]
"""By the rule's name, as stored with each row."""


class PublicationRule(Section):
    """Either a whole day at once (`at`), or each interval after it ends (`minutes_after`)."""

    at: dt.time | None = Field(
        default=None, description="The publisher's local time at which a whole day appears."
    )
    days_after: int = Field(
        default=0, ge=-14, le=366, description="With `at`: days later; -1 is the day before."
    )
    business_days: bool = Field(
        default=False, description="With `at`: skip weekends and the market's holidays."
    )
    minutes_after: int | None = Field(
        default=None,
        ge=0,
        le=527_040,
        description="Instead of `at`: each value appears this long after its interval ends.",
    )

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.at is None) == (self.minutes_after is None):
            raise ValueError("give either `at` (with `days_after`) or `minutes_after`")
        if self.at is None and (self.days_after or self.business_days):
            raise ValueError("`days_after` and `business_days` go with `at`, not `minutes_after`")
        if self.at is not None and self.at.tzinfo is not None:
            raise ValueError('write `at` as a local time without a zone, such as "13:30"')
        return self

    def terms(self) -> Publication:
        return Publication(**dict(self))


def with_defaults(given: object, default: Publication) -> object:
    """Moving only the hour of a rule must not also move its day."""
    if isinstance(given, dict) and "minutes_after" not in given and default.at is not None:
        return asdict(default) | given
    return given


class PublicationSettings(Section):
    pjm_day_ahead: PublicationRule = Field(
        PublicationRule(**asdict(PJM.day_ahead_published)),
        description="PJM day-ahead prices (Eastern time).",
    )
    pjm_real_time: PublicationRule = Field(
        PublicationRule(**asdict(PJM.real_time_published)),
        description="PJM real-time prices (Eastern time).",
    )
    pjm_wind: PublicationRule = Field(
        PublicationRule(days_after=1, at=dt.time(7)), description="PJM wind output (Eastern time)."
    )
    pjm_unverified: PublicationRule = Field(
        PublicationRule(minutes_after=15), description="PJM unverified real-time prices."
    )
    pjm_fuel_mix: PublicationRule = Field(
        PublicationRule(minutes_after=60), description="PJM generation by fuel (Eastern time)."
    )
    spp_day_ahead: PublicationRule = Field(
        PublicationRule(**asdict(SPP.day_ahead_published)),
        description="SPP day-ahead prices (Central time).",
    )
    spp_real_time: PublicationRule = Field(
        PublicationRule(**asdict(SPP.real_time_published)),
        description="SPP real-time prices (Central time).",
    )
    spp_wind: PublicationRule = Field(
        PublicationRule(minutes_after=15), description="SPP wind output (Central time)."
    )
    rte_consumption: PublicationRule = Field(
        PublicationRule(minutes_after=60), description="French consumption (Paris time)."
    )
    rte_forecast_j1: PublicationRule = Field(
        PublicationRule(days_after=-1, at=dt.time(20)),
        description="RTE's archived day-ahead forecast, J-1 (Paris time).",
    )
    rte_forecast_j: PublicationRule = Field(
        PublicationRule(days_after=0, at=dt.time(0)),
        description="RTE's archived same-day forecast, J (Paris time).",
    )
    entsoe_load_forecast: PublicationRule = Field(
        PublicationRule(days_after=-1, at=dt.time(10)),
        description="ENTSO-E's day-ahead load forecast (Central European time).",
    )
    entsoe_generation_forecast: PublicationRule = Field(
        PublicationRule(days_after=-1, at=dt.time(18)),
        description="ENTSO-E's day-ahead wind and solar forecasts (Central European time).",
    )
    entsoe_generation: PublicationRule = Field(
        PublicationRule(minutes_after=60),
        description="ENTSO-E's output by type (Central European time).",
    )
    energinet_forecast: PublicationRule = Field(
        PublicationRule(days_after=-1, at=dt.time(18)),
        description="Energinet's day-ahead wind and solar forecasts (Central European time).",
    )
    elexon_unit_output: PublicationRule = Field(
        PublicationRule(days_after=7, at=dt.time(13)),
        description="Elexon's metered output of a unit (Central European time).",
    )
    meter: PublicationRule = Field(
        PublicationRule(minutes_after=60),
        description="Your own meter readings, and NREL series (Central time in the US).",
    )
    day_ahead_forecast: PublicationRule = Field(
        PublicationRule(days_after=-1, at=dt.time(9)),
        description="Day-ahead forecasts without issue times (Central time in the US).",
    )

    def calendar(self, markets: dict[str, Market], reader: Market | None = None) -> Calendar:
        """Every rule, with those of no market as they apply to a farm in the market `reader`.

        Those go by Central time in the US, where SPP's day ends last, else by the reader's clock.
        """
        home = reader if reader and reader.name not in (PJM.name, SPP.name) else SPP
        calendar = {}
        for name, section in self:
            prefix = name.partition("_")[0]
            prefix = RTE.name if prefix in _ON_CENTRAL_EUROPEAN_TIME else prefix
            calendar[name] = _publisher(
                section.terms(), markets[prefix] if prefix in MARKETS else home
            )
        for name, market in markets.items():
            calendar[price_rule(name, "da")] = _publisher(market.day_ahead_published, market)
            calendar[price_rule(name, "rt")] = _publisher(market.real_time_published, market)
        if reader and reader.meter_published:
            calendar["meter"] = _publisher(reader.meter_published, reader)
        if reader and reader.forecast_published:
            for rule in ("day_ahead_forecast", "undated_forecast"):
                calendar[rule] = _publisher(reader.forecast_published, reader)
        return calendar

    @field_validator("*", mode="before")
    @classmethod
    def _keep_unnamed_defaults(cls, given: object, info: ValidationInfo) -> object:
        return with_defaults(given, cls.model_fields[str(info.field_name)].default.terms())


def _publisher(terms: Publication, market: Market) -> Publisher:
    return Publisher(terms, market.zone, market.holidays)
