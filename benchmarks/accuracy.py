"""Measure forecasts and offers on real data, beside baselines, peers and the newest release."""

import argparse
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks import accuracy_tables as tables
from benchmarks.accuracy_prices import PriceStudies
from benchmarks.accuracy_studies import HUBS, PLANTS, POOLED, STUDIES, WESTERN, Study, backtest
from benchmarks.accuracy_versions import Version, versions
from benchmarks.battery import battery_table
from benchmarks.europe import europe_table
from benchmarks.fleet_var import fleet_var_table
from benchmarks.stability import stability_table
from benchmarks.weather import backfill_table, gefcom_table

_PRICES, _BACKTESTS = ("spike", "lear", "levels"), ("pooled", "studies", "fleet", "europe")
_PARTS = ("stability", *_PRICES, *_BACKTESTS, "weather", "battery")


@dataclass(frozen=True)
class _Parts:
    """A method for each of `_PARTS`, which yields its Markdown tables."""

    versions: list[Version]
    quick: bool
    workers: int | None

    def stability(self) -> Iterator[str]:
        kept = self._today.folder / "stability.md"
        if not kept.exists():
            kept.write_text(stability_table(quick=self.quick))
        yield kept.read_text()

    def spike(self) -> Iterator[str]:
        yield self._side_by_side(["measure"], self._prices.after_a_spike())

    def pooled(self) -> Iterator[str]:
        self._backtest((WESTERN, HUBS), self._today)
        for release in self.versions[1:]:
            self._backtest(POOLED, release)
        rows = tables.pooled_rows([version.folder for version in self.versions])
        yield self._side_by_side(["measure"], rows)

    def lear(self) -> Iterator[str]:
        yield self._side_by_side(["measure"], self._prices.against_published())

    def levels(self) -> Iterator[str]:
        yield "Mean forecast for mean outcome: day-ahead, real-time; 90% coverage of real-time."
        yield self._side_by_side(["prices", "median day-ahead forecast"], self._prices.by_level())

    def studies(self) -> Iterator[str]:
        self._backtest(STUDIES, self._today)
        yield tables.days_table(self._today.folder)
        yield tables.calibration_table(self._today.folder)
        yield tables.wind_forecast_table(self._today.folder)
        yield tables.profit_table(self._today.folder)

    def fleet(self) -> Iterator[str]:
        fleets = PLANTS, HUBS
        self._backtest(fleets, self._today)
        yield fleet_var_table({each.title: each.warehouse(self._today.folder) for each in fleets})

    def europe(self) -> Iterator[str]:
        yield europe_table(self._today.folder / "europe", quick=self.quick, workers=self.workers)

    def weather(self) -> Iterator[str]:
        yield gefcom_table(quick=self.quick, workers=self.workers)
        yield backfill_table(quick=self.quick)

    def battery(self) -> Iterator[str]:
        yield battery_table(self._today.folder / "battery", self.quick, self.workers)

    @property
    def _today(self) -> Version:
        return self.versions[0]

    @property
    def _prices(self) -> PriceStudies:
        return PriceStudies(self.versions, self.quick, self.workers)

    def _backtest(self, studies: Iterable[Study], version: Version) -> None:
        for study in studies:
            backtest(study, version, quick=self.quick, workers=self.workers)

    def _side_by_side(self, header: list[str], rows: list[list[str]]) -> str:
        return tables.markdown([*header, *(version.name for version in self.versions)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="these parts")
    parser.add_argument("--quick", action="store_true", help="a few days of each study")
    parser.add_argument("--workers", type=int, help="processes; default one a core")
    parser.add_argument(
        "--folder", type=Path, help="keep results here and resume; delete today/ after a change"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).absolute() / ("quick" if options.quick else "")
        parts = _Parts(versions(folder), options.quick, options.workers)
        for name in options.only:
            for text in getattr(parts, name)():
                print(text, end="\n\n", flush=True)


if __name__ == "__main__":
    main()
