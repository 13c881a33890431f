"""Backtest real farms in markets that the settings define, using only offerflow's commands."""

import argparse
import datetime as dt
import json
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from benchmarks.europe_studies import DK1, HEFTCOM, HORNS_REV, SPP_SOUTH, Study
from benchmarks.shared_data import shared_folder
from flows._runtime.session import prefect_session

_QUICK_DAYS = 3
_Rows: TypeAlias = Iterator[tuple[str, str, str]]
"""A measure, offerflow's figure, and what it is compared with."""

# One row for each hour that has an offer and a reading, also on days that cannot settle.
_HOURS = """
WITH hours AS (
    SELECT interval_start, offers.mw AS sold, wind.mw AS actual, quantiles, p05, p50, p95,
        forecast_series.mw AS their_median
    FROM offers
    JOIN (FROM forecast_history WHERE variable = 'wind') USING (run_id, interval_start)
    JOIN wind USING (interval_start)
    JOIN forecast_series USING (interval_start)
    WHERE strategy = 'neutral' AND quantile = 0.5
)
"""


@dataclass(frozen=True)
class Desk:
    folder: Path

    def command(self, *arguments: object) -> str:
        program = Path(sysconfig.get_path("scripts")) / "offerflow"
        line = [str(part) for part in (program, *arguments)]
        done = subprocess.run(line, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{shlex.join(line)}\n{done.stdout}{done.stderr}")
        return done.stdout

    def sql(self, query: str) -> list[dict[str, Any]]:
        return list(json.loads(self.command("sql", "--format", "json", query)))


def europe_table(
    folder: Path, *, quick: bool = False, workers: int | None = None, only: Collection[str] = ()
) -> str:
    """Run the studies in subfolders of `folder`, resuming what is there, and tabulate them."""
    lines = ["| study | measure | offerflow | compared with |", "|---|---|--:|---|"]
    with prefect_session():  # one server for all the commands
        for title, study, figures in _STUDIES:
            if not only or study.name in only:
                print(f"Backtesting: {title}", file=sys.stderr)
                desk = _backtest(study, folder / study.name, quick, workers)
                for number, row in enumerate([_days(desk), *figures(desk)]):
                    lines.append(f"| {' | '.join(['' if number else title, *row])} |")
    return "\n".join(lines)


def _backtest(study: Study, folder: Path, quick: bool, workers: int | None) -> Desk:
    desk, data, loaded = Desk(folder), shared_folder() / "data", folder / "loaded"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "offerflow.toml").write_text(study.settings, encoding="utf-8")
    for pattern, flags in () if loaded.exists() else study.files:
        if not (paths := sorted(data.glob(pattern))):
            raise SystemExit(f"This benchmark needs {data / pattern}; see benchmarks/README.md.")
        desk.command("ingest", *paths, *shlex.split(flags))
    loaded.touch()
    last = study.first + dt.timedelta(days=_QUICK_DAYS - 1) if quick else study.last
    desk.command("backfill", study.first, last, *(("--workers", workers) if workers else ()))
    return desk


def _days(desk: Desk) -> tuple[str, str, str]:
    [days] = desk.sql(
        "SELECT count(*) AS run, count_if(status <> 'ok')::INTEGER AS fell_back,"
        " (SELECT count(DISTINCT delivery_date) FROM settlements) AS settled"
        " FROM runs WHERE is_current"
    )
    return "days run, settled, with a fallback", "{run}, {settled}, {fell_back}".format(**days), ""


def _horns_rev(desk: Desk) -> _Rows:
    def cost(sold: str) -> str:
        surplus, shortfall = f"greatest(actual - {sold}, 0)", f"greatest({sold} - actual, 0)"
        return f"sum((da - down) * {surplus} + (up - da) * {shortfall}) / 1e6"

    def pinball(forecast: str) -> str:
        return f"avg((actual - {forecast}) * (quantile - (actual < {forecast})::INTEGER))"

    # The stored quantiles are the midpoints of equal slices, so each level lies between two.
    [row] = desk.sql(
        f"""{_HOURS}, levels AS (
            SELECT actual, quantile, mw, round(quantile * len(quantiles))::INTEGER AS below,
                (quantiles[below] + quantiles[below + 1]) / 2 AS ours
            FROM hours JOIN forecast_series USING (interval_start) WHERE quantile < 0.96
        ), priced AS (
            SELECT interval_start, max(price) FILTER (stage = 'da') AS da,
                max(price) FILTER (node = 'up') AS up, max(price) FILTER (node = 'down') AS down
            FROM prices GROUP BY ALL
        ), smoothed AS (
            SELECT interval_start, avg(mw) OVER (
                PARTITION BY interval_start::DATE ORDER BY interval_start
                RANGE BETWEEN INTERVAL 1 HOUR PRECEDING AND INTERVAL 1 HOUR FOLLOWING
            ) AS smoothed
            FROM forecast_series WHERE quantile = 0.5
        )
        FROM (SELECT {pinball("ours")} AS pinball, {pinball("mw")} AS vendor FROM levels), (
            SELECT avg((actual BETWEEN p05 AND p95)::INTEGER) AS coverage, count(*) AS hours,
                {cost("sold")} AS cost, {cost("their_median")} AS median_cost,
                {cost("smoothed")} AS smoothed_cost
            FROM hours JOIN priced USING (interval_start) JOIN smoothed USING (interval_start)
        )
        """
    )
    yield (
        f"pinball loss at 19 levels, {row['hours']:,} hours",
        f"{row['pinball']:.3f} MW",
        f"the vendor's {row['vendor']:.3f}; ratio {row['pinball'] / row['vendor']:.3f}",
    )
    yield "output within the 90% interval", f"{row['coverage']:.1%}", "90%"
    yield (
        "`neutral`'s imbalance cost",
        f"{row['cost']:.3f}m DKK",
        f"{row['median_cost']:.3f}m offering the vendor's median, and "
        f"{row['smoothed_cost']:.3f}m offering its mean over three hours",
    )


def _heftcom(desk: Desk) -> _Rows:
    [row] = desk.sql(
        """
        WITH half_hours AS (
            SELECT interval_start, max(value) FILTER (stage = 'da') AS da,
                max(value) FILTER (stage = 'rt') AS rt,
                max(value) FILTER (name = 'output') / 2 AS produced,
                least(greatest(max(value) FILTER (name = 'geb') / 2, 0), 1800) AS sold
            FROM interval_inputs GROUP BY ALL
        )
        SELECT (SELECT sum(profit) / 1e6 FROM settlements) AS profit,
            sum(da * sold + rt * (produced - sold) - 0.07 * (produced - sold) ** 2) / 1e6 AS plain
        FROM half_hours JOIN offers USING (interval_start)
        """
    )
    yield (
        "`neutral`'s revenue",
        f"£{row['profit']:.2f}m",
        f"£{row['plain']:.2f}m offering the forecast; the contest's best three made 88.88, 88.29 "
        "and 88.18 over all 90 days",
    )


def _dk1(desk: Desk) -> _Rows:
    # The rival is a line fitted to the operator's forecast over 60 days that end two days earlier.
    [row] = desk.sql(
        f"""{_HOURS}, lines AS (
            SELECT interval_start, regr_intercept(wind.mw, theirs.mw) OVER known
                + regr_slope(wind.mw, theirs.mw) OVER known * theirs.mw AS unbiased
            FROM wind JOIN forecast_series AS theirs USING (interval_start)
            WINDOW known AS (
                ORDER BY interval_start
                RANGE BETWEEN INTERVAL 62 DAYS PRECEDING AND INTERVAL 2 DAYS PRECEDING
            )
        )
        SELECT avg(abs(actual - p50)) AS ours, avg(abs(actual - their_median)) AS theirs,
            avg(abs(actual - greatest(unbiased, 0))) AS unbiased
        FROM hours JOIN lines USING (interval_start)
        """
    )
    yield (
        "mean error of the median",
        f"{row['ours']:.1f} MW",
        f"the operator's {row['theirs']:.1f}, and {row['unbiased']:.1f} with its bias removed",
    )
    for test in desk.sql("FROM var_tests ORDER BY strategy"):
        yield f"`{test['strategy']}`'s VaR breaches", f"{test['breach_rate']:.1%}", "10%"


def _spp(desk: Desk) -> _Rows:
    query = """
        SELECT strategy, earned_profit, promised_profit, worst_profit, breaches,
            (SELECT avg(profit) FROM baselines WHERE baseline = 'median_forecast') AS median
        FROM promised_vs_earned JOIN var_tests USING (farm, strategy) ORDER BY strategy
    """
    for row in desk.sql(query):
        yield (
            "`{strategy}`: realised $ a day, worst day, VaR breaches".format(**row),
            "{earned_profit:,.0f}; {worst_profit:,.0f}; {breaches}".format(**row),
            "expected {promised_profit:,.0f}; offering the median {median:,.0f}".format(**row),
        )


_STUDIES: tuple[tuple[str, Study, Callable[[Desk], _Rows]], ...] = (
    ("Horns Rev 2017 from 1 March, two prices", HORNS_REV, _horns_rev),
    ("HEFTcom24 after the fact, with GEB's forecast, actuals seven days late", HEFTCOM, _heftcom),
    ("DK1 offshore wind, 2024", DK1, _dk1),
    ("SPP South Hub, March 2022, with NREL wind of 2012", SPP_SOUTH, _spp),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [study.name for _, study, _ in _STUDIES]
    parser.add_argument("--only", choices=names, action="append", default=[], help="one study")
    parser.add_argument("--quick", action="store_true", help="three days of each study")
    parser.add_argument("--workers", type=int, help="processes; default one a core")
    parser.add_argument("--folder", type=Path, help="keep the warehouses here, and resume")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).absolute()
        print(europe_table(folder, quick=options.quick, workers=options.workers, only=options.only))


if __name__ == "__main__":
    main()
