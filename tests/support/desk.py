"""A user's working folder: small settings, synthetic history, and code of their own."""

import datetime as dt
import shutil
from dataclasses import dataclass
from pathlib import Path

from flows._assets import assets
from flows._daily.jobs import compute, prepare
from flows._ingest.loading import ingest_paths
from schemas.settings.load import load_settings
from tasks.sample.pjm import PJM_NODE, write_pjm
from tasks.sample.rte import write_rte
from warehouse.runs.store import store_run
from warehouse.storage.connection import reading, writing

HISTORY = dt.date(2024, 9, 15), dt.date(2024, 11, 20)
FIRST = dt.date(2024, 11, 1)
"""Two days before the American clocks go back."""

FARM = f"""
[[farm]]
name = "ridge"
market = "pjm"
node = "{PJM_NODE}"
capacity_mw = 80
wind = {{ series = "pjm:RTO", rated_mw = 10300 }}
surplus_penalty = 0.5
shortfall_penalty = 0.5

[scenarios]
generate = 40
keep = 10

[[strategy]]
name = "neutral"
risk = "neutral"

[[strategy]]
name = "cautious"
risk = "cvar"
"""
PRODUCERS = "".join(
    f"""
[[producer]]
name = "{name}"
cost_linear = {cost}
cost_quadratic = 0.3
bid_linear = {cost + 1}
bid_quadratic = 0.4
"""
    for name, cost in (("coal", 25), ("gas", 35), ("oil", 40))
)
_RESULTS = (
    "offers",
    "risk_metrics",
    "scenarios",
    "forecast_models",
    "demand_forecasts",
    "producer_bids",
    "dispatch",
)
_SETTLED = ("settlements", "baselines", "forecast_scores", "producer_settlements")
_INCIDENTAL = "c NOT IN ('run_id', 'settled_at') AND c NOT LIKE '%seconds'"


def day(offset):
    return FIRST + dt.timedelta(offset)


@dataclass(frozen=True)
class Desk:
    folder: Path

    @classmethod
    def stocked(cls, folder):
        desk = cls(folder)
        desk.configure(FARM)
        files = folder / "files"
        summary = ingest_paths(
            desk.settings, write_pjm(files, *HISTORY) + write_rte(files, *HISTORY)
        )
        assert not summary.failed, summary.text()
        shutil.rmtree(files)
        # The user's own code, under the names of offerflow's four packages.
        for name in ("tasks.py", "schemas.py", "flows/__init__.py", "warehouse/__init__.py"):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(f"raise SystemExit('imported the user\\\\'s own {name}')\n")
        return desk

    def copy(self, folder):
        return Desk(shutil.copytree(self.folder, folder))

    def configure(self, *parts):
        self.config.write_text("\n".join(parts))

    @property
    def config(self):
        return self.folder / "offerflow.toml"

    @property
    def settings(self):
        return load_settings(self.config)

    def query(self, sql):
        with reading(self.settings.warehouse) as connection:
            return connection.execute(sql).fetchall()

    def runs(self):
        return self.query("SELECT count(*) FROM runs")[0][0]

    def results(self, settled=False):
        """Every current result, without what differs between two equal runs."""
        with reading(self.settings.warehouse) as connection:
            return {
                view: connection.execute(
                    f"SELECT COLUMNS(lambda c: {_INCIDENTAL}) FROM {view} ORDER BY ALL"
                ).fetchall()
                for view in _RESULTS + _SETTLED * settled
            }

    def run_one_by_one(self, dates):
        """The plainest way to the results: no pool, queue or batch."""
        settings = self.settings
        with writing(settings.warehouse) as connection:
            for date in dates:
                for asset in assets(settings, date):
                    run = compute(prepare(connection, settings, asset))
                    store_run(connection, run, flow="test", flow_run_id=None)
