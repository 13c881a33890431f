"""Recording what was sent."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

from schemas.records.results import Mark
from warehouse.runs.store import NEXT_SEQUENCE
from warehouse.storage.connection import Connection, transaction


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
