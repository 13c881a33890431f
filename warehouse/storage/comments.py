"""The data dictionary in dictionary/*.toml, applied to the warehouse as comments.

A file's `[columns]` gives each column name its one meaning; a `[relations.NAME]` table says what
the table or view is `about`, and under `columns` where a name means something else there.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class _Entry:
    about: str
    columns: dict[str, str]


def apply_comments(connection: DuckDBPyConnection) -> None:
    entries = _dictionary()
    relations = connection.execute(
        """
        SELECT table_name, any_value(table_type), list(column_name)
        FROM information_schema.columns
        JOIN information_schema.tables USING (table_catalog, table_schema, table_name)
        WHERE table_catalog = current_database() AND table_schema = 'main'
        GROUP BY table_name
        """
    ).fetchall()
    statements = []
    for name, table_type, columns in relations:
        if entry := entries.get(name):  # anything else is the user's own
            kind = "VIEW" if table_type == "VIEW" else "TABLE"
            statements.append(_comment(f'{kind} "{name}"', entry.about))
            statements += [
                _comment(f'COLUMN "{name}"."{column}"', entry.columns[column])
                for column in columns
                if column in entry.columns
            ]
    connection.execute(";".join(statements))


def own_relations() -> set[str]:
    """The names of the tables and views that offerflow makes. All others are the user's."""
    return set(_dictionary())


@cache
def _dictionary() -> dict[str, _Entry]:
    files = {
        file.stem: tomllib.loads(file.read_text(encoding="utf-8"))
        for file in (Path(__file__).parents[1] / "dictionary").glob("*.toml")
    }
    common = files["common"]["columns"]
    return {
        name: _Entry(entry["about"], common | file.get("columns", {}) | entry.get("columns", {}))
        for file in files.values()
        for name, entry in file["relations"].items()
    }


def _comment(target: str, text: str) -> str:
    return f"COMMENT ON {target} IS '" + text.replace("'", "''") + "'"
