"""What `offerflow bid` prints."""

import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from typing import Any

from flows._runtime.text_table import text_table
from schemas.wording import amount
from tasks.producers.clearing import Clearing
from tasks.producers.market import Bidding
from tasks.producers.sensitivity import SensitivityPoint, Study

_UNITS = "With demand in GW and prices in €/MWh, profits are thousands of euros an hour."
_IN_TABLE = (
    "bid_linear",
    "bid_quadratic",
    "assured_profit",
    "expected_profit",
    "remaining_gain",
    "dispatch",
)


def print_market(
    names: Sequence[str], mode: str, bidding: Bidding, clearing: Clearing, *, as_json: bool
) -> None:
    columns = {
        "bid_linear": bidding.bids.linear,
        "bid_quadratic": bidding.bids.quadratic,
        "assured_profit": bidding.assured_profit,
        "dispatch": clearing.dispatch,
        "certified_probability": bidding.certified_probability,
        "final_assured_profit": bidding.final_assured_profit,
        "expected_profit": bidding.expected_profit,
        "remaining_gain": bidding.remaining_gain,
        "status": bidding.status,
    }
    rows: list[dict[str, Any]] = [
        {"producer": name} | {column: values[index].item() for column, values in columns.items()}
        for index, name in enumerate(names)
    ]
    converged = "not_converged" not in bidding.status if mode == "equilibrium" else None
    price, demand = clearing.price.item(), clearing.demand.item()
    gain = max(row["remaining_gain"] for row in rows if row["status"] != "given")
    if as_json:
        result = {
            "producers": rows,
            "clearing_price": price,
            "cleared_demand": demand,
            "mode": mode,
            "converged": converged,
            "rounds": bidding.rounds,
            "remaining_gain": gain,
        }
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        cells = [
            [row["producer"], *(_shown(name, row[name]) for name in _IN_TABLE), row["status"]]
            for row in rows
        ]
        print(text_table(["producer", *_IN_TABLE, "status"], cells, right=range(1, 7)))
        print(f"\nClearing price {price:,.2f} at a demand of {demand:,.2f}.\n{_UNITS}")
        if converged:
            print(f"Equilibrium: no bid moved in round {bidding.rounds}.")
    if converged is False:
        print(
            f"Warning: no equilibrium after {bidding.rounds} rounds. These are the last round's "
            f"bids; a producer could still assure {gain:.4g} more.",
            file=sys.stderr,
        )


def print_study(study: Study, points: Sequence[SensitivityPoint], *, as_json: bool) -> None:
    if as_json:
        result = {"producer": study.producer, "varied": study.varied, "rival": study.rival}
        listed = {"points": [asdict(point) for point in points]}
        print(json.dumps(result | listed, indent=2, allow_nan=False))
        return
    names = [field.name for field in fields(SensitivityPoint)]
    varied = f"{study.varied} of {study.rival}" if study.rival else study.varied
    cells = [list(map(_shown, names, astuple(point))) for point in points]
    print(text_table([varied, *names[1:]], cells, right=range(len(names))))
    print(f"\nBest responses of {study.producer}.\n{_UNITS}")


def _shown(column: str, value: float) -> str:
    """A slope can be tiny and still matter, so it keeps its significant digits."""
    return f"{value:.5g}" if column in ("bid_quadratic", "value") else amount(value, 2)
