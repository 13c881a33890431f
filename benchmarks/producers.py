"""Thermal producers: the exact best response against SLSQP, and the demand forecast in 2017."""

import argparse
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr

from benchmarks.shared_data import shared_folder
from flows._ingest.loading import ingest_paths
from flows._inputs.producer_days import demand_history
from schemas.markets import RTE, DeliveryDay
from schemas.scenarios import Floats
from schemas.settings import Settings
from schemas.settings.producers import BiddingSettings, Producer
from tasks.producers import Demand, best_bids
from tasks.producers.clearing import Curves
from tasks.producers.demand_forecast import forecast_demand
from tasks.producers.market import Game
from tasks.producers.position import Position
from tasks.producers.settlement import actual_demand
from warehouse.inputs.demand import latest_demand
from warehouse.storage.connection import reading

# Table 3 of Branda, Henrion and Pištěk (2021).
PAPER_PRODUCERS = tuple(
    Producer(name=name, cost_linear=A, cost_quadratic=B, bid_linear=a, bid_quadratic=b)
    for name, A, B, a, b in (
        ("P1", 23.2, 0.69, 24.2, 0.79),
        ("P2", 34.1, 0.62, 35.1, 0.72),
        ("P3", 36.0, 0.51, 37.0, 0.61),
        ("P4", 34.5, 0.72, 35.5, 0.82),
        ("P5", 51.3, 0.35, 52.3, 0.45),
    )
)
FILE_2017 = "data/rte/eCO2mix_RTE_Annuel-Definitif_2017.xlsx"
_CONFIDENCE = 0.9


def slsqp_bid(position: Position) -> Floats:
    """The paper's problem (16) in one market: (a, b, m).

    It starts from the paper's bid just above cost, and keeps that bid if it finds no better.
    """
    cost_linear, cost_quadratic = position.cost.linear.item(), position.cost.quadratic.item()
    rival_linear, rival_slope = position.rivals.linear[:, 0], 0.5 / position.rivals.quadratic[:, 0]
    mu, sigma = position.demand.mu.item(), position.demand.sigma.item()

    # Scalar arithmetic of its own, so that SLSQP does not pay for the product's arrays.
    def spare_probability(point: Floats) -> float:
        a, b, profit = point.tolist()
        alpha, beta = a - cost_linear, 2 * b - cost_quadratic
        discriminant = alpha**2 + 4 * profit * beta
        if discriminant < 0 or alpha + discriminant**0.5 <= 0:
            return -_CONFIDENCE

        def share_below(output: float) -> float:
            demand = output + np.maximum(a + 2 * b * output - rival_linear, 0) @ rival_slope
            return float(ndtr((np.log(demand) - mu) / sigma))

        root = alpha + discriminant**0.5
        upper = share_below(root / (-2 * beta)) if beta < 0 else 1.0
        return upper - share_below(2 * profit / root) - _CONFIDENCE

    # Unscaled, SLSQP leaves the feasible set on most of these markets and never finds it again.
    start = Curves(position.cost.linear + 1, position.cost.quadratic + 0.1)
    assured = max(position.assured_profit(start, _CONFIDENCE).item(), 1e-6)
    origin = np.array([start.linear.item(), start.quadratic.item(), assured])
    result = minimize(
        lambda percent: -percent[2],
        np.full(3, 100.0),
        jac=lambda _: np.array([0.0, 0.0, -1.0]),
        method="SLSQP",
        bounds=[(1e-3, None)] * 3,
        constraints={
            "type": "ineq",
            "fun": lambda percent: spare_probability(origin * percent / 100),
        },
    )
    found = origin * result.x / 100
    return found if spare_probability(found) > -1e-4 and found[2] > assured else origin


def speed_table(quarters: int) -> str:
    """A synthetic day: median demand between 55 and 85 GW, with errors of 2.5%."""
    median_gw = 70 - 15 * np.cos(np.linspace(0, 2 * np.pi, quarters, endpoint=False))
    demand = Demand.of(np.log(median_gw), 0.025)
    started = time.process_time()
    exact = best_bids(PAPER_PRODUCERS, demand, BiddingSettings(confidence=_CONFIDENCE))
    exact_seconds = time.process_time() - started

    game = Game.of(PAPER_PRODUCERS, demand, _CONFIDENCE)
    positions = [game.position(producer) for producer in range(len(PAPER_PRODUCERS))]
    started = time.process_time()
    found = np.array([[slsqp_bid(each.take([q])) for q in range(quarters)] for each in positions])
    local_seconds = time.process_time() - started

    def worth(bids: Curves) -> tuple[Floats, Floats]:
        pairs = [(position, bids.of(index)) for index, position in enumerate(positions)]
        assured = [position.assured_profit(bid, _CONFIDENCE) for position, bid in pairs]
        return np.array(assured), np.array([each.expected_profit(bid) for each, bid in pairs])

    lines = [
        f"| {quarters} quarter-hours × 5 producers | CPU seconds | mean assured profit (k€/h) "
        "| mean expected profit (k€/h) | bids over 0.1% short |",
        "|---|--:|--:|--:|--:|",
    ]
    sides = (
        ("exact", exact_seconds, exact.bids),
        ("SLSQP on formula (16)", local_seconds, Curves(found[..., 0], found[..., 1])),
    )
    for name, seconds, bids in sides:
        assured, expected = worth(bids)
        short = (assured < 0.999 * exact.assured_profit - 1e-9).sum()
        lines.append(
            f"| {name} | {seconds:.3f} | {assured.mean():.3f} | {expected.mean():.3f} "
            f"| {short} of {assured.size} |"
        )
    return "\n".join(lines)


def warehouse_of(file: Path, folder: Path) -> Settings:
    settings = Settings(warehouse=folder / "demand.duckdb")
    summary = ingest_paths(settings, [file])
    if summary.exit_code:
        raise SystemExit(summary.text())
    return settings


def replay(
    settings: Settings, dates: pd.DatetimeIndex, methods: Mapping[str, BiddingSettings]
) -> dict[str, pd.DataFrame]:
    """Each method's `mean` and `p10` beside the `actual` as settled, in GW, by local time."""
    days = [DeliveryDay(RTE, date.date()) for date in dates]
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in methods}
    with reading(settings.warehouse) as connection:
        published = latest_demand(connection, days[0].start, days[-1].end)
        actual = pd.concat(actual_demand(published, day) for day in days) / 1000
        for day in days:
            history = demand_history(connection, settings, day)
            for name, bidding in methods.items():
                demand = forecast_demand(history, bidding, fallbacks=False).producers
                columns = {"mean": demand.mean, "p10": demand.quantile(0.1)}
                parts[name].append(pd.DataFrame(columns, day.intervals))
    return {
        name: pd.concat(frames).assign(actual=actual).dropna().tz_convert(RTE.zone)
        for name, frames in parts.items()
    }


def midweek_at_ten(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.index.day_of_week.isin([1, 2, 3])].at_time("10:00")


def rising_ramps(rows: pd.DataFrame) -> pd.DataFrame:
    """Second quarters of the half-hours after which the forecast rises by over 1 GW."""
    return rows[(rows.index.minute % 30 == 15) & (rows["mean"].diff(2).shift(-1) > 1)]


def mean_error(rows: pd.DataFrame) -> float:
    return float((rows["mean"] - rows["actual"]).abs().mean())


def breach_rate(rows: pd.DataFrame) -> float:
    return float((rows["actual"] < rows["p10"]).mean())


def forecast_table(every: int) -> str:
    file = shared_folder() / FILE_2017
    if not file.exists():
        return f"The demand forecast was not measured: {file} is absent."
    methods = {
        "default": BiddingSettings(),
        "like days (the paper's)": BiddingSettings(demand_method="like_days"),
    }
    with tempfile.TemporaryDirectory() as folder:
        dates = pd.date_range("2017-04-01", "2017-12-31")[::every]
        results = replay(warehouse_of(file, Path(folder)), dates, methods)
    lines = [
        f"| April to December 2017, {len(dates)} days | mean error, Tuesday to Thursday 10:00 "
        "| mean error, all quarter-hours | below the 10% quantile | on rising ramps |",
        "|---|--:|--:|--:|--:|",
    ]
    for name, rows in results.items():
        at_ten, breached = mean_error(midweek_at_ten(rows)), breach_rate(rows)
        lines.append(
            f"| {name} | {at_ten:.2f} GW | {mean_error(rows):.2f} GW "
            f"| {breached:.1%} of {len(rows):,} | {breach_rate(rising_ramps(rows)):.1%} |"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="8 quarter-hours; every 10th day")
    quick = parser.parse_args().quick
    print(speed_table(8 if quick else 96), end="\n\n", flush=True)
    print(forecast_table(10 if quick else 1))


if __name__ == "__main__":
    main()
