"""Joining a PJM node's name to its id, since some of PJM's price files give only one of them."""

from collections.abc import Sequence

from warehouse.storage.connection import Connection

_NAMED_IDS = """
SELECT DISTINCT node AS id, upper(node_name) AS name FROM node_names
WHERE market = 'pjm' AND regexp_full_match(node, '[0-9]+') AND node_name <> node
QUALIFY count(DISTINCT node) OVER (PARTITION BY upper(node_name)) = 1
"""
"""Each name that exactly one held id goes by."""


def with_aliases(connection: Connection, nodes: Sequence[str]) -> tuple[str, ...]:
    """The nodes, and the held name of each id and id of each name among them."""
    pairs = connection.execute(
        f"FROM ({_NAMED_IDS}) WHERE list_has_any([id, name], $nodes::VARCHAR[])",
        {"nodes": [node.strip().upper() for node in nodes]},
    ).fetchall()
    return tuple(sorted({*nodes, *(alias for pair in pairs for alias in pair)}))


def file_under_ids(connection: Connection) -> None:
    """Move the prices that PJM's files give by name alone to the id that goes by that name."""
    named = connection.execute(
        f"""
        SELECT series_id, id, stage FROM input_series JOIN ({_NAMED_IDS}) USING (name)
        WHERE kind = 'price' AND market = 'pjm' ORDER BY ALL
        """
    ).fetchall()
    # Someone's own table keeps the node that they gave it.
    published = (
        "series_id = $old"
        " AND file_id IN (SELECT file_id FROM source_files WHERE layout = 'pjm_prices')"
    )
    for old, node, stage in named:
        if connection.execute(
            f"FROM input_rows WHERE {published} LIMIT 1", {"old": old}
        ).fetchall():
            connection.execute(
                f"UPDATE input_rows SET series_id = $new WHERE {published}",
                {"old": old, "new": _series_id(connection, node, stage)},
            )
            _forget_if_empty(connection, old)


def _series_id(connection: Connection, node: str, stage: str) -> int:
    key = "kind = 'price' AND market = 'pjm' AND name = $node AND stage = $stage"
    parameters = {"node": node, "stage": stage}
    connection.execute(
        f"""
        INSERT INTO input_series (series_id, kind, market, name, stage, level)
        SELECT max(series_id) + 1, 'price', 'pjm', $node, $stage, 0 FROM input_series
        HAVING count(*) FILTER ({key}) = 0
        """,
        parameters,
    )
    [(series_id,)] = connection.execute(
        f"SELECT series_id FROM input_series WHERE {key}", parameters
    ).fetchall()
    return int(series_id)


def _forget_if_empty(connection: Connection, series_id: int) -> None:
    connection.execute(
        "DELETE FROM input_series WHERE series_id = $id"
        " AND NOT EXISTS (FROM input_rows WHERE series_id = $id)",
        {"id": series_id},
    )
    connection.execute(
        "DELETE FROM node_names"
        " WHERE (market, node) NOT IN (SELECT (market, name) FROM input_series)"
    )
