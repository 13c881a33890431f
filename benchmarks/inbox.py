"""What an inbox with many old files adds to a run. The files are synthetic, with a day in each."""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd

from flows._ingest.inbox import load_inboxes
from schemas.settings import load_settings

_SETTINGS = '[[inbox]]\npath = "drop/*.csv"\nseries = "meter"\ntimezone = "UTC"\n'


def _drop(folder: Path, day: pd.Timestamp) -> None:
    hours = pd.date_range(day, periods=24, freq="h")
    rows = [f"{hour},{hour.day % 50 + hour.hour}" for hour in hours]
    (folder / f"{day.date()}.csv").write_text("\n".join(["time,mw", *rows]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10_000)
    *old, new = pd.date_range(end="2025-01-01", periods=parser.parse_args().files + 1)
    with tempfile.TemporaryDirectory() as scratch:
        (drop := Path(scratch, "drop")).mkdir()
        (config := Path(scratch, "offerflow.toml")).write_text(_SETTINGS)
        print("| work | time | processor time |\n|---|--:|--:|")
        for work, days in (
            (f"the first look, at {len(old):,} files", old),
            ("a look that finds nothing new", []),
            ("a look that finds one new file", [new]),
        ):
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
