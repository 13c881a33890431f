"""`[[farm]]`: a wind farm, its data and its economics."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from schemas.settings.base import Name, Section, SettingsPath
from schemas.settings.contract import Contract
from schemas.settings.market import MarketName
from schemas.settings.outage import Outage
from schemas.settings.weather import WeatherSource


class WindSource(Section):
    series: Name = Field(description="A series of `wind` (MW) or of `wind_speeds` (m/s).")
    rated_mw: float | None = Field(
        None, gt=0, description="Scale the series by capacity_mw / rated_mw. Omit for own meters."
    )
    available_series: Name | None = Field(
        None, description="A series of `wind` with the available power, before any curtailment."
    )
    hub_height_m: float = Field(100, gt=0, description="Speeds only: the turbines' hub height.")
    shear: float = Field(
        1 / 7, ge=0, le=1, description="Speeds only: power-law exponent if one height is known."
    )
    power_curve: SettingsPath | None = Field(
        None, description="Speeds only: a power curve file. Default: a generic curve."
    )
    power_curve_points: tuple[tuple[float, float], ...] | None = Field(
        None, min_length=2, description="Speeds only: the curve as [m/s, power] pairs instead."
    )
    losses: float = Field(0.15, ge=0, lt=1, description="Speeds only: the share of output lost.")
    weather_year: int | None = Field(
        None, ge=1900, le=2200, description="Pair this year's wind with every year's prices."
    )

    @model_validator(mode="after")
    def _has_one_sound_curve(self) -> Self:
        if self.power_curve_points:
            speeds, powers = zip(*self.power_curve_points, strict=True)
            if self.power_curve:
                raise ValueError("give power_curve or power_curve_points, not both")
            if list(speeds) != sorted(set(speeds)) or min(powers) < 0 or max(powers) == 0:
                raise ValueError("power_curve_points needs rising speeds and positive power")
        return self


class WindForecastSource(Section):
    series: Name = Field(description="A series of `forecast_series`, point or quantile.")
    rated_mw: float | None = Field(
        None, gt=0, description="Scale the forecast by capacity_mw / rated_mw."
    )


_VENDORS = TypeAdapter(tuple[WindForecastSource, ...])


class Economics(Section):
    """The terms of the profit equation, the same in the models and in settlement."""

    surplus_penalty: float = Field(0, ge=0, description="Per MWh produced above that sold.")
    shortfall_penalty: float = Field(0, ge=0, description="Per MWh sold but not produced.")
    production_credit: float = Field(0, ge=0, description="Paid for each MWh produced.")
    curtail: bool = Field(
        False,
        description="Hold output back where producing would lose money, judged by the price that "
        "the market's `curtails_on` names.",
    )
    offer_price: float | None = Field(
        None, description="The least day-ahead price at which anything is sold."
    )
    contract: tuple[Contract, ...] = Field(
        (), description="Contracts that are settled against the day-ahead price."
    )

    def on(self, date: dt.date) -> Self:
        """The terms for one delivery day: only the contracts in force, and without their dates."""
        undated = {"start": None, "end": None}
        in_force = [each.model_copy(update=undated) for each in self.contract if each.covers(date)]
        return self.model_copy(update={"contract": tuple(in_force)})


class Farm(Economics):
    name: Name = Field(description="The farm's name in every table.")
    market: MarketName = Field(description="A built-in market, or the name of a `[[market]]`.")
    node: Name = Field(description="Its price node, settlement location or bidding zone.")
    capacity_mw: float = Field(gt=0, description="Installed capacity.")
    wind: WindSource = Field(description="Where the farm's output comes from.")
    wind_forecast: WindForecastSource | tuple[WindForecastSource, ...] | None = Field(
        None, description="A vendor's forecast of output, or a list of several."
    )
    weather: tuple[WeatherSource, ...] = Field(
        (), description="Weather forecasts from which to forecast output: models or places."
    )
    regressors: tuple[Name, ...] = Field(
        (), description="Series of `forecast_series`, such as load, that help explain prices."
    )
    scenario_file: SettingsPath | None = Field(
        None, description="Your own scenarios instead of forecasts; `{date}` is the delivery day."
    )
    offer_limit: Literal["capacity"] | Annotated[float, Field(gt=0, le=1)] = Field(
        0.9, description='The most offered at once: "capacity" or a quantile of forecast wind.'
    )
    offer_minimum: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The least offered wherever the price reaches `offer_price`: a quantile of "
        "forecast output.",
    )
    send: Name | None = Field(
        None,
        description="The strategy whose offer is sent, or `median_forecast` for the forecast "
        "itself. Default: `cvar`, else the first.",
    )
    outage: tuple[Outage, ...] = Field((), description="Outages, planned or not.")

    @property
    def vendors(self) -> tuple[WindForecastSource, ...]:
        """Each `wind_forecast`, whether the settings give none, one or a list."""
        given = self.wind_forecast or ()
        return given if isinstance(given, tuple) else (given,)

    @property
    def forecast_series(self) -> tuple[str, ...]:
        """The vendors' forecasts of output, and the regressors."""
        return (*(vendor.series for vendor in self.vendors), *self.regressors)

    @field_validator("wind_forecast", mode="before")
    @classmethod
    def _one_vendor_or_several(cls, given: object) -> object:
        """Left to the union, pydantic would report a mistake once for each form."""
        if isinstance(given, list | tuple):
            return _VENDORS.validate_python(given) or None
        return None if given is None else WindForecastSource.model_validate(given)

    @model_validator(mode="after")
    def _band_is_not_empty(self) -> Self:
        if self.offer_limit != "capacity" and (self.offer_minimum or 0) > self.offer_limit:
            raise ValueError(
                f"offer_minimum ({self.offer_minimum}) is above offer_limit ({self.offer_limit}); "
                "lower the one or raise the other"
            )
        return self

    @field_validator("node", mode="before")
    @classmethod
    def _id_as_text(cls, node: object) -> object:
        return str(node) if type(node) is int else node
