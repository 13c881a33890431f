"""Finding a series from the name that a user typed."""

import difflib
from dataclasses import replace

from schemas.errors import InputError
from schemas.inputs import Kind
from schemas.series import SeriesKey
from warehouse.storage.connection import Connection

KEY_MATCHES = "kind = $kind AND market = $market AND name = $name AND stage = $stage"
"""The SQL condition that goes with `key_parameters`."""


def key_parameters(key: SeriesKey) -> dict[str, object]:
    return {"kind": str(key.kind), "market": key.market, "name": key.name, "stage": key.stage}


def find_series(connection: Connection, key: SeriesKey) -> SeriesKey | None:
    """The key under its stored name. Case is ignored, and a node may go by its name.

    Raises `InputError` if several fit equally well.
    """
    matches = connection.execute(
        """
        SELECT name, (name <> $name)::INTEGER FROM input_series
        WHERE kind = $kind AND market = $market AND lower(name) = lower($name)
        UNION
        SELECT node, 2 FROM node_names WHERE market = $market AND lower(node_name) = lower($name)
        """,
        {"kind": str(key.kind), "market": key.market, "name": key.name},
    ).fetchall()
    if not matches:
        return None
    closest = min(distance for _, distance in matches)
    names = sorted(name for name, distance in matches if distance == closest)
    if len(names) > 1:
        raise InputError(
            f"{key.name!r} is ambiguous: it could be {_listed(names, 'or')}. Name one of those."
        )
    return replace(key, name=names[0])


def held_stages(connection: Connection, key: SeriesKey) -> set[str]:
    """The stages that are held of a node's prices, or the variables of a weather series."""
    rows = connection.execute(
        "SELECT stage FROM input_series WHERE kind = ? AND market = ? AND name = ?",
        [str(key.kind), key.market, key.name],
    ).fetchall()
    return {stage for (stage,) in rows}


def nearest_names(connection: Connection, name: str, *kinds: Kind, market: str = "") -> str:
    """A sentence that helps someone who asked for a series or node that is not held."""
    rows = connection.execute(
        """
        SELECT name FROM input_series WHERE list_contains($kinds, kind) AND market = $market
        UNION SELECT node_name FROM node_names WHERE market = $market
        """,
        {"kinds": [str(kind) for kind in kinds], "market": market},
    ).fetchall()
    known = {row[0].lower(): row[0] for row in sorted(rows)}
    remedy = "load it with `offerflow ingest` or `offerflow fetch`."
    if not known:
        return f"It holds none of that kind yet; {remedy}"
    typed = name.lower()
    near = difflib.get_close_matches(typed, known, n=3) or [text for text in known if typed in text]
    if near:
        return f"Did you mean {_listed([known[text] for text in near], 'or')}? If not, {remedy}"
    return f"It holds {_listed(list(known.values()), 'and')}. Name one of those, or {remedy}"


def _listed(names: list[str], conjunction: str) -> str:
    shown = [repr(name) for name in names[:6]]
    if len(names) > 6:
        shown.append(f"{len(names) - 6:,} more")
    return f" {conjunction} ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))
