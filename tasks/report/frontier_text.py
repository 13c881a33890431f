"""A sweep as the cells of a table, and as JSON."""

import json
import math
from dataclasses import asdict

from schemas.records.frontier import Frontier, FrontierRow
from schemas.wording import amount, level
from tasks.report.wording import judged_on, percent


def frontier_cells(frontier: Frontier) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. A column that is empty throughout is left out."""
    largest = max(abs(row.expected_profit) for row in frontier.rows)
    counted = len({row.scenarios for row in frontier.rows}) > 1
    lines = [_cells(row, 2 if largest < 5000 else 0, counted) for row in frontier.rows]
    header = [name for name in lines[0] if any(line[name] for line in lines)]
    return header, [[line[name] for name in header] for line in lines]


def frontier_legend(frontier: Frontier) -> str:
    offers = {
        tuple((step.price, round(step.mw, 4)) for steps in offer.periods for step in steps)
        for offer in frontier.offers
    }
    unit = f"Money is in {frontier.currency}. " if frontier.currency else ""
    return (
        f"{frontier.source}. Points: {len(frontier.rows):,}. Different offers: {len(offers):,}.\n"
        f"{unit}{judged_on(frontier.rows[0].out_of_sample)}\n"
        "cost: expected profit given up against the risk-neutral offer.\n"
        "target: CVaR, VaR or VaB at the row's alpha; for ssd, the worst profit.\n"
        "step cost: expected profit paid for each unit of target gained in that step."
    )


def frontier_json(frontier: Frontier) -> str:
    points = [
        asdict(row)
        | {
            "gap": row.gap if math.isfinite(row.gap) else None,
            "offers": [
                {"period": period, "price": step.price, "mw": step.mw}
                for period, steps in zip(frontier.periods, offer.periods, strict=True)
                for step in steps
            ],
        }
        for row, offer in zip(frontier.rows, frontier.offers, strict=True)
    ]
    document = asdict(frontier.source) | {"notes": frontier.notes, "points": points}
    return json.dumps(document, default=str, allow_nan=False)


def _cells(row: FrontierRow, decimals: int, counted: bool) -> dict[str, str]:
    def money(value: float | None, decimals: int = decimals) -> str:
        return amount(value, decimals, missing="")

    def setting(value: float | None) -> str:
        return "" if value is None else f"{value:g}"

    remarks = ["floor moved to the edge"] * row.moved
    if row.risk == "ssd" and row.floor_weight is None:
        remarks.append("default benchmark")
    if row.status not in ("optimal", "smoothed"):
        remarks.append(f"{row.status}, gap {percent(row.gap, 2)}")
    return {
        "risk": row.risk,
        "scenarios": str(row.scenarios) if counted else "",
        "alpha": setting(row.alpha),
        "beta": setting(row.beta),
        "position": setting(row.position),
        "floor": money(row.floor),
        "expected": money(row.expected_profit),
        "cost": money(row.cost),
        "target": money(row.target),
        "step cost": money(row.step_cost, 3),
        "worst": money(row.min_profit),
        f"CVaR {level(row.var_level)}": money(row.cvar),
        f"VaR {level(row.var_level)}": money(row.var),
        f"VaB {level(row.vab_level)}": money(row.vab),
        "best": money(row.max_profit),
        "remark": "; ".join(remarks),
    }
