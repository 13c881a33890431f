"""A fleet's day through the commands: on years of history, beside the release, and at 100 farms.

Prices and wind are PJM's; the years of earlier runs are synthetic copies of one day's. Times are
wall-clock, so run it on a quiet machine with 6 GB of free disk.
"""

import argparse
import datetime as dt
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.example_farm import as_toml, example_farm
from benchmarks.fleet_history import add_history
from benchmarks.pipeline import measure
from benchmarks.release import NEWEST, release_environment
from benchmarks.shared_data import shared_folder

_OFFERFLOW = sys.executable, "-P", "-c", "from flows.cli.main import main; main()"
_NODES = (51288, 51287, 51217, 4669664, 35010337, 34497151, 34497127, 33092315, 33092313, 116013751)
_FIRST = dt.date(2025, 7, 14)
_DAYS_OF_2024 = -380, -300, -220
_QUERIES = {
    "offers": "FROM offers WHERE farm = 'farm3' AND strategy = 'cvar'",
    "settlements": "FROM settlements WHERE farm = 'farm3'",
    "gain intervals": "FROM gain_intervals WHERE farm = 'farm3'",
}


class _Desk:
    """A folder with settings and a warehouse, and the environment in which its commands run."""

    def __init__(
        self,
        folder: Path,
        farms: int,
        copy_of: "_Desk | None" = None,
        nodes: Sequence[int] = _NODES,
    ) -> None:
        self.folder, self.warehouse = folder, folder / "offerflow.duckdb"
        self.environment: dict[str, Any] = {"PREFECT_HOME": str(folder.parent / "prefect")}
        folder.mkdir()
        tables = [
            example_farm(f"farm{n}", str(nodes[n % len(nodes)]), capacity_mw=80 + n)
            for n in range(farms)
        ]
        (folder / "offerflow.toml").write_text(as_toml({"farm": tables}))
        if copy_of:
            shutil.copyfile(copy_of.warehouse, self.warehouse)

    def seconds(self, *arguments: object) -> float:
        return measure(self.folder, *_OFFERFLOW, *arguments, **self.environment).seconds

    def run(self, day: int) -> float:
        return self.seconds("run", "--date", _FIRST + dt.timedelta(day))


def _row(work: str, seconds: float, against: float | None = None, of: str = "") -> str:
    ratio = f"{seconds / against:.2f} times {of} ({against:.1f} s)" if against else ""
    return f"| {work} | {seconds:.1f} s | {ratio} |"


def _rows(scratch: Path, data: Path, quick: bool) -> Iterator[str]:
    farms, days = (2, [1]) if quick else (10, [2, 3])
    inputs = data / "hubs_2025_summer", data / "wind" / "wind_gen_2025_rto.csv"
    small = _Desk(scratch / "small", farms)
    small.seconds("ingest", *inputs)
    small.run(0)
    small.seconds("settle")
    large, many = _Desk(scratch / "large", farms, small), _Desk(scratch / "many", 10 * farms, small)
    add_history(large.warehouse, farms=20, days=30 if quick else 540)
    size = f"{large.warehouse.stat().st_size / 1e9:.1f} GB"

    yield _row(f"`run`, {farms} farms, the first after {size} were added at once", large.run(1))
    on_small, on_large = map(
        statistics.mean, zip(*((small.run(day), large.run(day)) for day in days), strict=True)
    )
    yield _row(f"`run`, {farms} farms, on {size}", on_large, on_small, "a new warehouse's")
    period = _FIRST + dt.timedelta(days[0]), _FIRST + dt.timedelta(days[-1])
    for command in (("ingest", data / "wind" / "wind_gen_20242025.csv"), ("settle", *period)):
        seconds = large.seconds(*command), small.seconds(*command)
        yield _row(f"`{command[0]}` on {size}", *seconds, "a new warehouse's")
    commands = {"`status`": ("status",)} | {
        f"`sql`, one farm's {name}": ("sql", query, "--format", "csv")
        for name, query in _QUERIES.items()
    }
    for work, arguments in commands.items():
        yield _row(f"{work}, on {size}", min(large.seconds(*arguments) for _ in range(2)))
    shutil.rmtree(large.folder)

    if release_environment(code := scratch / "code", NEWEST):
        release = _Desk(scratch / "release", farms)
        release.environment = {"PYTHONPATH": str(code), "PREFECT_HOME": str(code / "prefect")}
        release.seconds("ingest", *inputs)
        before = statistics.mean(release.run(day) for day in days)
        yield _row(f"`run`, {farms} farms, ten weeks of prices", on_small, before, "the release's")
        if not quick:
            desks = [_Desk(scratch / name, farms, nodes=_NODES[:1]) for name in ("now", "then")]
            desks[1].environment = release.environment
            for desk in desks:
                desk.seconds("ingest", data / "western_hub", data / "wind")
            now, then = (statistics.mean(map(desk.run, _DAYS_OF_2024)) for desk in desks)
            yield _row(f"`run`, {farms} farms, years of prices", now, then, "the release's")

    run = *_OFFERFLOW, "run", "--date", _FIRST + dt.timedelta(1)
    fleet = measure(many.folder, *run, watch_memory=True, **many.environment)
    work = f"`run`, {10 * farms} farms, in {fleet.peak_gb:.2f} GB of memory"
    yield _row(work, fleet.seconds, on_small, f"{farms} farms'")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two farms and a month of history")
    quick = parser.parse_args().quick
    data = shared_folder().resolve() / "data" / "pjm"
    if not data.is_dir():
        print(f"Skipped: this benchmark needs PJM's files in {data}.")
        return
    for name in list(os.environ):
        if name.startswith("PREFECT_") or name == "OFFERFLOW_CONFIG":
            del os.environ[name]
    with tempfile.TemporaryDirectory() as scratch:
        print("| work | time | compared |\n|---|--:|---|")
        for row in _rows(Path(scratch), data, quick):
            print(row, flush=True)


if __name__ == "__main__":
    main()
