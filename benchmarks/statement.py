"""Wall-clock time of a year's statement for ten farms, on synthetic copies of one settled day."""

import datetime as dt
import json
import subprocess
import sysconfig
import tempfile
import time
from pathlib import Path

from benchmarks.fleet_history import add_history
from flows._assets import assets
from flows._daily.jobs import compute, prepare
from flows._ingest.loading import ingest_paths
from flows._settle.settling import settle_days
from schemas.settings import load_settings
from tasks.sample.pjm import PJM_NODE, write_pjm
from warehouse.runs.store import store_run
from warehouse.storage.connection import writing

_FARMS, _DAYS = 10, 365
_DAY = dt.date(2025, 1, 1)
_YEAR = str(_DAY - dt.timedelta(_DAYS)), str(_DAY - dt.timedelta(1))
_FARM = """
[[farm]]
name = "farm{number}"
market = "pjm"
node = "{node}"
capacity_mw = 80
wind = {{ series = "pjm:RTO", rated_mw = 10300 }}
contract = [{{ strike = 45, share = 0.7 }}]
"""


def _stock(folder: Path, minutes: int) -> None:
    farms = "".join(_FARM.format(number=number, node=PJM_NODE) for number in range(_FARMS))
    market = f'[[market]]\nname = "pjm"\ninterval_minutes = {minutes}\n'
    (folder / "offerflow.toml").write_text(f"{market}{farms}[scenarios]\nkeep = 10\n")
    settings = load_settings(folder / "offerflow.toml")
    span = _DAY - dt.timedelta(60), _DAY + dt.timedelta(2)
    ingest_paths(settings, write_pjm(folder / "files", *span))
    with writing(settings.warehouse) as connection:
        run = compute(prepare(connection, settings, assets(settings, _DAY)[0]))
        store_run(connection, run, flow="backfill", flow_run_id=None)
    settle_days(settings)
    add_history(settings.warehouse, _FARMS, _DAYS)


def _statement(folder: Path, *flags: str) -> tuple[float, str]:
    program = Path(sysconfig.get_path("scripts")) / "offerflow"
    started = time.perf_counter()
    done = subprocess.run(
        [program, "statement", *_YEAR, *flags], cwd=folder, capture_output=True, check=True
    )
    return time.perf_counter() - started, done.stdout.decode()


def main() -> None:
    print("| `statement`, a year of ten farms | table | JSON | workbook with every interval |")
    print("|---|--:|--:|--:|")
    for minutes in (60, 15):
        with tempfile.TemporaryDirectory() as name:
            _stock(folder := Path(name), minutes)
            forms = (), ("--format", "json"), ("--out", "year.xlsx")
            seconds, printed = zip(*(_statement(folder, *flags) for flags in forms), strict=True)
        if [row["days"] for row in json.loads(printed[1])] != [_DAYS] * _FARMS:
            raise SystemExit(f"The statement did not count every day:\n{printed[0]}")
        print(f"| {minutes}-minute intervals | {' | '.join(f'{s:.1f} s' for s in seconds)} |")


if __name__ == "__main__":
    main()
