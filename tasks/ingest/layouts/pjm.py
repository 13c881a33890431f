"""PJM Data Miner 2, as CSV or JSON: prices, wind output and generation by fuel."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.layout import (
    PROVISIONAL,
    Draft,
    Layout,
    draft,
    is_five_minute,
    on_grid,
    price_draft,
)
from tasks.ingest.layouts.pjm_forecasts import LOAD_FORECAST, SOLAR_FORECAST, WIND_FORECAST
from tasks.ingest.layouts.pjm_times import beginning_column, has_beginning_and, utc_times
from tasks.ingest.tables.chunks import read_chunks
from tasks.ingest.tables.header import key_of
from tasks.ingest.tables.numbers import whole_number_or_text
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import Times
from tasks.ingest.tables.table import Table

_UNVERIFIED = "These are unverified real-time prices. Verified ones overrule them."
_MAYBE_UNVERIFIED = (
    "Nothing shows that these real-time prices are verified, so verified ones overrule them. "
    "Export version_nbr with them if they are."
)


def pjm_node(text: str) -> str:
    """A node's id or name. No id has a fraction, so 51.288 is 51288."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}(?!\.000$)(\.\d{3})+", text)
    return text.replace(".", "") if grouped else whole_number_or_text(text)


def _read_prices(table: Table) -> Iterator[Draft]:
    header, beginning = table.header, beginning_column(table)
    node, name = table.column("pnode_id", "pnode_name"), header.find("pnode_name")
    version, current = header.find("version_nbr"), header.find("row_is_current")
    prices = {stage: header.find(f"total_lmp_{stage}") for stage in ("da", "rt")}
    if set(prices.values()) == {None}:
        raise table.error("there is no column total_lmp_da or total_lmp_rt. Export it with one.")
    five_minute = False
    for rows in read_chunks(table, beginning, node, name, version, current, *prices.values()):
        nodes = rows.names(node, spelling=str.upper) if node == name else _node_ids(rows, node)
        names = None if name in (None, node) else rows.names(name, required=False)
        revision = _revisions(rows, version, current)
        start = utc_times(rows, beginning, [nodes, revision])
        five_minute = five_minute or _is_five_minute_feed(table, start)
        for stage, price in prices.items():
            if price is not None:
                minutes = 5 if five_minute and stage == "rt" else 60
                aligned, values = on_grid(rows, start, minutes), rows.numbers(price)
                read = price_draft(
                    rows,
                    "pjm",
                    stage,
                    aligned,
                    minutes,
                    nodes,
                    values,
                    name=names,
                    revision=revision,
                )
                yield read if stage == "da" else _provisional_if_unverified(table, read, minutes)


def _feed_name(table: Table) -> str:
    """The feed as a reply's links name it, or else the file's own name."""
    link = re.search(r"/api/v1/(\w+)", table.content.start[:2000].decode("latin-1"))
    return (link[1] if link else table.content.found.base_name).lower()


def _is_five_minute_feed(table: Table, start: Times) -> bool:
    """Whether the intervals last five minutes. For a lone one, only the feed's name tells."""
    if table.header.has("occ_check") or is_five_minute(start):
        return True
    return "fivemin" in _feed_name(table) and len(pd.unique(start[~np.isnat(start)])) == 1


def _provisional_if_unverified(table: Table, prices: Draft, minutes: int) -> Draft:
    """Prices count as verified only if they have something that no unverified feed has.

    The unverified feeds have no versions, and the hourly one has no ids. Doubtful prices keep the
    verified feed's later publication time, so that no replay sees them too early.
    """
    header, feed = table.header, _feed_name(table)
    if header.find("version_nbr", "row_is_current", "total_lmp_da") is not None:
        return prices
    has_ids = header.has("pnode_id")
    as_hourly_feed = header.has("type") and not has_ids and not header.has("system_energy_price_rt")
    if "unverified" in feed or header.has("occ_check"):
        rule: str = Rule.PJM_UNVERIFIED
    elif re.search(r"rt_(fivemin_)?(hrl|mnt)_lmps", feed) or (has_ids and minutes == 60):
        return prices
    else:
        rule = Rule.PJM_UNVERIFIED if as_hourly_feed else prices.rule
    table.note(_UNVERIFIED if rule == Rule.PJM_UNVERIFIED else _MAYBE_UNVERIFIED)
    return replace(prices, rule=rule, frame=prices.frame.assign(revision=PROVISIONAL))


def _node_ids(rows: Rows, column: int) -> pd.Categorical:
    """The nodes' ids. One that a spreadsheet rounded to 1.16E+08 fits several, and is rejected."""
    ids = rows.names(column, spelling=pjm_node)
    whole = ids.remove_categories([node for node in ids.categories if "E+" in node.upper()])
    rows.refuse(whole.isna() & ~ids.isna(), "was rounded; load the original file", column)
    return whole


def _revisions(rows: Rows, version: int | None, current: int | None) -> np.ndarray:
    if version is not None:
        return rows.numbers(version)
    if current is None:
        return np.ones(len(rows))
    return np.where(rows.among(current, "false", "0", "faux", "falsch"), PROVISIONAL, 1)


def _read_wind(table: Table) -> Iterator[Draft]:
    beginning, mw = beginning_column(table), table.column("wind_generation_mw")
    area = table.column("area")
    for rows in read_chunks(table, beginning, area, mw):
        series = rows.names(area, spelling=lambda name: f"pjm:{key_of(name).upper()}")
        start = _hours(rows, utc_times(rows, beginning, [series]), "wind_gen")
        yield draft(rows, Kind.WIND, Rule.PJM_WIND, start, 60, series=series, mw=rows.numbers(mw))


def _read_fuel_mix(table: Table) -> Iterator[Draft]:
    beginning, fuel, mw = beginning_column(table), table.column("fuel_type"), table.column("mw")
    series = "pjm:fuel_mix_wind"
    for every_fuel in read_chunks(table, beginning, fuel, mw):
        rows = every_fuel.only(every_fuel.among(fuel, "wind"))
        if not len(rows) and table.options.where:
            raise table.error("of gen_by_fuel only the wind is read. Leave --where out.")
        start, wind = _hours(rows, utc_times(rows, beginning), "gen_by_fuel"), rows.numbers(mw)
        yield draft(rows, Kind.WIND, Rule.PJM_FUEL_MIX, start, 60, series=series, mw=wind)


def _hours(rows: Rows, start: Times, feed: str) -> Times:
    """The starts of an hourly feed. A finer feed's value on the hour is not the hour's mean."""
    if is_five_minute(start):
        raise rows.table.error(
            f"it has the columns of PJM's hourly feed {feed}, but its times are not hourly. "
            f"Export {feed} instead."
        )
    return on_grid(rows, start, 60)


PRICES = Layout(
    "pjm_prices",
    lambda header: has_beginning_and(header, "total_lmp_da", "total_lmp_rt", "pnode_id"),
    _read_prices,
)
WIND = Layout("pjm_wind", lambda h: has_beginning_and(h, "wind_generation_mw"), _read_wind)
FUEL_MIX = Layout("pjm_fuel_mix", lambda h: has_beginning_and(h, "fuel_type"), _read_fuel_mix)
LAYOUTS = (PRICES, WIND, FUEL_MIX, WIND_FORECAST, SOLAR_FORECAST, LOAD_FORECAST)
