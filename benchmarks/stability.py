"""How much of an offer is signal? Today's default offers beside the last release's, on real days.

Each side forecasts and solves with its own code and defaults, and is judged on 20,000 fresh paths
from its own forecast. The farm has 80 MW, no wind forecast, and the default offer limit.
"""

import argparse
import datetime as dt
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.example_farm import example_farm
from benchmarks.release import release_environment
from benchmarks.shared_data import shared_folder

_FILES = ("pjm/western_hub/*202[45].csv", "pjm/hubs_2025_summer", "pjm/wind/wind_gen_202[45]*")
_HUBS = ("EASTERN HUB", "DOMINION HUB", "N ILLINOIS HUB")
_DAYS = [
    *(("51288", dt.date(2024, 6, 5) + dt.timedelta(days=15 * n)) for n in range(14)),
    *((_HUBS[n % 3], dt.date(2025, 6, 20) + dt.timedelta(days=8 * n)) for n in range(6)),
]
_CHECKOUT = Path(__file__).resolve().parents[1]


def stability_table(*, quick: bool = False) -> str:
    """A Markdown table: seed noise, steadiness and gain on fresh paths, for each strategy."""
    data = shared_folder() / "data"
    files = [str(path) for pattern in _FILES for path in sorted(data.glob(pattern))]
    if not files:
        raise SystemExit(f"This benchmark needs the publishers' real files in {data}.")
    days = [
        (example_farm("farm", node, offer_limit=0.9), str(date))
        for node, date in _DAYS[:: 10 if quick else 1]
    ]
    with tempfile.TemporaryDirectory() as folder:
        environments = {
            "today": os.environ | {"PYTHONPATH": str(_CHECKOUT)},
            "release": release_environment(Path(folder, "release"), "0.2.0"),
        }
        sides = {
            name: _measure(
                {"files": files, "days": days}, environment, Path(folder, f"{name}.duckdb")
            )
            for name, environment in environments.items()
            if environment
        }
    return _table(sides, len(days))


def _measure(job: dict[str, object], environment: dict[str, str], warehouse: Path) -> pd.DataFrame:
    """Means over the days, by strategy."""
    done = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("stability_days.py")],
        input=json.dumps(job | {"warehouse": str(warehouse)}),
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    rows = pd.DataFrame(json.loads(done.stdout))
    by_strategy = rows.assign(wins=rows["gain"] > 1e-6).groupby("strategy", sort=False)
    means = by_strategy.mean().assign(seconds=by_strategy["seconds"].median())
    return means.assign(gain=means["gain"] / means["profit"])


def _table(sides: dict[str, pd.DataFrame], days: int) -> str:
    measures = {
        "moved": ("MW moved by a new seed", "{:.1f}"),
        "change": ("change from hour to hour, of capacity", "{:.1%}"),
        "wins": ("days on which the own objective beats the median offer's", "{:.0%}"),
        "gain": ("mean gain in the own objective, of mean profit", "{:.2%}"),
        "seconds": ("median processor seconds to solve", "{:.3f}"),
    }
    strategies = list(sides["today"].index)
    lines = [
        f"| {days} days: {', then '.join(sides)} | {' | '.join(f'`{s}`' for s in strategies)} |",
        "|---|" + "--:|" * len(strategies),
    ]
    for column, (title, form) in measures.items():
        cells = (
            " / ".join(form.format(side.loc[strategy, column]) for side in sides.values())
            for strategy in strategies
        )
        lines.append(f"| {title} | {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two days")
    print(stability_table(quick=parser.parse_args().quick))
