"""What an inbox with many old files adds to a run. The files are synthetic, with a day in each.

Loading 10,000 files takes many minutes, so only a hundred are loaded, and the rest are recorded
as seen.
"""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd

from flows._ingest.inbox import load_inboxes
from schemas.settings import load_settings
from warehouse.inputs.inbox import Sighting, store_sightings
from warehouse.storage.connection import writing

_SETTINGS = '[[inbox]]\npath = "drop/*.csv"\nseries = "meter"\ntimezone = "UTC"\n'


def _drop(folder: Path, day: pd.Timestamp) -> Path:
    hours = pd.date_range(day, periods=24, freq="h")
    rows = [f"{hour},{hour.day % 50 + hour.hour}" for hour in hours]
    (file := folder / f"{day.date()}.csv").write_text("\n".join(["time,mw", *rows]))
    return file


def _add_as_seen(config: Path, days: list[pd.Timestamp]) -> None:
    stats = {f"drop/{day.date()}.csv": _drop(config.parent / "drop", day).stat() for day in days}
    seen = {name: Sighting(stat.st_size, stat.st_mtime_ns) for name, stat in stats.items()}
    with writing(load_settings(config).warehouse) as connection:
        [(flags,)] = connection.execute("SELECT DISTINCT flags FROM inbox_files").fetchall()
        store_sightings(connection, flags, seen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10_000)
    *old, new = pd.date_range(end="2025-01-01", periods=parser.parse_args().files + 1)
    with tempfile.TemporaryDirectory() as scratch:
        (drop := Path(scratch, "drop")).mkdir()
        (config := Path(scratch, "offerflow.toml")).write_text(_SETTINGS)
        print("| work | time | processor time |\n|---|--:|--:|")
        for work, days in (
            ("the first look, at 100 files", old[-100:]),
            (f"a look at {len(old):,} old files", []),
            ("a look that finds one new file", [new]),
        ):
            if not days:
                _add_as_seen(config, old[:-100])
            for day in days:
                _drop(drop, day)
            time.sleep(2)  # a file is watched until it has been left alone for this long
            wall, processor = time.perf_counter(), time.process_time()
            summary = load_inboxes(load_settings(config))
            wall, processor = time.perf_counter() - wall, time.process_time() - processor
            assert summary.loaded == len(days), summary.problem()
            print(f"| {work} | {wall:.2f} s | {processor:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
