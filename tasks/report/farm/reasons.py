"""Why an offer departs from the median forecast, and what changed since the run before it.

Every figure comes from the view `offer_departures`, whose parts add up to the whole departure.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.markets import DeliveryDay
from schemas.records.results import FarmDay, RunFacts
from schemas.records.run_inputs import differing_inputs
from schemas.scenarios import Floats
from schemas.wording import level
from tasks.books.differences import differing
from tasks.report import canvas
from tasks.report.canvas import Chart, Key
from tasks.report.wording import (
    costs_in_words,
    interval_endings,
    local_time,
    money,
    number,
    percent,
)

_CAUSES = {
    "outage_mw": Key("Outages", canvas.GREY),
    "spread_mw": Key("Expected spread", canvas.SKY),
    "risk_mw": Key("Risk term", canvas.ORANGE),
    "band_mw": Key("Band", canvas.GREEN),
    "offer_price_mw": Key("Offer price", canvas.PURPLE),
}
_WORTH_A_WORD = 0.02
"""The least share of all the MW moved for which a cause is named in the text."""
_MOST = 0.7


@dataclass(frozen=True)
class Reasons:
    strategy: str
    sentences: list[str]
    chart: Chart | None


def reasons_for(results: FarmDay) -> Reasons | None:
    """The explanation of the run's offer to send; None if the run has none."""
    rows, run, day = results.departures, results.run_status.current, results.run_status.asset.day
    if rows.empty or run is None:
        return None
    farm, currency = json.loads(run.settings)["farm"], day.market.currency
    moved = rows[list(_CAUSES)].abs().sum().sort_values(ascending=False)
    subjects = {
        "outage_mw": "The outage",
        "spread_mw": "The expected spread",
        "risk_mw": "The risk term",
        "band_mw": "The band",
        "offer_price_mw": f"The offer price of {money(farm['offer_price'], currency, 2)}/MWh",
    }
    sentences = [_totals(day, rows)]
    for cause in moved.index[moved > _WORTH_A_WORD * moved.sum()]:
        sentences.append(f"{subjects[cause]} {', and '.join(_effects(day, rows, cause))}.")
        if cause == "risk_mw" and len(costs := _cost_of_risk_term(results)):
            sentences[-1] += f" That {costs_in_words(costs, currency)}."
    if len(results.band_costs):
        ends = farm["offer_minimum"] or 0, farm["offer_limit"]
        band = " to ".join(end if isinstance(end, str) else level(end) for end in ends)
        cost = costs_in_words(results.band_costs, currency)
        sentences.append(f"Keeping to the band of forecast quantiles, {band}, {cost}.")
    return Reasons(rows["strategy"].iloc[0], sentences, _chart(day, rows) if moved.any() else None)


def changes_since(before: RunFacts, now: RunFacts, strategy: str, day: DeliveryDay) -> list[str]:
    """What differs between two runs of one day: first the causes, then their effects."""
    causes = list(differing_inputs(before.inputs, now.inputs)) if before.inputs else []
    settings = differing([json.loads(before.settings), json.loads(now.settings)])
    causes += [f"{key} (from {old} to {new})" for key, (old, new) in settings.items()]
    causes += ["offerflow's code"] * (before.code != now.code)
    since = f"Since the previous run, of {local_time(before.finished_at, day.market)},"
    if not causes:
        return [f"{since} no input or setting has changed."]
    currency = day.market.currency
    figures = {
        "The median forecast": (before.median_mwh, now.median_mwh, _mwh),
        "The mean day-ahead price": (before.price, now.price, lambda x: money(x, currency, 2)),
        "The offer": (before.mwh.get(strategy), now.mwh.get(strategy), _mwh),
        "Expected profit": (
            before.profit.get(strategy),
            now.profit.get(strategy),
            lambda amount: money(amount, currency),
        ),
    }
    return [f"{since} these have changed: {'; '.join(causes)}."] + [
        f"{name} {'rose' if new > old else 'fell'} from {words(old)} to {words(new)}."
        for name, (old, new, words) in figures.items()
        if old is not None and new is not None and words(old) != words(new)
    ]


def _totals(day: DeliveryDay, rows: pd.DataFrame) -> str:
    median, sold = rows[["median_mw", "sold_mw"]].sum() * day.market.interval_hours
    sale = "as much" if _mwh(sold) == _mwh(median) else _mwh(sold)
    if median and abs(share := sold / median - 1) >= 0.005:
        sale += f", which is {percent(abs(share))} {'less' if share < 0 else 'more'}"
    whole = " with every turbine running" * bool(rows["outage_mw"].any())
    return f"The median forecast{whole} is {_mwh(median)}. The offer is expected to sell {sale}."


def _effects(day: DeliveryDay, rows: pd.DataFrame, cause: str) -> Iterator[str]:
    """What a cause adds and takes away, the larger first, and when."""
    signed, currency = rows[cause].to_numpy(), day.market.currency
    less = "withholds an expected" if cause == "offer_price_mw" else "takes away"
    parts = [("adds", signed.clip(min=0)), (less, -signed.clip(max=0))]
    for verb, mw in sorted(parts, key=lambda part: -part[1].sum()):
        if mw.sum() <= _WORTH_A_WORD * np.abs(signed).sum():
            continue
        effect = f"{verb} {_mwh(mw.sum() * day.market.interval_hours)} {_when(day, mw)}"
        if cause == "spread_mw":
            spread = float(np.average(rows["expected_spread"], weights=mw))
            gap = f"{money(abs(spread), currency, 2)}/MWh {'above' if spread > 0 else 'below'}"
            effect += f" (day-ahead is expected {gap} the imbalance price)"
        yield effect


def _when(day: DeliveryDay, mw: Floats) -> str:
    """The one spell that holds all of `mw`, the shortest that holds most, or else its duration."""
    clock, total = ["00:00", *interval_endings(day)], np.concatenate([[0], mw.cumsum()])
    at = np.flatnonzero(mw)
    if at[-1] - at[0] + 1 == len(at) <= len(mw) / 2:
        return f"from {clock[at[0]]} to {clock[at[-1] + 1]}"
    for length in range(1, len(mw) // 2 + 1):
        held = total[length:] - total[:-length]
        if held.max() >= _MOST * total[-1]:
            return f"mostly from {clock[held.argmax()]} to {clock[held.argmax() + length]}"
    return (
        "over the whole day" if mw.all() else f"over {len(at) * day.market.interval_hours:g} hours"
    )


def _cost_of_risk_term(results: FarmDay) -> pd.DataFrame:
    """The offer's figures against those of a like risk-neutral one, if there is no band."""
    metrics = results.risk_metrics[results.risk_metrics["solve_seconds"].notna()]
    sent = metrics[metrics["strategy"] == results.departures["strategy"].iloc[0]]
    pair = sent.merge(metrics[metrics["risk"] == "neutral"], on=["shape", "scope"])
    costs = {f"{x}_cost": pair[f"{x}_y"] - pair[f"{x}_x"] for x in ("expected_profit", "cvar")}
    return pd.DataFrame(costs if results.band_costs.empty else {})


def _chart(day: DeliveryDay, rows: pd.DataFrame) -> Chart:
    axes = canvas.day_axes(day, "MW above or below the median forecast")
    keys = [Key("The offer", canvas.INK, "line")]
    top = bottom = np.zeros(len(rows))
    for cause, key in _CAUSES.items():
        if (mw := rows[cause].to_numpy()).any():
            canvas.bars(axes, mw, key, np.where(mw > 0, top, bottom))
            top, bottom = top + mw.clip(min=0), bottom + mw.clip(max=0)
            keys.append(key)
    axes.axhline(0, color=canvas.GREY, linewidth=0.8)
    canvas.by_interval(axes, top + bottom, keys[0])
    caption = "The bars add up to the line."
    if _CAUSES["spread_mw"] in keys:
        caption += " The spread's part includes any charges for imbalance."
    return Chart("Departure from the forecast", canvas.svg_of(axes), keys, caption)


def _mwh(energy: float) -> str:
    return f"{number(energy, 1 if energy < 100 else 0)}\N{NO-BREAK SPACE}MWh"
