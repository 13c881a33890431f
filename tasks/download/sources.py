"""The services that `fetch` knows. A new one is a module like these, and a line here."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.client import Service
from tasks.download.feed import Feed, Needs
from tasks.download.services import britain, energinet, entsoe, nrel, open_meteo, pjm, rte, spp


@dataclass(frozen=True)
class Source:
    service: Callable[[FetchSettings], Service]
    feeds: Callable[[Needs, Settings, dt.datetime], Iterable[Feed]]
    """Picks, from all that is needed, what this source offers."""


SOURCES = {
    "pjm": Source(pjm.service, pjm.feeds),
    "spp": Source(spp.service, spp.feeds),
    "rte": Source(rte.service, rte.feeds),
    "nrel": Source(nrel.service, nrel.feeds),
    "entsoe": Source(entsoe.service, entsoe.feeds),
    "energinet": Source(energinet.service, energinet.feeds),
    "neso": Source(britain.neso_service, britain.neso_feeds),
    "elexon": Source(britain.elexon_service, britain.elexon_feeds),
    "open-meteo": Source(open_meteo.live_service, open_meteo.live_feeds),
    "open-meteo-past": Source(open_meteo.past_service, open_meteo.past_feeds),
}
