"""What the prices of Europe's services share: a bidding zone, its market and its currency."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from schemas.markets import Market
from schemas.scenarios import Floats
from schemas.zones import find_zone
from tasks.ingest.layouts.layout import Draft, price_draft
from tasks.ingest.layouts.own.nodes import only_node
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import Times
from tasks.ingest.tables.table import Table


@dataclass(frozen=True)
class Place:
    """Where a zone's prices are stored."""

    market: Market
    node: str

    def in_own_currency(self, table: Table, prices: Floats, currency: str) -> Floats:
        """Prices in `currency` as the market's. Raises InputError without an exchange rate."""
        own = self.market.currency_code
        if currency == own:
            return prices
        if (rate := dict(self.market.exchange_rates).get(currency)) is None:
            raise table.error(
                f"the prices are in {currency}, but the market {self.market.name} is in {own}. "
                f"Check --market, or add exchange_rates = {{ {currency} = RATE }} to its "
                f"[[market]] table, where RATE is the {currency} that one {own} buys."
            )
        table.note(f"The prices were converted at {rate:g} {currency} to the {own}.")
        return prices / rate

    def draft(
        self,
        rows: Rows,
        stage: str,
        start: Times,
        minutes: int | np.ndarray,
        prices: Floats,
        revision: int = 1,
    ) -> Draft:
        name = self.market.name
        return price_draft(rows, name, stage, start, minutes, self.node, prices, revision=revision)


def by_label(rows: Rows, column: int) -> Iterator[tuple[str, Rows]]:
    """Each text of a column, the empty one included, with the rows that have it."""
    cells = rows.cells[column]
    for code in np.unique(cells.codes):
        yield cells.texts[code].as_py(), rows.only(cells.codes == code)


def by_place(rows: Rows, column: int) -> Iterator[tuple[Place, Rows]]:
    """The rows of each bidding zone in a column of names or codes, as far as --node keeps them."""
    parts = list(by_label(rows, column))
    asked = [node.strip().casefold() for node in rows.table.options.nodes]
    places = [(_node(rows.table, area, len(parts) == 1), part) for area, part in parts]
    kept = [(node, part) for node, part in places if node.casefold() in asked]
    for node, part in kept or places:
        yield Place(_market(rows.table, node), node), part


def place_of(table: Table, area: str) -> Place:
    """The place of a file that is all of one zone."""
    node = _node(table, area, True)
    return Place(_market(table, node), node)


def _node(table: Table, area: str, is_only_area: bool) -> str:
    """The zone as --node or a farm spells it. A lone --node that is no zone renames the file's."""
    if not area:
        return only_node(table)
    zone, asked = find_zone(area), [node.strip() for node in table.options.nodes]
    if is_only_area and len(asked) == 1 and find_zone(asked[0]) is None:
        return asked[0]
    if zone is None:
        return area
    is_code = area in (zone.eic, zone.imbalance_eic)
    spellings = (*asked, *table.context.farm_markets, zone.node if is_code else area)
    return next(node for node in spellings if find_zone(node) is zone)


def _market(table: Table, node: str) -> Market:
    """That of --market; else of a farm at the node, or named like the zone, or of all farms."""
    markets, farms, zone = table.context.markets, table.context.farm_markets, find_zone(node)
    names = {table.options.market or farms.get(node)} - {None}
    names = names or {name for name in markets if zone and find_zone(name) is zone}
    names = names or {*farms.values()}
    if len(names) != 1:
        raise table.error(
            f"nothing names the market of the prices of {node}. Give --market, one of "
            f"{', '.join(markets)}; `offerflow init --market NAME` writes the rules of a zone."
        )
    return markets[str(names.pop())]
