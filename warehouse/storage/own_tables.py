"""Copying tables and views between two versions of the warehouse: offerflow's own, or the user's.

The connection has the draft attached as `warehouse`, and the other version under its own name.
"""

from dataclasses import dataclass

import duckdb

from warehouse.storage.attach import Connection
from warehouse.storage.comments import apply_comments, own_relations
from warehouse.storage.migrate import free_name

_RELATIONS = """
SELECT schema_name, table_name, 'TABLE', sql FROM duckdb_tables() WHERE database_name = $name
UNION ALL
SELECT schema_name, view_name, 'VIEW', sql FROM duckdb_views()
WHERE database_name = $name AND NOT internal
"""


@dataclass(frozen=True)
class _Relation:
    schema: str
    name: str
    kind: str
    definition: str

    @property
    def is_own(self) -> bool:
        return self.schema == "main" and self.name in own_relations()

    def within(self, database: str) -> str:
        return ".".join(map(_quoted, (database, self.schema, self.name)))


def is_same_write(connection: Connection) -> bool:
    """Whether the draft comes from the same write as the `spare`, and is not some other copy."""
    if ("main", "last_write") not in _relations(connection, "warehouse"):
        return False
    other = "FROM warehouse.last_write EXCEPT FROM spare.last_write"
    return not connection.execute(other).fetchall()


def restore_own_tables(connection: Connection) -> list[str]:
    """Make offerflow's tables and views what they are in `spare`; return those that differed."""
    found = _relations(connection, "warehouse")
    changed = []
    for key, relation in _relations(connection, "spare").items():
        now = found.get(key)
        if relation.is_own and not (now == relation and _same_rows(connection, relation, "spare")):
            changed.append(relation)
            if now:
                connection.execute(f"DROP {now.kind} {now.within('warehouse')}")
    _create(connection, changed, "spare")
    apply_comments(connection)
    return sorted(relation.name for relation in changed)


def adopt_users_tables(connection: Connection) -> list[str]:
    """Copy the user's tables and views from `session`, and return their names.

    Nothing is overwritten: a table whose rows differ in the warehouse gets a number after its name.
    """
    found = _relations(connection, "warehouse")
    new, renamed = [], []
    for key, relation in _relations(connection, "session").items():
        if relation.is_own:
            continue
        if key not in found:
            connection.execute(f"CREATE SCHEMA IF NOT EXISTS {_quoted(relation.schema)}")
            new.append(relation)
        elif not _same_rows(connection, relation, "session"):
            renamed.append(name := free_name(connection, relation.name))
            table = f"{_quoted(relation.schema)}.{_quoted(name)}"
            connection.execute(f"CREATE TABLE {table} AS FROM {relation.within('session')}")
    _create(connection, new, "session")
    return sorted([relation.name for relation in new] + renamed)


def _relations(connection: Connection, database: str) -> dict[tuple[str, str], _Relation]:
    rows = connection.execute(_RELATIONS, {"name": database}).fetchall()
    return {(schema, name.lower()): _Relation(schema, name, *rest) for schema, name, *rest in rows}


def _same_rows(connection: Connection, relation: _Relation, other: str) -> bool:
    def digest(database: str) -> object:
        query = f"SELECT count(*), sum(hash(_row)) FROM {relation.within(database)} AS _row"
        return connection.execute(query).fetchall()

    return relation.kind == "VIEW" or digest("warehouse") == digest(other)


def _create(connection: Connection, relations: list[_Relation], source: str) -> None:
    """Create them with their rows. A view waits until whatever it reads has been created."""
    waiting = []
    for relation in relations:
        try:
            connection.execute(relation.definition)
        except duckdb.CatalogException:
            waiting.append(relation)
            if len(waiting) == len(relations):
                raise
            continue
        if relation.kind == "TABLE":
            into, rows = relation.within("warehouse"), relation.within(source)
            connection.execute(f"INSERT INTO {into} FROM {rows}")
    if waiting:
        _create(connection, waiting, source)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
