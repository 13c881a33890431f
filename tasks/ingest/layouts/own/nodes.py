"""The node or bidding zone of a price, and the market that it implies."""

import re

import pandas as pd

from tasks.ingest.layouts.pjm import pjm_node
from tasks.ingest.layouts.spp_prices import spp_location
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import Table

_IDS = ("node", "pnode_id", "node_id", "location_id", "settlement_location", "location")
_NAMES = ("node_name", "pnode_name", "location_name")
_ZONES = ("price_area", "bidding_zone", "map_code", "region_id")
_OTHERS = ("pnode", "hub", "settlement_point", "settlement_point_name", *_ZONES)
_LOOSE = ("area", "zone", "region", "name", "delivery_area")
_ENTSOE_PREFIX = re.compile(r"^[A-Z]{3}\|")


def node_columns(table: Table) -> tuple[int | None, int | None]:
    """The columns of the nodes' ids and of their names."""
    header = table.header
    name = header.find(*_NAMES, *["location"] * header.has("location_id"))
    node = header.find(*_IDS, *_NAMES, *_OTHERS)
    if node is None and (loose := header.find(*_LOOSE)) is not None:
        cells = set(header.sample(loose))
        # Such a column could be a mere remark, and then a single --node names the node.
        is_node = len(cells) > 1 or any(map(_ENTSOE_PREFIX.match, cells))
        asked = {node.casefold() for node in table.options.nodes}
        if is_node or (cells and (len(asked) != 1 or asked == {*map(str.casefold, cells)})):
            node = loose
    return node, name


def only_node(table: Table) -> str:
    """The node of a file without a column for it: by --node, or the zone in an ENTSO-E header."""
    names = ",".join(table.header.head[table.header.position])
    zones = {*re.findall(r"\b[A-Z]{3}\|([\w-]+)", names.upper())}
    nodes = table.options.nodes or zones
    if len(zones) == 1 and not zones & {node.upper() for node in nodes}:
        table.note(
            f"The file is of the zone {min(zones)}, but --node stores it under another name."
        )
    if len(nodes) != 1:
        raise table.ask("no column names the prices' node. Give it with --node.", nodes=("any",))
    return next(iter(nodes)).strip()


def read_nodes(rows: Rows, column: int | None, market: str) -> str | pd.Categorical:
    """Nodes that differ only in case are one: spelled as a farm's node is, or as first met."""
    table = rows.table

    def spelling(text: str) -> str:
        if market == "spp":
            return spp_location(text)
        name = pjm_node(_ENTSOE_PREFIX.sub("", text))
        return table.spellings.setdefault(name.casefold(), name)

    for node in table.context.farm_markets:
        table.spellings.setdefault(node.casefold(), node)
    if column is None:
        return spelling(only_node(table))
    return rows.names(column, spelling=spelling)


def market_of_nodes(rows: Rows, column: int | None) -> str:
    """That of the farms at these nodes, or named like one; else PJM, whose ids are numbers; else
    that of all farms."""
    table, context = rows.table, rows.table.context
    names = [only_node(table)] if column is None else rows.names(column, required=False).categories
    nodes = {pjm_node(_ENTSOE_PREFIX.sub("", name.strip())).casefold() for name in names}
    markets = {market for node, market in context.farm_markets.items() if node.casefold() in nodes}
    markets = markets or nodes & context.markets.keys()
    if not markets:
        sold_in = set(context.farm_markets.values())
        numbered = nodes and all(node.isdecimal() for node in nodes)
        markets = {"pjm"} if numbered and sold_in <= {"pjm", "spp"} else sold_in
    if len(markets) != 1:
        raise table.ask(
            f"nothing names the prices' market. Give --market: {', '.join(context.markets)}.",
            market=next(iter(context.markets)),
        )
    [market] = markets
    table.note(f"The prices were taken as {market.upper()}'s; see --market.")
    return market
