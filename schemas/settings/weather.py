"""`[[farm.weather]]`: a weather forecast from which a farm's output is forecast."""

from typing import Self

from pydantic import Field, model_validator

from schemas.settings.base import Name, Section


class WeatherSource(Section):
    series: Name | None = Field(
        None, description="A series of `weather` that you load. Omit it to download one."
    )
    latitude: float | None = Field(
        None, ge=-90, le=90, description="Degrees north. With `series`, it only places the sun."
    )
    longitude: float | None = Field(None, ge=-180, le=180, description="Degrees east.")
    model: Name = Field("ecmwf_ifs025", description="Downloads only: Open-Meteo's weather model.")

    @property
    def is_downloaded(self) -> bool:
        return self.series is None

    @property
    def stored_as(self) -> str:
        """The name of its series in the warehouse, such as `open-meteo:ecmwf_ifs025:55.5,7.8`."""
        return self.series or f"open-meteo:{self.model}:{self.latitude},{self.longitude}"

    @model_validator(mode="after")
    def _names_a_series_or_a_place(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give latitude and longitude together")
        if self.series is None and self.latitude is None:
            raise ValueError("give a series that you load, or a latitude and longitude to download")
        return self
