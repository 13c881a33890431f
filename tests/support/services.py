"""Every publisher on loopback, with the settings that point `fetch` at them."""

import datetime as dt
import json
from contextlib import contextmanager
from dataclasses import dataclass

from tests.support import europe_services, nrel_service, pjm_service
from tests.support.europe_services import (
    ElexonService,
    EnerginetService,
    EntsoeService,
    NesoService,
    OpenMeteoService,
)
from tests.support.nrel_service import NrelService
from tests.support.pjm_service import PjmService
from tests.support.rte_service import RteService
from tests.support.spp_service import SppService


@dataclass
class Publishers:
    pjm: PjmService
    spp: SppService
    rte: RteService
    nrel: NrelService
    entsoe: EntsoeService
    energinet: EnerginetService
    neso: NesoService
    elexon: ElexonService
    open_meteo: OpenMeteoService

    @property
    def environment(self):
        return {
            "PJM_API_KEY": pjm_service.KEY,
            "NREL_API_KEY": nrel_service.KEY,
            "ENTSOE_API_KEY": europe_services.TOKEN,
        }

    @property
    def toml(self):
        return self.toml_with()

    def toml_with(self, **changes):
        """The `[fetch]` tables. A change is a key of `[fetch]`, or a service with its keys."""
        tables = {"fetch": {"attempts": 2, "retry_wait_seconds": 0.01}}
        for name, service in vars(self).items():
            keys = {"url": service.url, "requests_per_minute": 1e9}
            tables[f"fetch.{name}"] = keys | changes.pop(name, {})
        tables["fetch"] |= changes
        tables["fetch.nrel"]["email"] = "someone@example.com"
        return "".join(
            f"\n[{table}]\n"
            + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
            for table, keys in tables.items()
        )

    def set_time(self, now):
        for service in vars(self).values():
            service.now = now
        self.rte.real_time_from = min(self.rte.real_time_from, now.date())


@contextmanager
def publishers(now=None):
    """Services that offer what would have been published by `now` (default: the present)."""
    now = now or dt.datetime.now(dt.UTC)
    with (
        PjmService(now) as pjm,
        SppService(now) as spp,
        RteService(now) as rte,
        NrelService() as nrel,
        EntsoeService(now) as entsoe,
        EnerginetService(now) as energinet,
        NesoService(now) as neso,
        ElexonService(now) as elexon,
        OpenMeteoService(now) as open_meteo,
    ):
        yield Publishers(pjm, spp, rte, nrel, entsoe, energinet, neso, elexon, open_meteo)
