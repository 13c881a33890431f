"""Recording what was sent."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

from schemas.records.results import Mark
from warehouse.runs.store import NEXT_SEQUENCE
from warehouse.storage.connection import Connection, transaction


class AlteredSending(NamedTuple):
    kind: str
    asset: str
    delivery_date: dt.date
    name: str
    sequence: int
    file: str | None
    file_sha256: str


def store_sendings(
    connection: Connection,
    written: Mapping[Mark, Sequence[Mapping[str, Any]]],
    sent_at: dt.datetime,
    file: str | None,
    file_sha256: str,
) -> None:
    """Record the rows that were written.

    Each supersedes what was sent before for its day, and makes its run the current one.
    """
    with transaction(connection):
        for mark, rows in written.items():
            connection.execute(
                "INSERT INTO sending_history (sequence, run_id, name, former_name, sent_at, file,"
                f" file_sha256, written) SELECT {NEXT_SEQUENCE}, ?, ?, ?, ?, ?, ?, ?",
                [*astuple(mark), sent_at, file, file_sha256, json.dumps(rows)],
            )
        connection.execute(
            "UPDATE sending_history h SET checksum = stored_checksum FROM sent_checksums c"
            " WHERE c.sequence = h.sequence AND sent_at = ?",
            [sent_at],
        )


def altered_sendings(connection: Connection) -> list[AlteredSending]:
    """The sendings that count and whose stored rows are no longer those that were sent."""
    rows = connection.execute(
        """
        SELECT kind, subject, delivery_date, name, sequence, file, file_sha256
        FROM sendings JOIN sent_checksums USING (sequence)
        WHERE is_current AND checksum IS DISTINCT FROM stored_checksum ORDER BY sequence
        """
    ).fetchall()
    return [AlteredSending(*row) for row in rows]
