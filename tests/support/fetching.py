"""A folder with settings that point at the loopback publishers, and fetching without Prefect."""

import datetime as dt
import gzip

import pandas as pd

from flows._fetch.planning import fetch_for_day
from schemas.markets import DeliveryDay
from schemas.settings import load_settings
from warehouse.storage.connection import reading

PRODUCERS = "".join(
    f'[[producer]]\nname = "{name}"\ncost_linear = 20\ncost_quadratic = 0.5\n'
    "bid_linear = 21\nbid_quadratic = 0.6\n"
    for name in "AB"
)


def farm(market, node, wind="my_meter", more="", weather_year=None, rated_mw=None):
    year = f", weather_year = {weather_year}" if weather_year else ""
    rated = f", rated_mw = {rated_mw}" if rated_mw else ""
    return (
        f'[[farm]]\nname = "{node} {wind}"\nmarket = "{market}"\nnode = "{node}"\n'
        f'capacity_mw = 80\nwind = {{ series = "{wind}"{year}{rated} }}\n{more}\n'
    )


def utc(text):
    return pd.Timestamp(text, tz="UTC").to_pydatetime()


class Desk:
    def __init__(self, folder, services):
        self.folder, self.services = folder, services
        self.config = folder / "offerflow.toml"

    def configure(self, *tables, history_days=3, **changes):
        fetch = self.services.toml_with(history_days=history_days, **changes)
        self.config.write_text(fetch + "\n".join(tables), encoding="utf-8")
        self.settings = load_settings(self.config)

    def fetch(self, market, now, first=None, last=None):
        """Fetch at the UTC time `now`, by default for tomorrow. Requests are counted afresh."""
        now, market = utc(now), self.settings.markets[market]
        self.services.set_time(now)
        for service in vars(self.services).values():
            service.requests.clear()
        first = first and dt.date.fromisoformat(first)
        last = dt.date.fromisoformat(last) if last else first
        day = DeliveryDay(market, last) if last else market.tomorrow(now)
        return fetch_for_day(self.settings, day, first=first, now=now)

    def series(self, query):
        """The second column of a query's rows, by the first."""
        with reading(self.settings.warehouse) as connection:
            rows = connection.execute(f"{query} ORDER BY 1").df()
        return rows.set_index(rows.columns[0]).iloc[:, 0]

    def prices(self, stage, node, revision=">= 1"):
        return self.series(
            "SELECT interval_start, price FROM prices"
            f" WHERE complete AND stage = '{stage}' AND node = '{node}'"
            f" AND revision {revision}"
        )

    def raw_files(self):
        """The content of every file in the download folder, unpacked if it is gzipped."""
        paths = [path for path in self.settings.fetch.folder.rglob("*") if path.is_file()]
        return {
            path: gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            for path in paths
        }
