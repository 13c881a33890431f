"""Price forecasts beside the release's: against published ones, after a spike, and by level."""

import datetime as dt
import hashlib
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import accuracy_price_data as data
from benchmarks.accuracy_price_data import Node
from benchmarks.accuracy_versions import Version

_BENCHMARK = {"BE": ("Belgium", "BE"), "NP": ("Nord Pool", "NO"), "DE": ("Germany", "DE")}
_RIVALS = {"lear": "the LEAR ensemble", "dnn": "the DNN ensemble"}
_STAGES = {"da_price": "day-ahead", "rt_price": "real-time"}
_HUBS = ("EASTERN HUB", "DOMINION HUB", "N ILLINOIS HUB")
_SPIKE = 3000
_FIRST_DAY = 24
_LEVELS = (-np.inf, 20, 40, 80, 150, np.inf)
_QUICK_DAYS = 2

Row = list[str]


@dataclass(frozen=True)
class PriceStudies:
    """Each method gives rows that end with one cell for each version."""

    versions: Sequence[Version]
    quick: bool = False
    workers: int | None = None

    def against_published(self) -> list[Row]:
        """Every third day of the benchmark's test period, with its two series as regressors."""
        nodes = [data.benchmark_market(name, country) for name, (_, country) in _BENCHMARK.items()]
        found, rows = self._forecast([_Job(node, node.dates("lear")[::3]) for node in nodes]), []
        for (title, _), by_version in zip(_BENCHMARK.values(), found, strict=True):
            errors = [
                hours[["da_price_median", *_RIVALS]].sub(hours["da_price"], axis=0).abs().mean()
                for hours in by_version
            ]
            for rival, name in _RIVALS.items():
                measure = f"day-ahead mean error over {name}'s ({errors[0][rival]:.2f}), {title}"
                ratios = (each["da_price_median"] / each[rival] for each in errors)
                rows.append([measure, *(f"{ratio:.3f}" for ratio in ratios)])
        return rows

    def after_a_spike(self) -> list[Row]:
        """The largest rise in either price's daily mean, with long histories and short ones."""
        western = data.pjm_nodes("western_hub")["WESTERN HUB"]
        days = [
            (western, [dt.date(2024, month, 12) for month in range(2, 13, 2)]),
            *((node, node.dates()[_FIRST_DAY::25]) for node in (_hubs()[2], data.spp_hub("North"))),
        ]
        changes = [{}, *({"spiked": stage, "spike": _SPIKE} for stage in _STAGES)]
        found = self._forecast([_Job(*each, change) for change in changes for each in days])
        means = np.array(
            [
                [_daily_means(pd.concat(hours)) for hours in zip(*found[n : n + 3], strict=True)]
                for n in range(0, len(found), len(days))
            ]
        )
        return [
            [
                f"rise in the mean forecast after one {words} price of ${_SPIKE:,}, most of "
                f"{len(means[0, 0])} days",
                *(f"{rise:.0%}" for rise in (spiked / means[0]).max(axis=(1, 2)) - 1),
            ]
            for words, spiked in zip(_STAGES.values(), means[1:], strict=True)
        ]

    def by_level(self) -> list[Row]:
        """Mean forecast over mean outcome, day-ahead / real-time, by the day-ahead median.

        High prices are rare, so the sample also holds every day after one of the 4% with the
        highest prices, and every day on which a storm recedes. Those choices use nothing that the
        forecast did not know.
        """
        markets = {
            "PJM 2022 to 2025": [(data.pjm_nodes("western_hub")["WESTERN HUB"], 9)]
            + [(hub, 5) for hub in _hubs()],
            "SPP hubs 2022": [(data.spp_hub(side), 2) for side in ("North", "South")],
            "DK1 2023 and 2024": [(data.western_denmark(), 11)],
        }
        jobs = [_Job(node, _sample(node, n)) for nodes in markets.values() for node, n in nodes]
        found, rows = iter(self._forecast(jobs)), []
        for title, nodes in markets.items():
            by_version = zip(*(next(found) for _ in nodes), strict=True)
            receding = [_after_storms(node) for node, _ in nodes]
            cells = pd.concat([_level_cells(hours, receding) for hours in by_version], axis=1)
            rows += [[title, str(level), *row] for level, row in cells.fillna("").iterrows()]
        return rows

    def _forecast(self, jobs: Sequence["_Job"]) -> list[list[pd.DataFrame]]:
        """For each job, each version's forecasts by hour."""
        with ThreadPoolExecutor(self.workers or os.cpu_count()) as threads:
            running = [
                [threads.submit(job.forecast, version, self.quick) for version in self.versions]
                for job in jobs
            ]
            return [[future.result() for future in futures] for futures in running]


@dataclass(frozen=True)
class _Job:
    node: Node
    dates: Sequence[dt.date]
    changes: dict[str, Any] = field(default_factory=dict)

    def forecast(self, version: Version, quick: bool) -> pd.DataFrame:
        """Computed in a process of `version`, unless its folder holds the result."""
        dates = self.dates[:_QUICK_DAYS] if quick else self.dates
        key = hashlib.sha256(repr((self.node.name, dates, self.changes)).encode()).hexdigest()[:16]
        job, part, result = (version.folder / f"{key}.{end}" for end in ("job", "part", "pickle"))
        if not result.exists():
            pd.to_pickle(vars(self.node) | self.changes | {"dates": dates}, job)
            version.run("accuracy_forecasts.py", job, part)
            part.rename(result)
            job.unlink()
        return pd.read_pickle(result)


def _hubs() -> list[Node]:
    nodes = data.pjm_nodes("hubs_2025_summer")
    return [nodes[name] for name in _HUBS]


def _sample(node: Node, step: int) -> list[dt.date]:
    prices, dates = node.table["da_price"], node.dates()[_FIRST_DAY:]
    highest = prices.groupby(prices.index.tz_convert(node.zone).date).max()
    after_high = highest.index[highest > highest.quantile(0.96)] + dt.timedelta(days=1)
    return sorted({*dates[::step], *after_high, *_after_storms(node)} & set(dates))


def _after_storms(node: Node) -> list[dt.date]:
    """The days whose past week, but not its last day, peaked at twice the usual mean price."""
    prices = node.table["da_price"]
    eve = prices.groupby(prices.index.tz_convert(node.zone).date).mean().shift()
    peak, usual = eve.rolling(7).max(), eve.rolling(60, min_periods=_FIRST_DAY).median()
    return list(eve.index[(peak > 2 * usual) & (peak > eve)])


def _daily_means(hours: pd.DataFrame) -> np.ndarray:
    return hours.groupby("date")[[f"{stage}_mean" for stage in _STAGES]].mean().to_numpy()


def _level_cells(by_node: Sequence[pd.DataFrame], receding: list[list[dt.date]]) -> pd.Series:
    def cell(group: pd.DataFrame) -> str:
        means = group.mean(numeric_only=True)
        pairs = (f"{means[f'{stage}_mean']:.0f} for {means[stage]:.0f}" for stage in _STAGES)
        inside = group["rt_price"].between(group["rt_price_low"], group["rt_price_high"]).mean()
        return f"{', '.join(pairs)}; {inside:.0%} of {len(group):,} hours"

    marked = (
        each.assign(receding=each["date"].isin(dates))
        for each, dates in zip(by_node, receding, strict=True)
    )
    hours = pd.concat(marked).dropna(subset=list(_STAGES))
    names = ["up to 20", "20 to 40", "40 to 80", "80 to 150", "above 150"]
    level = pd.cut(hours["da_price_median"], _LEVELS, labels=names)
    cells = {name: cell(group) for name, group in hours.groupby(level, observed=True)}
    if hours["receding"].any():
        cells["any, in the week after a storm"] = cell(hours[hours["receding"]])
    return pd.Series(cells)
