"""`[fetch]`: where and how data is downloaded."""

from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from schemas.settings.base import Name, Section, SettingsPath


def _service_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("should be an address that starts with https:// or http://")
    if parts.query or parts.fragment or "@" in parts.netloc:
        raise ValueError("should hold no query, user name or key")
    return url.rstrip("/")


_Url = Annotated[Name, AfterValidator(_service_address), Field(description="The base address.")]
_Rate = Annotated[float, Field(gt=0, description="The most requests to send in a minute.")]
_KeyVariable = Annotated[
    str, Field(pattern=r"^[A-Za-z_]\w*$", description="The environment variable with the API key.")
]
_KeyBlock = Annotated[
    str,
    Field(pattern=r"^[a-z0-9-]+$", description="The Prefect Secret to use if that is not set."),
]


class PjmService(Section):
    url: _Url = "https://api.pjm.com/api/v1"
    requests_per_minute: _Rate = 6
    key_variable: _KeyVariable = "PJM_API_KEY"
    key_block: _KeyBlock = "pjm-api-key"
    page_rows: int = Field(50_000, ge=1, le=50_000, description="Rows to ask for at a time.")


class SppService(Section):
    url: _Url = "https://portal.spp.org/file-browser-api"
    requests_per_minute: _Rate = 300
    parallel_downloads: int = Field(4, ge=1, le=16, description="Files to download at a time.")


class RteService(Section):
    url: _Url = "https://eco2mix.rte-france.com"
    requests_per_minute: _Rate = 30


class NrelSite(Section):
    series: Name = Field(description="The name to store the speeds under, for `wind.series`.")
    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east: negative in the US.")
    height_m: int = Field(100, gt=0, description="A height that the data set offers.")
    dataset: str = Field(
        "wtk", pattern=r"^[a-z0-9-]+$", description="The endpoint's name, without `-download`."
    )
    years: tuple[Annotated[int, Field(ge=1900, le=2200)], ...] = Field(
        (), description="Years to download, besides the `weather_year` of farms on this series."
    )


class NrelService(Section):
    url: _Url = "https://developer.nlr.gov/api/wind-toolkit/v2/wind"
    requests_per_minute: _Rate = 16
    key_variable: _KeyVariable = "NREL_API_KEY"
    key_block: _KeyBlock = "nrel-api-key"
    email: Name | None = Field(None, description="Your e-mail address, which NREL requires.")
    site: tuple[NrelSite, ...] = Field((), description="Points whose wind speeds to download.")

    @model_validator(mode="after")
    def _sites_can_be_asked_for(self) -> Self:
        if self.site and not self.email:
            raise ValueError('NREL requires an e-mail address; add email = "..." to [fetch.nrel]')
        if len({site.series for site in self.site}) < len(self.site):
            raise ValueError("two [[fetch.nrel.site]] tables have the same series; rename one")
        return self


class EntsoeService(Section):
    url: _Url = "https://web-api.tp.entsoe.eu/api"
    requests_per_minute: _Rate = 120
    key_variable: _KeyVariable = "ENTSOE_API_KEY"
    key_block: _KeyBlock = "entsoe-api-key"


class EnerginetService(Section):
    url: _Url = "https://api.energidataservice.dk"
    requests_per_minute: _Rate = Field(1, description="The most requests a minute to a data set.")


class NesoService(Section):
    url: _Url = "https://api.neso.energy/api/3/action"
    requests_per_minute: _Rate = 30
    resource: str = Field(
        "4f27eea5-7038-4f73-9740-e3e4ad47c26a",
        pattern=r"^[0-9a-z-]+$",
        description="The id of the table of N2EX's day-ahead prices.",
    )


class ElexonService(Section):
    url: _Url = "https://data.elexon.co.uk/bmrs/api/v1"
    requests_per_minute: _Rate = 600


class OpenMeteoService(Section):
    url: _Url | None = Field(
        None, description="A server of your own, without `/v1`. Default: Open-Meteo's."
    )
    past_url: _Url | None = Field(None, description="The server of past runs, if not `url`.")
    requests_per_minute: _Rate = 30
    subscription: bool = Field(
        False, description="Use the customers' servers, with a key. Setting the variable does too."
    )
    key_variable: _KeyVariable = "OPEN_METEO_API_KEY"
    key_block: _KeyBlock = "open-meteo-api-key"
    past_forecasts: bool = Field(
        True, description="Download past runs to learn from. The Standard plan lacks them."
    )


class FetchSettings(Section):
    folder: SettingsPath = Field(
        Path("downloads"), validate_default=True, description="Where downloaded files are kept."
    )
    history_days: int | None = Field(
        None,
        ge=0,
        le=3660,
        description="Days of history to fetch. Default: what the models use, up to 728.",
    )
    revision_days: int = Field(
        7, ge=0, le=3660, description="Ask again for data this recent, in case it was revised."
    )
    time_limit_minutes: float = Field(
        10, gt=0, le=1440, description="How long a daily run or a settlement may download."
    )
    timeout_seconds: float = Field(
        60,
        gt=0,
        le=3600,
        description="How long a service may stay silent. At 60, ENTSO-E may take 300.",
    )
    attempts: int = Field(5, ge=1, le=20, description="Tries for each request.")
    retry_wait_seconds: float = Field(
        5, ge=0, le=3600, description="The wait before the second try; it doubles each time."
    )
    max_wait_seconds: float = Field(
        300, ge=0, le=86_400, description="The longest wait. A longer Retry-After is a failure."
    )
    pjm: PjmService = Field(PjmService(), description="PJM Data Miner.")
    spp: SppService = Field(SppService(), description="SPP's public portal.")
    rte: RteService = Field(RteService(), description="RTE's eCO2mix downloads.")
    nrel: NrelService = Field(NrelService(), description="NREL's WIND Toolkit.")
    entsoe: EntsoeService = Field(EntsoeService(), description="ENTSO-E's Transparency Platform.")
    energinet: EnerginetService = Field(EnerginetService(), description="Energi Data Service.")
    neso: NesoService = Field(NesoService(), description="NESO's data portal.")
    elexon: ElexonService = Field(ElexonService(), description="Elexon Insights.")
    open_meteo: OpenMeteoService = Field(OpenMeteoService(), description="Weather forecasts.")
