"""Europe's bidding zones: their codes at the data services, and their markets' rules.

The zones are the rows of zones.toml. They are not built-in markets: `init` writes a zone's rules
into a `[[market]]` table, so a table of the same name that a user wrote means only what it says.
"""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True, eq=False)
class Zone:
    name: str
    """The name of its market, such as `de`."""
    node: str
    """The name under which its prices are stored, such as `DE-LU`."""
    eic: str
    """Its Energy Identification Code, by which ENTSO-E knows it."""
    clock: str
    """Its civil time zone, which may differ from that of the delivery day."""
    rules: Mapping[str, Any]
    """The keys of its `[[market]]` table."""
    imbalance_eic: str | None = None
    """The area under which ENTSO-E lists its imbalance prices, if that is another."""
    two_auctions: bool = False
    """Whether ENTSO-E lists EXAA's earlier auction, as sequence 2, beside the coupled one."""
    two_prices: bool = False
    """Whether a surplus and a shortfall can have different imbalance prices."""
    unchecked: Sequence[str] = ()
    """The rules that no source confirmed for this zone."""

    @property
    def services(self) -> set[str]:
        """The values of `prices_from` that have its prices. Britain has left ENTSO-E's platform."""
        own = self.rules["prices_from"]
        return {own} if own == "elexon" else {own, "entsoe"}


@cache
def zones() -> dict[str, Zone]:
    """Every zone, by the name of its market."""
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    own, found = {field.name for field in fields(Zone)}, {}
    for name, row in table["zones"].items():
        rules = table["coupled"] | {key: row[key] for key in row if key not in own}
        found[name] = Zone(name, rules=rules, **{key: row[key] for key in row if key in own})
    return found


def find_zone(text: str) -> Zone | None:
    """The zone with this name, node or code, whatever its case and punctuation."""
    return _by_spelling().get(_letters(text))


@cache
def _by_spelling() -> dict[str, Zone]:
    return {
        _letters(spelling): zone
        for zone in zones().values()
        for spelling in (zone.name, zone.node, zone.eic, zone.imbalance_eic or zone.eic)
    }


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()
