"""Enforcing the key of `input_rows` on a file that came in several batches."""

from warehouse.storage.connection import Connection

_KEY = "series_id, interval_start, minutes, revision, issued_at"


def drop_repeats(connection: Connection, file_id: int) -> tuple[int, int]:
    """Keep one of several equal rows, and none of several that disagree.

    Returns how many rows were dropped, and how many of those went to `rejections`.
    """
    file = {"file": file_id}
    [(repeats,)] = connection.execute(
        f"SELECT count(*) - count(DISTINCT hash({_KEY})) FROM input_rows WHERE file_id = $file",
        file,
    ).fetchall()
    if not repeats:
        return 0, 0
    connection.execute(
        f"""
        CREATE TEMP TABLE repeated AS
        SELECT
            rowid AS position, series_id, interval_start, value,
            min(value) OVER same <> max(value) OVER same AS disputed
        FROM input_rows WHERE file_id = $file
        WINDOW same AS (PARTITION BY {_KEY})
        QUALIFY disputed OR rowid > min(rowid) OVER same
        """,
        file,
    )
    [(rejected,)] = connection.execute(
        """
        INSERT INTO rejections
        SELECT
            $file, NULL, 'another row gives this interval another value',
            concat_ws(', ', name, strftime(interval_start, '%Y-%m-%d %H:%M UTC'), value)
        FROM repeated JOIN input_series USING (series_id) WHERE disputed
        """,
        file,
    ).fetchall()
    [(dropped,)] = connection.execute(
        "DELETE FROM input_rows WHERE rowid IN (SELECT position FROM repeated)"
    ).fetchall()
    connection.execute("DROP TABLE repeated")
    return dropped, rejected
