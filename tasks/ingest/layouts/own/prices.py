"""Prices: their market, node, stage and currency."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from schemas.markets import Market
from schemas.scenarios import Floats
from tasks.ingest.layouts.layout import Draft, constant, price_draft
from tasks.ingest.layouts.own.intervals import IntervalReader, require_times_of_day
from tasks.ingest.layouts.own.labels import ask_which_rows, splitting_column
from tasks.ingest.layouts.own.lengths import Intervals
from tasks.ingest.layouts.own.nodes import market_of_nodes, node_columns, read_nodes
from tasks.ingest.layouts.own.spacing import minutes_until_next
from tasks.ingest.layouts.own.time_columns import TimeColumns
from tasks.ingest.layouts.own.units import (
    fits_currency,
    price_scale,
    require_currency,
    units_column,
)
from tasks.ingest.layouts.own.values import Value, blank_rows, columns_of, numbers_without_gaps
from tasks.ingest.tables.chunks import read_chunks
from tasks.ingest.tables.header import key_of, words_of
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.stamps import HOUR, MINUTE, Times
from tasks.ingest.tables.steps import usual_step
from tasks.ingest.tables.table import Table

_MARKET_LABELS = ("stage", "market", "iso", "market_type", "market_run_id")
_USUALLY = {"spot": "da", "elspot": "da", "imbalance": "rt", "ss": "rt", "rebap": "rt"}
_USUALLY |= {"system": "rt"}
"""Names that mean another stage in some markets, so --stage overrules them."""
_SIDES = {
    "rt_surplus": re.compile(r"(?i)surplus|(?<![a-z])long(?![a-z])|^(\+|pos\w*)[ _]imbalance"),
    "rt_shortfall": re.compile(r"(?i)short(?![ _-]?term)|deficit|^(-|neg\w*)[ _]imbalance"),
}
_AUCTIONS = ("sequence", "auction", "session")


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
        prices = _with_two_imbalance_prices(table, _named_for_nodes(table, fitting or prices))
        staged = [price for price in prices if any(_stages_named(table, price))]
        prices = staged or prices
    stages = {next(filter(None, _stages_named(table, price)), None) for price in prices}
    if len(prices) > 1 and len(stages - {None}) < len(prices):
        raise table.ask(
            f"several columns could be the price ({header.listed(columns_of(prices))}). "
            "Choose with --column; between currencies, --market decides.",
            column=header.shown(prices[0].column),
        )
    return prices


def _with_two_imbalance_prices(table: Table, prices: list[Value]) -> list[Value]:
    """Give a pair of surplus and shortfall prices their stages, and their mean the stage `rt`."""
    sides = {
        stage: [price for price in prices if named.search(table.header.label(price.column))]
        for stage, named in _SIDES.items()
    }
    if any(len(own) != 1 for own in sides.values()):
        return prices
    pair = [replace(own[0], stage=stage) for stage, own in sides.items()]
    others = [price for price in prices if price.column not in columns_of(pair)]
    for price in pair:
        table.note(f"{price.describe(table.header)} was read as stage {price.stage}.")
    has_rt = any("rt" in _stages_named(table, price) for price in others)
    return [
        *others,
        *pair,
        *[Value(dict.fromkeys(columns_of(pair), 0.5), stage="rt")] * (not has_rt),
    ]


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
    readers: dict[str, IntervalReader] = defaultdict(lambda: IntervalReader(table, times))
    auctions: set[str] = set()
    wanted = (*key, *columns_of(prices), name, currency, units_column(header), *labels)
    for chunk in read_chunks(table, *wanted, header.find(*_AUCTIONS)):
        require_times_of_day(chunk, times)
        asked = _of_nodes_asked_for(chunk, node)
        if (column := splitting_column(asked, key, labels)) is not None:
            raise ask_which_rows(asked, column)  # such as a row for each part of the price
        _check_auction(asked, ~blank_rows(asked, prices), auctions)
        markets = _markets(chunk, kinds, node)
        for price in prices:
            stages = _stages(chunk, kinds, price, alone=len(prices) == 1)
            for market, stage, part in _parts(chunk, markets, stages):
                rows = _without_other_nodes(part, node, name, market)
                nodes = read_nodes(rows, node, market)
                read = readers[stage].read(rows, [nodes], blank_rows(rows, [price]))
                minutes = _minutes(table, read, nodes)
                amounts = _amounts(rows, price, currency, table.context.markets[market])
                _note_closing_zeros(table, read.start, minutes, amounts)
                names = None if name is None else rows.names(name, required=False)
                yield price_draft(
                    rows, market, stage, read.start, minutes, nodes, amounts, name=names
                )


def _check_auction(rows: Rows, priced: Mask, seen: set[str]) -> None:
    """Refuse a file in which a later auction's prices stand in for the first one's."""
    column = rows.table.header.find(*_AUCTIONS)
    if column is None or len(rows.cells[column].texts) > 5:  # then it numbers the rows
        return
    seen |= set(rows.cells[column].only(priced).texts.to_pylist())
    later = sorted(text for text in seen if re.search(r"(?<!\d)[2-9]$", text))
    name = rows.table.header.names[column]
    if later and len(seen) > 1:
        raise rows.table.ask(
            f"it has prices of more than one {name} ({', '.join(sorted(seen))}), which are "
            f'separate auctions. Pick one with --where "{name}={min(seen)}".',
            where=(*rows.table.options.where, f"{name}={min(seen)}"),
        )
    if later:
        rows.table.note(f"Its prices are all of {later[0]!r}, which is not the first auction.")


def _minutes(table: Table, read: Intervals, nodes: object) -> np.ndarray:
    """The intervals' lengths. With --max-gap, a price holds until the next."""
    minutes = read.minutes
    if table.options.max_gap and not read.backwards:
        until_next = minutes_until_next(read.start, nodes)
        usual = (usual_step(read.start) or HOUR) / MINUTE
        own = np.where(np.isnan(minutes), usual, minutes)
        minutes = np.where(
            (until_next > 0) & (until_next <= table.options.max_gap), until_next, own
        )
    if (minutes % 1 > 0).any() or (read.hold is not None and minutes is read.minutes):
        raise table.ask(
            "prices need a regular step of whole minutes. Give --step, or --max-gap if each price "
            "holds from its stamp until the next."
        )
    return minutes


def _note_closing_zeros(table: Table, start: Times, minutes: np.ndarray, prices: Floats) -> None:
    """Point out a closing day of zeros, which some exports write for unpublished prices."""
    frame = pd.DataFrame({"start": start, "minutes": minutes, "price": prices}).dropna()
    last = frame["start"][frame["price"] != 0].max()
    closing = frame[~(frame["start"] <= last)].drop_duplicates("start")
    if (hours := closing["minutes"].sum() / 60) >= 23:
        table.note(
            f"The file ends in {hours:g} hours of 0. If those prices were not yet published, load "
            "again with --missing 0."
        )


def _without_other_nodes(rows: Rows, node: int | None, name: int | None, market: str) -> Rows:
    """Drop the nodes that were not asked for, which may list their hours in another way."""
    asked = [text.strip().casefold() for text in rows.table.options.nodes]
    if node is None or not asked:
        return rows
    names = [read_nodes(rows, node, market), *([] if name is None else [rows.names(name, False)])]
    keep = np.any([pd.Series(own).str.casefold().isin(asked) for own in names], axis=0)
    return rows.only(keep) if keep.any() else rows


def _of_nodes_asked_for(rows: Rows, node: int | None) -> Rows:
    """The rows to check. Those of other nodes are not stored, so nothing in them is a fault."""
    nodes = [*rows.table.options.nodes]
    if node is not None and nodes and (asked := rows.fitting(node, nodes)).any():
        return rows.only(asked)
    return rows


def _amounts(rows: Rows, price: Value, currency: int | None, market: Market) -> Floats:
    """The price per MWh. The header, a column of currencies and the cells must fit the market."""
    table, code = rows.table, market.currency_code
    asked = _of_nodes_asked_for(rows, node_columns(table)[0])
    currencies, units = map(asked.distinct, (currency, units_column(table.header)))
    cells = (text for c in price.weights for text in rows.cells[c].texts[:5].to_pylist())
    require_currency(table, [*currencies, *cells], market)
    scales = {c: price_scale(table, c, market, [*units, *currencies]) for c in price.weights}
    numbers = numbers_without_gaps(rows, [*price.weights], together=False)
    if (scale := scales[price.column]) is None:
        sizes = np.abs(np.nan_to_num(numbers[price.column]))
        if len(sizes) >= 23 and np.median(sizes) > 0 and sizes.max() < 1:
            raise table.ask(
                f"{price.describe(table.header)!r} names no unit of energy, and is always below 1. "
                f"Give --unit {code}/kWh or --unit {code}/MWh."
            )
        table.note(f"The file names no unit of energy, so {code}/MWh was assumed; see --unit.")
    table.facts["unit"] = f"{code}/MWh" + (
        f" (cells × {scale:g})" if scale not in (None, 1) else ""
    )
    return np.sum([w * (scales[c] or 1) * numbers[c] for c, w in price.weights.items()], axis=0)


def _parts(
    rows: Rows, markets: pd.Categorical, stages: pd.Categorical
) -> Iterator[tuple[str, str, Rows]]:
    for market, stage in product(markets.categories, stages.categories):
        if (part := np.asarray((markets == market) & (stages == stage))).any():
            yield market, stage, rows if part.all() else rows.only(part)


def _stage_in(text: str) -> str | None:
    words, key = words_of(text), key_of(text)
    if side := next((stage for stage in _SIDES if key_of(stage) in key), None):
        return side
    if words & {"da", "dam"} or "dayahead" in key:
        return "da"
    return "rt" if words & {"rt", "rtm", "rtbm"} or "realtime" in key else None


def _stages_named(table: Table, price: Value) -> tuple[str | None, str | None]:
    """The stage that a column's name states, and the one that it usually means."""
    if price.stage or len(price.weights) > 1:
        return price.stage, None
    words = table.header.words(price.column)
    # Britain's system buy and sell prices settle imbalance; Nord Pool's system price does not.
    words -= set() if words & {"buy", "sell"} else {"system"}
    usual = next((stage for word, stage in _USUALLY.items() if word in words), None)
    return _stage_in(table.header.label(price.column)), usual


def _stages(rows: Rows, kinds: list[int], price: Value, alone: bool) -> pd.Categorical:
    table = rows.table
    named, usual = _stages_named(table, price)
    if alone and named == "rt" and table.options.given().get("stage") in _SIDES:
        named = table.options.stage
    if named is None and (found := _from_labels(rows, kinds, _stage_in, "da or rt")) is not None:
        return found
    if not (stage := named or (alone and table.options.stage) or usual):
        raise table.ask(
            "these could be day-ahead or real-time prices. Give --stage da or rt.", stage="da"
        )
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
    """Each row's market or stage, from the first of `labels` whose cells have a `meaning`."""
    for column in labels:
        found = rows.names(column, required=False, spelling=lambda text: meaning(text) or "")
        if len(found.categories):
            rows.refuse(found.isna(), f"is not {expected}", column)
            return found
    return None
