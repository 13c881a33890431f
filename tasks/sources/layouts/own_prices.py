"""Prices in a table of the user's own, or in one saved from the gridstatus library."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from tasks.sources.layouts.layout import Draft, constant, price_draft
from tasks.sources.layouts.own_intervals import IntervalReader
from tasks.sources.layouts.own_time_columns import TimeColumns
from tasks.sources.layouts.pjm import pjm_node
from tasks.sources.layouts.spp_prices import spp_location
from tasks.sources.tables.chunks import read_chunks
from tasks.sources.tables.header import Header, key_of, words_of
from tasks.sources.tables.rows import Rows
from tasks.sources.tables.table import Table

_PARTS = {"congestion", "loss", "losses", "energy", "mcc", "mlc", "mec", "type", "forecast"}
_PARTS |= {"revenue", "cost", "profit"}
_BARE_STAGES = {"da", "rt", "dayahead", "realtime"}
_OTHER_MONEY = {"eur", "gbp", "cent", "cents", "ct"}
_NODE_IDS = ("node", "pnode_id", "node_id", "location_id", "settlement_location", "location")
_LABELS = ("stage", "market", "iso", "market_type")
_NODE_NAMES = ("node_name", "pnode_name", "location_name")


def is_price(header: Header, column: int) -> bool:
    named = header.words(column) & {"price", "prices", "lmp"} or header.keys[column] in _BARE_STAGES
    return bool(named) or any(sign in header.label(column) for sign in ("$", "€", "USD"))


def total_prices(header: Header, columns: list[int]) -> list[int]:
    """Those of `columns` that are whole prices, not their congestion or loss parts."""
    return [c for c in columns if is_price(header, c) and not header.words(c) & _PARTS]


def node_columns(header: Header) -> tuple[int | None, int | None]:
    """The columns of the nodes' ids and of their names."""
    beside_id = ["location"] if header.has("location_id") else []
    node = header.find(*_NODE_IDS, *_NODE_NAMES, "pnode", "hub")
    return node, header.find(*_NODE_NAMES, *beside_id)


def read_prices(table: Table, times: TimeColumns, prices: list[int]) -> Iterator[Draft]:
    header, own_stages = table.header, _column_stages(table, prices)
    scales = {column: _dollars_per_mwh(table, column) for column in prices}
    node, name = node_columns(header)
    if node is None and len(table.options.nodes) != 1:
        raise table.error(
            "no column names the prices' node. Give it with --node, and also --market, --stage "
            "and --timezone where the file does not state them."
        )
    labels = [column for column in map(header.find, _LABELS) if column is not None]
    # Day-ahead and real-time rows of one file may have different steps.
    readers = {stage: IntervalReader(table, times) for stage in ("da", "rt")}
    for chunk in read_chunks(table, *times.used, *prices, node, name, *labels):
        markets = _markets(chunk, labels, node)
        for column, own_stage in own_stages.items():
            for market, stage, rows in _parts(chunk, markets, _stages(chunk, labels, own_stage)):
                nodes = _nodes(rows, node, market)
                read = readers[stage].read(rows, [nodes])
                if (read.minutes % 1 > 0).any():
                    raise table.error("prices must be for whole minutes. Average them first.")
                price = rows.numbers(column) * scales[column]
                names = None if name is None else rows.names(name, required=False)
                yield price_draft(
                    rows, market, stage, read.start, read.minutes, nodes, price, name=names
                )


def _column_stages(table: Table, prices: list[int]) -> dict[int, str | None]:
    """The stage in each column's name. Several columns must be of different stages."""
    stages = {column: _stage_in(table.header.label(column)) for column in prices}
    if len(prices) > 1 and len(set(stages.values()) - {None}) < len(prices):
        names = ", ".join(table.header.names[column] for column in prices)
        raise table.error(f"several columns could be the price ({names}). Choose with --column.")
    return stages


def _parts(
    rows: Rows, markets: pd.Categorical, stages: pd.Categorical
) -> Iterator[tuple[str, str, Rows]]:
    for market, stage in product(markets.categories, stages.categories):
        if (part := np.asarray((markets == market) & (stages == stage))).any():
            yield market, stage, rows if part.all() else rows.only(part)


def _nodes(rows: Rows, column: int | None, market: str) -> str | pd.Categorical:
    spelling = spp_location if market == "spp" else pjm_node
    if column is None:
        return spelling(rows.table.options.nodes[0].strip())
    return rows.names(column, spelling=spelling)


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
    return constant(stage, len(rows))


def _markets(rows: Rows, labels: list[int], node: int | None) -> pd.Categorical:
    header = rows.table.header
    if (found := _from_labels(rows, labels, _market_in, "pjm or spp")) is not None:
        return found
    # gridstatus does not name the market, but gives each one columns of its own.
    exported = "pjm" if header.has("Location Short Name") else None
    exported = "spp" if header.has("Location", "Location Type", "PNode") else exported
    market = rows.table.options.market or exported or _market_of_nodes(rows, node)
    return constant(market, len(rows))


def _market_of_nodes(rows: Rows, column: int | None) -> str:
    """That of the farms at these nodes; else PJM, whose ids are numbers; else that of all farms."""
    table = rows.table
    names = table.options.nodes if column is None else rows.names(column, required=False).categories
    nodes = {pjm_node(name.strip()).casefold() for name in names}
    markets = {market for node, market in table.farm_markets.items() if node.casefold() in nodes}
    if not markets:
        numbered = nodes and all(node.isdecimal() for node in nodes)
        markets = {"pjm"} if numbered else set(table.farm_markets.values())
    if len(markets) != 1:
        raise table.error("nothing names the prices' market. Give --market pjm or spp.")
    [market] = markets
    table.note(f"The prices were taken as {market.upper()}'s; see --market.")
    return market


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
