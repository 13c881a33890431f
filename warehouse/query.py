"""A user's own SQL, run so that it can change nothing."""

import duckdb

from schemas.errors import InputError
from warehouse.connection import Connection

# CREATE can only reach temporary objects, which PIVOT needs.
_HARMLESS = {"SELECT", "EXPLAIN", "SET", "CREATE", "PRAGMA", "CALL"}


def run_query(connection: Connection, query: str) -> Connection:
    """Execute `query` on a connection from `reading`; fetch the last statement's rows from it."""
    connection.execute("SET enable_external_access = false")
    try:
        statements = connection.extract_statements(query)
        if not statements:
            raise InputError('The query is empty. Try `offerflow sql "show tables"`.')
        for statement in statements:
            if statement.type.name not in _HARMLESS:
                raise InputError(f"`sql` is read-only, so it does not run {statement.type.name}.")
        return connection.execute(query)
    except duckdb.Error as error:
        raise InputError(str(error)) from None
