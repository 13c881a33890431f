"""Prices: their market, node, stage and currency."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from schemas.markets import Market
from schemas.scenarios import Floats
from tasks.ingest.layouts.layout import Draft, constant, price_draft
from tasks.ingest.layouts.own.intervals import IntervalReader
from tasks.ingest.layouts.own.labels import repeats_problem, splitting_column
from tasks.ingest.layouts.own.nodes import market_of_nodes, node_columns, read_nodes
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.layouts.own.units import fits_currency, per_mwh, unit_label
from tasks.ingest.layouts.own.values import Value, blank_rows, columns_of, numbers_without_gaps
from tasks.ingest.tables.chunks import read_chunks
from tasks.ingest.tables.header import key_of, words_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import Table

_MARKET_LABELS = ("stage", "market", "iso", "market_type", "market_run_id")
_USUALLY = {"spot": "da", "elspot": "da", "imbalance": "rt", "ss": "rt", "rebap": "rt"}
_USUALLY |= {"system": "rt"}
"""Names that mean another stage in some markets, so --stage overrules them."""


def likeliest_prices(table: Table, prices: list[Value]) -> list[Value]:
    """Of several, those in the market's currency, of the node asked for, and with a stage."""
    header, context, options = table.header, table.context, table.options
    if len(prices) > 1:
        names = [options.market] if options.market else context.farm_markets.values()
        markets = [context.markets[name] for name in names]
        fitting = [
            price
            for price in prices
            if any(fits_currency(header.label(price.column), market) for market in markets)
        ]
        prices = _named_for_nodes(table, fitting or prices)
        staged = [price for price in prices if any(_stages_named(table, price))]
        prices = staged or prices
    stages = {next(filter(None, _stages_named(table, price)), None) for price in prices}
    if len(prices) > 1 and len(stages - {None}) < len(prices):
        raise table.error(
            f"several columns could be the price ({header.listed(columns_of(prices))}). "
            "Choose with --column; between currencies, --market decides."
        )
    return prices


def _named_for_nodes(table: Table, prices: list[Value]) -> list[Value]:
    """The columns of the nodes asked for, or else all. `Neighbours of DE` only mentions one."""
    nodes, words = [*map(words_of, table.options.nodes)], table.header.words
    named = [price for price in prices if any(node <= words(price.column) for node in nodes)]
    shared = set().union(*(words(price.column) for price in prices if price not in named))
    for price in named:
        own = words(price.column) - shared
        says_more = any(all(part not in word for node in nodes for part in node) for word in own)
        if says_more and not any(_stages_named(table, price)):
            return prices
    return named or prices


def read_prices(
    table: Table, times: TimeColumns, prices: list[Value], labels: list[int]
) -> Iterator[Draft]:
    header, (node, name) = table.header, node_columns(table)
    kinds = [column for column in map(header.find, _MARKET_LABELS) if column is not None]
    currency, key = header.find("currency"), [*times.used, node, *kinds]
    # Day-ahead and real-time rows of one file may have different steps.
    readers = {stage: IntervalReader(table, times) for stage in ("da", "rt")}
    for chunk in read_chunks(table, *key, *columns_of(prices), name, currency, *labels):
        _refuse_several_kinds(chunk, key, node, labels)
        markets = _markets(chunk, kinds, node)
        for price in prices:
            stages = _stages(chunk, kinds, price, alone=len(prices) == 1)
            for market, stage, part in _parts(chunk, markets, stages):
                rows = _without_other_nodes(part, node, name, market)
                nodes = read_nodes(rows, node, market)
                read = readers[stage].read(rows, [nodes], blank_rows(rows, [price]))
                if read.hold is not None or (read.minutes % 1 > 0).any():
                    raise table.error("prices need a regular step of whole minutes; see --step.")
                amounts = _amounts(rows, price, currency, table.context.markets[market])
                names = None if name is None else rows.names(name, required=False)
                yield price_draft(
                    rows, market, stage, read.start, read.minutes, nodes, amounts, name=names
                )


def _without_other_nodes(rows: Rows, node: int | None, name: int | None, market: str) -> Rows:
    """Another node may keep another step, or list its hours in another way."""
    asked = [text.strip().casefold() for text in rows.table.options.nodes]
    if node is None or not asked:
        return rows
    names = [read_nodes(rows, node, market), *([] if name is None else [rows.names(name, False)])]
    keep = np.any([pd.Series(own).str.casefold().isin(asked) for own in names], axis=0)
    return rows.only(keep) if keep.any() else rows


def _of_nodes_asked_for(rows: Rows, node: int | None) -> Rows:
    """The other nodes' rows are not stored, so nothing in them is a fault."""
    nodes = [*rows.table.options.nodes]
    if node is not None and nodes and (asked := rows.fitting(node, nodes)).any():
        return rows.only(asked)
    return rows


def _refuse_several_kinds(
    rows: Rows, key: list[int | None], node: int | None, labels: list[int]
) -> None:
    """Such as a row for each part of the price."""
    rows = _of_nodes_asked_for(rows, node)
    if (column := splitting_column(rows, key, labels)) is not None:
        raise rows.table.error(f"{repeats_problem(rows, column)}.")


def _amounts(rows: Rows, price: Value, currency: int | None, market: Market) -> Floats:
    """The price per MWh. The header, a column of currencies and the cells must fit the market."""
    header = rows.table.header
    texts = []
    if currency is not None:
        cells = _of_nodes_asked_for(rows, node_columns(rows.table)[0]).cells[currency]
        texts = cells.texts.take(np.unique(cells.codes)).to_pylist()
    for column in price.weights:
        texts += [unit_label(header, column), *rows.cells[column].texts[:5].to_pylist()]
    if foreign := [text for text in texts if not fits_currency(text, market)]:
        raise rows.table.error(
            f"{foreign[0]!r} is not in {market.currency_code}, the currency of the market "
            f"{market.name}. Check --market and --column, or convert the prices."
        )
    scales = {column: per_mwh(unit_label(header, column)) for column in price.weights}
    scale = scales[price.column]
    rows.table.facts["unit"] = f"{market.currency_code}/MWh" + f" (cells × {scale:g})" * (
        scale != 1
    )
    numbers = numbers_without_gaps(rows, [*price.weights], together=False)
    return np.sum([w * scales[c] * numbers[c] for c, w in price.weights.items()], axis=0)


def _parts(
    rows: Rows, markets: pd.Categorical, stages: pd.Categorical
) -> Iterator[tuple[str, str, Rows]]:
    for market, stage in product(markets.categories, stages.categories):
        if (part := np.asarray((markets == market) & (stages == stage))).any():
            yield market, stage, rows if part.all() else rows.only(part)


def _stage_in(text: str) -> str | None:
    words, key = words_of(text), key_of(text)
    if words & {"da", "dam"} or "dayahead" in key:
        return "da"
    return "rt" if words & {"rt", "rtm", "rtbm"} or "realtime" in key else None


def _stages_named(table: Table, price: Value) -> tuple[str | None, str | None]:
    """The stage that a column's name states, and the one that it usually means."""
    if len(price.weights) > 1:
        return None, None
    words = table.header.words(price.column)
    # Britain's system buy and sell prices settle imbalance; Nord Pool's system price does not.
    words -= set() if words & {"buy", "sell"} else {"system"}
    usual = next((stage for word, stage in _USUALLY.items() if word in words), None)
    return _stage_in(table.header.label(price.column)), usual


def _stages(rows: Rows, kinds: list[int], price: Value, alone: bool) -> pd.Categorical:
    table = rows.table
    named, usual = _stages_named(table, price)
    if named is None and (found := _from_labels(rows, kinds, _stage_in, "da or rt")) is not None:
        return found
    if not (stage := named or (alone and table.options.stage) or usual):
        raise table.error("these could be day-ahead or real-time prices. Give --stage da or rt.")
    if named is None and not (alone and table.options.stage):
        table.note(f"{price.describe(table.header)} was read as stage {stage}; see --stage.")
    return constant(stage, len(rows))


def _markets(rows: Rows, kinds: list[int], node: int | None) -> pd.Categorical:
    table, known = rows.table, rows.table.context.markets

    def market_in(text: str) -> str | None:
        return min({text.lower(), *words_of(text)} & known.keys(), default=None)

    if (found := _from_labels(rows, kinds, market_in, f"one of {', '.join(known)}")) is not None:
        return found
    # gridstatus does not name the market, but gives each one columns of its own.
    exported = "pjm" if table.header.has("Location Short Name") else None
    exported = "spp" if table.header.has("Location", "Location Type", "PNode") else exported
    return constant(table.options.market or exported or market_of_nodes(rows, node), len(rows))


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
