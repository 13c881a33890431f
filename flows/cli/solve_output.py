"""What `offerflow solve` prints."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict

from flows._runtime.text_table import text_table
from schemas.offers import StrategyResult
from schemas.settings.strategy import MetricSettings
from schemas.wording import amount, level
from tasks.offers.rules import without_idle_steps


def json_text(result: StrategyResult, periods: Sequence[str], levels: MetricSettings) -> str:
    numbered = all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", label) for label in periods)
    labels = [int(label) if numbered else label for label in periods]
    document = {
        "status": result.status,
        "objective": result.objective,
        "gap": result.gap,
        "solver_gap": result.solver_gap,
        "solve_seconds": result.solve_seconds,
        **result.strategy.model_dump(include={"risk", "alpha", "beta", "shape", "scope"}),
        **asdict(result.evaluation.metrics),
        **levels.model_dump(),
    }
    benchmarks = [
        {"region": [each.region.left, each.region.right], "benchmark": each.levels}
        for each in result.benchmarks
    ]
    if benchmarks and result.strategy.scope == "day":
        document |= benchmarks[0]
    elif benchmarks:
        document["benchmarks"] = [
            {"period": label, **each} for label, each in zip(labels, benchmarks, strict=True)
        ]
    document["note"] = result.note
    document["offers"] = [
        {"period": label, "price": step.price, "mw": step.mw}
        for label, steps in zip(labels, result.offer.periods, strict=True)
        for step in steps
    ]
    return json.dumps(document, indent=2, allow_nan=False)


def summary_text(result: StrategyResult, periods: Sequence[str], levels: MetricSettings) -> str:
    strategy = result.strategy
    weights = "" if strategy.alpha is None else f" (alpha {strategy.alpha}, beta {strategy.beta})"
    parts = [
        f"{strategy.risk}{weights}, {strategy.shape}, scope {strategy.scope}\n"
        f"{result.status}: objective {amount(result.objective, 2)}, gap {result.gap:.4%}, "
        f"{result.solve_seconds:.2f} s",
        _offers(result, periods),
        _benchmarks(result, periods),
        _metrics(result, levels),
        result.note,
    ]
    return "\n\n".join(part for part in parts if part)


def _offers(result: StrategyResult, periods: Sequence[str]) -> str:
    rows = [
        (label, amount(step.price, 2, missing="any"), amount(step.mw, 2))
        for label, steps in zip(periods, without_idle_steps(result.offer).periods, strict=True)
        for step in steps
    ]
    return text_table(("period", "from price", "MW"), rows, right={1, 2})


def _benchmarks(result: StrategyResult, periods: Sequence[str]) -> str | None:
    rows = [
        (
            "day" if each.period is None else periods[each.period],
            amount(each.region.left, 2),
            amount(each.region.right, 2),
            "; ".join(f"{amount(profit, 2)} at {level(weight)}" for profit, weight in each.levels),
        )
        for each in result.benchmarks
    ]
    header = ("period", "region from", "to", "benchmark")
    return text_table(header, rows, right={1, 2}) if rows else None


def _metrics(result: StrategyResult, levels: MetricSettings) -> str:
    metrics = result.evaluation.metrics
    money = (
        ("expected profit", metrics.expected_profit),
        (f"VaR, reached with {level(levels.var_level)}", metrics.var),
        (f"CVaR, mean of the worst {level(1 - levels.var_level)}", metrics.cvar),
        (f"VaB, reached with {level(levels.vab_level)}", metrics.vab),
        ("worst profit", metrics.min_profit),
        ("best profit", metrics.max_profit),
    )
    rows = [(name, amount(value, 2)) for name, value in money]
    rows.append(("probability of a loss", f"{100 * metrics.loss_probability:.2f} %"))
    return text_table(("on the file's scenarios", "value"), rows, right={1})
