"""A user's own SQL, run so that it can change nothing."""

import re

import duckdb

from schemas.errors import InputError
from warehouse.storage.connection import Connection

# CREATE can only reach temporary objects, which PIVOT needs.
_HARMLESS = {"SELECT", "SET", "CREATE", "PRAGMA", "CALL"}
_EXPLAIN = re.compile(r"\s*EXPLAIN(\s+ANALY[SZ]E)?\s", re.IGNORECASE)


def run_query(connection: Connection, query: str) -> Connection:
    """Execute `query` on a connection from `reading`; fetch the last statement's rows from it."""
    connection.execute("SET enable_external_access = false")
    try:
        statements = connection.extract_statements(query)
        if not statements:
            raise InputError('The query is empty. Try `offerflow sql "show tables"`.')
        for statement in statements:
            _require_harmless(connection, statement)
        return connection.execute(query)
    except duckdb.Error as error:
        raise InputError(str(error)) from None


def _require_harmless(connection: Connection, statement: duckdb.Statement) -> None:
    # EXPLAIN ANALYZE runs what it explains.
    if explain := _EXPLAIN.match(statement.query):
        statement = connection.extract_statements(statement.query[explain.end() :])[0]
    if statement.type.name not in _HARMLESS:
        raise InputError(f"`sql` is read-only, so it does not run {statement.type.name}.")
