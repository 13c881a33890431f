"""Prices in a table of the user's own, or in one saved from the gridstatus library."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from tasks.sources.layouts.layout import Draft, price_draft
from tasks.sources.layouts.own_intervals import IntervalReader
from tasks.sources.layouts.own_time_columns import TimeColumns
from tasks.sources.layouts.spp_prices import spp_location
from tasks.sources.tables.chunks import read_chunks
from tasks.sources.tables.header import Header, key_of, words_of
from tasks.sources.tables.numbers import whole_number_or_text
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.table import Table

_PARTS = {"congestion", "loss", "losses", "energy", "mcc", "mlc", "mec", "type", "forecast"}
_PARTS |= {"revenue", "cost", "profit"}
_OTHER_MONEY = {"eur", "gbp", "cent", "cents", "ct"}
_NODE_IDS = ("node", "pnode_id", "node_id", "location_id", "settlement_location", "location")
_NODE_NAMES = ("node_name", "pnode_name", "location_name")


def is_price(header: Header, column: int) -> bool:
    named = header.words(column) & {"price", "prices", "lmp"}
    return bool(named) or any(sign in header.label(column) for sign in ("$", "€", "USD"))


def total_prices(header: Header, columns: list[int]) -> list[int]:
    """Those of `columns` that are whole prices, not their congestion or loss parts."""
    return [c for c in columns if is_price(header, c) and not header.words(c) & _PARTS]


def read_prices(table: Table, times: TimeColumns, prices: list[int]) -> Iterator[Draft]:
    header = table.header
    stages = [_stage_in(header.label(column)) for column in prices]
    if len(prices) > 1 and (None in stages or len(set(stages)) < len(stages)):
        names = ", ".join(header.names[column] for column in prices)
        raise table.error(f"several columns could be the price ({names}). Choose with --column.")
    scales = [_dollars_per_mwh(table, column) for column in prices]
    node, name = header.find(*_NODE_IDS, *_NODE_NAMES, "pnode", "hub"), header.find(*_NODE_NAMES)
    if node is None and len(table.options.nodes) != 1:
        raise table.error("no column names the prices' node. Give it with --node.")
    labels = [
        c for c in map(header.find, ("stage", "market", "iso", "market_type")) if c is not None
    ]
    # Day-ahead and real-time rows of one file may have different steps.
    readers = {stage: IntervalReader(table, times) for stage in ("da", "rt")}
    for rows in read_chunks(table, *times.used, *prices, node, name, *labels):
        markets = _markets(rows, labels)
        spelling = spp_location if [*markets.categories] == ["spp"] else whole_number_or_text
        nodes = (
            spelling(table.options.nodes[0])
            if node is None
            else rows.names(node, spelling=spelling)
        )
        names = None if name is None else rows.names(name, required=False)
        for column, own_stage, scale in zip(prices, stages, scales, strict=True):
            values, staged = rows.numbers(column) * scale, _stages(rows, labels, own_stage)
            for (market, stage), part in _parts(markets, staged):
                chosen = rows.only(part)
                at = nodes if isinstance(nodes, str) else nodes[part]
                read = readers[stage].read(chosen, [at])
                if (read.minutes % 1 > 0).any():
                    raise table.error("prices must be for whole minutes. Average them first.")
                named = None if names is None else names[part]
                yield price_draft(
                    chosen, market, stage, read.start, read.minutes, at, values[part], name=named
                )


def _parts(
    markets: pd.Categorical, stages: pd.Categorical
) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    for market in markets.categories:
        for stage in stages.categories:
            if (part := np.asarray((markets == market) & (stages == stage))).any():
                yield (market, stage), part


def _stage_in(text: str) -> str | None:
    words, key = words_of(text), key_of(text)
    if words & {"da", "dam"} or "dayahead" in key:
        return "da"
    return "rt" if words & {"rt", "rtm", "rtbm"} or "realtime" in key else None


def _market_in(text: str) -> str | None:
    return next(iter(words_of(text) & {"pjm", "spp"}), None)


def _stages(rows: Rows, labels: list[int], named: str | None) -> pd.Categorical:
    stated = rows.table.options.stage
    if named is None and (found := _from_labels(rows, labels, _stage_in, "da or rt")) is not None:
        return found
    if not (stage := named or stated):
        raise rows.table.error(
            "these could be day-ahead or real-time prices. Give --stage da or rt."
        )
    return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [stage])


def _markets(rows: Rows, labels: list[int]) -> pd.Categorical:
    header = rows.table.header
    if (found := _from_labels(rows, labels, _market_in, "pjm or spp")) is not None:
        return found
    # gridstatus does not name the market, but gives each one columns of its own.
    exported = "pjm" if header.has("Location Short Name") else None
    exported = "spp" if header.has("Location", "Location Type", "PNode") else exported
    if not (market := rows.table.options.market or exported):
        raise rows.table.error("nothing names the prices' market. Give --market pjm or spp.")
    return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [market])


def _from_labels(
    rows: Rows, labels: list[int], meaning: Callable[[str], str | None], expected: str
) -> pd.Categorical | None:
    """The meanings of the first column that has any."""
    for column in labels:
        found = rows.names(column, required=False, spelling=lambda text: meaning(text) or "")
        if len(found.categories):
            rows.refuse(found.isna(), f"is not {expected}", column)
            return found
    return None


def _dollars_per_mwh(table: Table, column: int) -> float:
    label, words = table.header.label(column), table.header.words(column)
    if words & _OTHER_MONEY or any(sign in label for sign in ("€", "£", "¢", "c/k")):
        raise table.error(f"{label!r} is not in dollars. Convert it to $/MWh.")
    return 1000.0 if "kwh" in key_of(label) else 1.0
