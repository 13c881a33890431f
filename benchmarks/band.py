"""What a band costs, and how often a gap is proven, on real days in three kinds of market.

Each day is forecast as a backfill would forecast it. The `cvar` offer is then solved with and
without a band, judged on fresh paths, and settled on what happened.
"""

import argparse
import datetime as dt
import shlex
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.europe_studies import DK1, HORNS_REV, Study
from benchmarks.example_farm import as_toml, example_farm
from benchmarks.shared_data import shared_folder
from flows._ingest.loading import ingest_paths
from flows._inputs.farm_inputs import farm_history
from schemas.history import FarmHistory
from schemas.inputs import ReadOptions
from schemas.markets import DeliveryDay
from schemas.offers import SettlementRule
from schemas.settings import Settings, load_settings
from schemas.settings.strategy import DEFAULT_STRATEGIES
from tasks.offers.farm_offer import day_optimiser, median_offer
from tasks.offers.profit import cash_flows
from tasks.one_thread import one_thread
from tasks.scenarios import build_scenarios
from warehouse.storage.connection import reading

_WESTERN = Study(
    "pjm",
    as_toml({"farm": [example_farm("western")]}),
    (("pjm/western_hub/*202[345].csv", ""), ("pjm/wind/wind_gen_202[345]*", "")),
    dt.date(2024, 6, 1),
    dt.date(2024, 12, 29),
)
_STUDIES = {"PJM, one price": _WESTERN, "DK1, one price": DK1, "Horns Rev, two prices": HORNS_REV}
_BANDS = {"none": (None, 0.9), "0.1 to 0.9": (0.1, 0.9), "0.25 to 0.75": (0.25, 0.75)}
_NEUTRAL, _CVAR, _, _, _SSD = DEFAULT_STRATEGIES


def load(study: Study, folder: Path) -> Settings:
    """The study's settings, with its files in a new warehouse."""
    (folder / "offerflow.toml").write_text(study.settings)
    settings = load_settings(folder / "offerflow.toml")
    for pattern, flags in study.files:
        words = shlex.split(flags)
        options = {f[2:].replace("-", "_"): v for f, v in zip(words[::2], words[1::2], strict=True)}
        typed: dict[str, object] = dict(options)
        if "node" in options:
            typed["nodes"] = (typed.pop("node"),)
        if "missing" in options:
            typed["missing"] = float(options["missing"])
        paths = sorted((shared_folder() / "data").glob(pattern))
        summary = ingest_paths(settings, paths, ReadOptions(**typed))  # type: ignore[arg-type]
        if summary.failed or not paths:
            raise SystemExit(f"Cannot load {pattern}. {summary.text()}")
    return settings


def measure(settings: Settings, history: FarmHistory, later: FarmHistory) -> Iterator[dict]:
    """A row for each offer, unless `later` lacks some of the day's actual prices or output."""
    farm, day = settings.farms[0], history.day
    series = later.da_price, later.rt_price, later.wind_mw
    actuals = pd.concat(series, axis="columns", sort=True).reindex(day.intervals)
    if actuals.isna().any(axis=None):
        return
    da_price, rt_price, wind = actuals.to_numpy().T
    scenarios = build_scenarios(history, farm, settings.forecast, settings.scenarios)
    offers = {}
    for band, (minimum, limit) in _BANDS.items():
        banded = farm.model_copy(update={"offer_minimum": minimum, "offer_limit": limit})
        optimiser = day_optimiser(banded, day, scenarios, settings.solver, settings.metrics)
        results = [*map(optimiser.solve, (_CVAR,) if minimum else (_CVAR, _NEUTRAL, _SSD))]
        offers[band] = results[0].offer, results[0].evaluation, [r.solver_gap for r in results]
    offers["the median"] = *median_offer(history, farm, scenarios, settings.metrics), []
    for band, (offer, evaluation, gaps) in offers.items():
        rule, hours = SettlementRule.of(day.market), day.market.interval_hours
        flows = cash_flows(farm, offer.sold_at(da_price), da_price, rt_price, wind, hours, rule)
        yield {
            "band": band,
            "expected": evaluation.metrics.expected_profit,
            "cvar": evaluation.metrics.cvar,
            "realised": flows.profit.sum(),
            "solves": len(gaps),
            "proven": sum(gap is not None and gap <= 1e-4 for gap in gaps),
        }


def study_rows(title: str, study: Study, every: int) -> Iterator[str]:
    """Each band's daily mean less that without one, as a share of the mean profit."""
    rows: list[dict] = []
    with tempfile.TemporaryDirectory() as folder, one_thread():
        settings = load(study, Path(folder))
        farm = settings.farms[0]
        with reading(settings.warehouse) as connection:
            for date in pd.date_range(study.first, study.last, freq=f"{every}D").date:
                market, after = settings.markets[farm.market], date + dt.timedelta(days=7)
                days = DeliveryDay(market, date), DeliveryDay(market, after)
                rows += measure(
                    settings, *(farm_history(connection, settings, farm, d) for d in days)
                )
    table = pd.DataFrame(rows)
    by_band = {band: days.reset_index() for band, days in table.groupby("band", sort=False)}
    free, figures = by_band.pop("none"), ["expected", "cvar", "realised"]
    for band, days in by_band.items():
        change = 100 * (days[figures] - free[figures]) / free["realised"].mean()
        expected, cvar, realised = change.mean()
        yield (
            f"| {title}, {len(days)} days | {band} | {expected:+.1f} | {cvar:+.1f} "
            f"| {realised:+.1f} ± {2 * change['realised'].sem():.1f} |"
        )
    proven, solves = table[["proven", "solves"]].sum()
    yield f"| {title} | `solver_gap` is at most 1e-4 in {proven} of {solves} solves | | | |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="take every so many days")
    every = parser.parse_args().every
    print("| market | band | expected profit, % | CVaR, % | realised, % |\n|---|---|--:|--:|--:|")
    for title, study in _STUDIES.items():
        for row in study_rows(title, study, every):
            print(row, flush=True)


if __name__ == "__main__":
    main()
