"""The record of the files that the inbox has read."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from warehouse.storage.connection import Connection


class Sighting(NamedTuple):
    """A file as it was when it was read, and why it was not loaded, if it was not."""

    bytes: int
    modified_ns: int
    problem: str | None = None


def sightings(connection: Connection, flags: str) -> dict[str, Sighting]:
    """By path, the files that have been read with these flags."""
    query = "SELECT path, bytes, modified_ns, problem FROM inbox_files WHERE flags = ?"
    return {row[0]: Sighting(*row[1:]) for row in connection.execute(query, [flags]).fetchall()}


def store_sightings(connection: Connection, flags: str, seen: Mapping[str, Sighting]) -> None:
    """Record these files, by path, in place of what was known of them."""
    connection.execute(
        "DELETE FROM inbox_files WHERE flags = ? AND path IN (SELECT unnest(?::VARCHAR[]))",
        [flags, list(seen)],
    )
    rows = pd.DataFrame(seen.values())
    rows = rows.assign(flags=flags, path=list(seen), seen_at=pd.Timestamp.now("UTC"))
    connection.append("inbox_files", rows, by_name=True)
