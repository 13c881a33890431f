"""The services that `fetch` knows. A new one is a module like these, and a line here."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.client import Service
from tasks.download.feed import Feed, Needs
from tasks.download.services import nrel, pjm, rte, spp


@dataclass(frozen=True)
class Source:
    service: Callable[[FetchSettings], Service]
    feeds: Callable[[Needs, Settings, dt.datetime], Iterable[Feed]]
    """Picks, from all that is needed, what this source offers."""
    has_prices: bool = False
    """Whether it has the prices of the market that shares its name."""


SOURCES = {
    "pjm": Source(pjm.service, pjm.feeds, has_prices=True),
    "spp": Source(spp.service, spp.feeds, has_prices=True),
    "rte": Source(rte.service, rte.feeds),
    "nrel": Source(nrel.service, nrel.feeds),
}
