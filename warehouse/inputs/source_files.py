"""The record of which files have been loaded, and how they were read."""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from schemas.inputs import ReadOptions, SourceFile
from warehouse.storage.connection import Connection


@dataclass(frozen=True)
class StoredFile:
    """One reading of a file: a row of `source_files`."""

    file_id: int
    source: SourceFile
    options: ReadOptions
    read_by: str
    received_at: dt.datetime
    rows: int
    rejected: int
    current_at: dt.datetime | None = None
    """When it was downloaded or loaded with --replace, and so was surely the newest version."""


@dataclass(frozen=True)
class Disagreement:
    """Values that two files give differently under the same revision and issue time."""

    used: str
    overruled: str
    values: int


def stored_files(connection: Connection, *, sha256: str = "", name: str = "") -> list[StoredFile]:
    """The records of the files that have this content or this name."""
    rows = connection.execute(
        """
        SELECT
            file_id, name, sha256, layout, modified_at, options, read_by, received_at, row_count,
            rejected_count, current_at
        FROM source_files WHERE sha256 = ? OR name = ? ORDER BY file_id
        """,
        [sha256, name],
    ).fetchall()
    return [StoredFile(row[0], SourceFile(*row[1:5]), _options(row[5]), *row[6:]) for row in rows]


def record_file(
    connection: Connection, file: StoredFile, first: dt.datetime, last: dt.datetime
) -> None:
    """Record a file, which shows its rows in the views. `first` and `last` bound its intervals."""
    record = asdict(file.source) | {
        "file_id": file.file_id,
        "options": json.dumps(file.options.given()),
        "read_by": file.read_by,
        "received_at": file.received_at,
        "first_interval": first,
        "last_interval": last,
        "row_count": file.rows,
        "rejected_count": file.rejected,
        "current_at": file.current_at,
    }
    values = ", ".join(f"${column}" for column in record)
    connection.execute(f"INSERT INTO source_files ({', '.join(record)}) VALUES ({values})", record)


def note_sighting(connection: Connection, file_id: int, copy: StoredFile) -> bool:
    """Merge the name and times of a copy into a file's record. The order of copies does not matter.

    Returns whether the record changed.
    """
    [(changed,)] = connection.execute(
        """
        UPDATE source_files SET
            name = least(name, $name),
            modified_at = greatest(modified_at, $modified),
            received_at = least(received_at, $received),
            current_at = greatest(current_at, $current::TIMESTAMPTZ)
        WHERE file_id = $id AND (
            $name < name OR $modified > modified_at OR $received < received_at
            OR $current::TIMESTAMPTZ > coalesce(current_at, '-infinity')
        )
        """,
        {
            "id": file_id,
            "name": copy.source.name,
            "modified": copy.source.modified_at,
            "received": copy.received_at,
            "current": copy.current_at,
        },
    ).fetchall()
    return bool(changed)


def first_rejection(connection: Connection, file_id: int) -> str:
    """The line and the reason of the first row that was rejected from the file."""
    [(example,)] = connection.execute(
        "SELECT coalesce('line ' || line, content) || ': ' || reason FROM rejections"
        " WHERE file_id = ? ORDER BY line, content LIMIT 1",
        [file_id],
    ).fetchall()
    return str(example)


def share_a_series(connection: Connection, file_id: int, other_id: int) -> bool:
    """Whether two readings give one series for the same time; two sheets may hold two years."""
    spans = (
        "SELECT series_id, min(interval_start) AS first, max(interval_start) AS last"
        " FROM input_rows WHERE file_id = ? GROUP BY series_id"
    )
    query = (
        f"FROM ({spans}) one JOIN ({spans}) other USING (series_id)"
        " WHERE one.first < other.last AND other.first < one.last OR one.first = other.first"
    )
    return bool(connection.execute(query, [file_id, other_id]).fetchall())


def confirm_reading(connection: Connection, file_id: int, again_id: int, read_by: str) -> bool:
    """If reading a file again gave the same rows, record that `read_by` agrees with them."""
    ids = {"one": file_id, "again": again_id}
    for table in ("input_rows", "outage_notices"):
        rows = f"SELECT * EXCLUDE (file_id) FROM {table} WHERE file_id ="
        differing = (
            f"({rows} $one EXCEPT {rows} $again) UNION ALL ({rows} $again EXCEPT {rows} $one)"
        )
        if connection.execute(f"FROM ({differing}) LIMIT 1", ids).fetchall():
            return False
    connection.execute("UPDATE source_files SET read_by = ? WHERE file_id = ?", [read_by, file_id])
    return True


def disagreements(connection: Connection, file_ids: Sequence[int]) -> list[Disagreement]:
    """Where any of these files differs from another, with the most values first."""
    rows = connection.execute(
        """
        WITH fresh AS (SELECT unnest($ids::INTEGER[]) AS file_id),
        overlapping AS (
            SELECT DISTINCT unnest([one.file_id, other.file_id]) AS file_id
            FROM (SELECT * FROM source_files SEMI JOIN fresh USING (file_id)) AS one
            JOIN source_files AS other
                ON one.first_interval <= other.last_interval
                AND other.first_interval <= one.last_interval
                AND one.file_id <> other.file_id
        ), candidates AS NOT MATERIALIZED (
            SELECT *, hash(series_id, interval_start, minutes, revision, issued_at) AS slot
            FROM input_rows SEMI JOIN overlapping USING (file_id)
        ), contested AS (
            SELECT slot FROM candidates GROUP BY slot HAVING max(value) - min(value) > 1e-6
        ), verdicts AS (
            SELECT
                file_id, source_file, value,
                first_value(file_id) OVER best AS used_id,
                first_value(source_file) OVER best AS used,
                first_value(value) OVER best AS used_value
            FROM candidates SEMI JOIN contested USING (slot) JOIN ranked_files USING (file_id)
            WINDOW best AS (PARTITION BY slot ORDER BY file_rank DESC)
        )
        SELECT used, source_file, count(*) FROM verdicts
        WHERE abs(value - used_value) > 1e-6
            AND (file_id IN (FROM fresh) OR used_id IN (FROM fresh))
        GROUP BY ALL ORDER BY 3 DESC, 1, 2
        """,
        {"ids": list(file_ids)},
    ).fetchall()
    return [Disagreement(*row) for row in rows]


def _options(text: str) -> ReadOptions:
    given = json.loads(text)
    lists = {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
    return ReadOptions(**given | lists)
