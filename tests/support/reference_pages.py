"""docs/settings.md and docs/tables.md, generated from the code. `make docs` rewrites them."""

import datetime as dt
import json
import tempfile
from pathlib import Path
from typing import get_origin

from pydantic import BaseModel

from schemas.settings import Settings
from schemas.settings.load import sections_in
from warehouse.storage.connection import writing

DOCS = Path(__file__).parents[2] / "docs"
_GENERATED = "<!-- Generated from the code by `make docs`. -->"
_SETTINGS_INTRO = """\
Commands read `--config FILE`, else the file named by `OFFERFLOW_CONFIG`, else `offerflow.toml` in
the working folder. Paths in it are relative to the file. An unknown key is an error that names the
nearest valid one. `offerflow init` writes a commented file to start from."""
_TABLES_INTRO = """\
Views show current results; the tables beneath keep every run and every revision. The views
described here keep their names and columns in later releases. Each text below is also a comment in
the warehouse (`SELECT * FROM duckdb_columns()`). [SQL](sql.md) shows how to connect."""
_VIEWS = {
    "Inputs": "prices wind wind_speeds forecast_series weather demand input_versions source_files"
    " rejected_rows",
    "Runs and the record": "runs sent_offers sent_schedules sent_bids awards trades book_results"
    " run_results",
    "Farms' offers": "offers risk_metrics profit_distributions dominance_benchmarks forecasts"
    " forecast_models forecast_sources scenarios frontier band_costs offer_departures",
    "Batteries": "battery_schedules battery_results",
    "The desk's result": "interval_pnl daily_pnl",
    "Settlement": "settlements baselines forecast_scores cumulative_profit gain_over_baseline"
    " gain_intervals promised_vs_earned var_breaches var_tests estimated_settlements",
    "Fleets": "fleet_risk book_fleet_risk fleet_tail_shares fleet_var_tests",
    "Producers": "demand_forecasts producer_bids dispatch producer_settlements settled_dispatch",
}


def settings_page():
    return _page("Settings", _SETTINGS_INTRO, *_settings_tables(Settings, "", "Top level"))


def tables_page():
    with tempfile.TemporaryDirectory() as folder, writing(Path(folder) / "w.duckdb") as connection:
        relations = connection.execute(
            """
            SELECT table_name, any_value(r.comment),
                list([column_name, data_type, c.comment] ORDER BY column_index)
            FROM duckdb_columns() c JOIN (
                SELECT table_oid, comment FROM duckdb_tables()
                UNION ALL SELECT view_oid, comment FROM duckdb_views()
            ) r USING (table_oid)
            WHERE database_name = current_database() GROUP BY table_name ORDER BY table_name
            """
        ).fetchall()
    rest = {name: (about, columns) for name, about, columns in relations}
    parts = []
    for title, names in _VIEWS.items():
        parts.append(f"## {title}")
        for name in names.split():
            about, columns = rest.pop(name)
            rows = [
                (
                    f"`{column}`",
                    kind.replace("TIMESTAMP WITH TIME ZONE", "timestamptz").lower(),
                    text,
                )
                for column, kind, text in columns
            ]
            parts += [f"### `{name}`", about, _table(("column", "type", "meaning"), rows)]
    beneath = [(f"`{name}`", about) for name, (about, _) in rest.items()]
    parts += [
        "## Beneath the views",
        "Read these freely, but a later release may arrange them differently.",
        _table(("table or view", "holds"), beneath),
    ]
    return _page("Tables", _TABLES_INTRO, *parts)


def _settings_tables(model, prefix, title):
    rows, below = [], []
    for name, field in model.model_fields.items():
        key = field.alias or name
        section = next(sections_in(field.annotation), None)
        if section is None or field.description:
            rows.append((f"`{key}`", _default(field), field.description))
        if section is not None:
            below.append((section, key, field))
    if rows:
        yield f"## {title}\n\n" + _table(("key", "default", "meaning"), rows)
    for section, key, field in below:
        alike = [f"`[{prefix}{other}]`" for kind, other, _ in below if kind is section]
        if get_origin(field.annotation) is tuple:
            yield from _settings_tables(section, f"{prefix}{key}.", f"`[[{prefix}{key}]]`")
        elif len(alike) > 3:
            if alike[0] == f"`[{prefix}{key}]`":
                yield from _settings_tables(section, "", f"Each table of `[{prefix[:-1]}]`")
        else:
            yield from _settings_tables(section, f"{prefix}{key}.", f"`[{prefix}{key}]`")


def _default(field):
    if field.is_required():
        return "required"
    if isinstance(field.default, BaseModel) and not field.default.model_fields_set:
        return ""
    return "" if field.default is None or field.default_factory else f"`{_toml(field.default)}`"


def _toml(value):
    if isinstance(value, BaseModel):
        keys = value.model_dump(exclude_unset=True)
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in keys.items()) + " }"
    if isinstance(value, dt.time):
        return f'"{value:%H:%M}"'
    return json.dumps(value, default=str)


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def _page(title, *parts):
    return "\n\n".join([f"# {title}", _GENERATED, *parts]) + "\n"


PAGES = {"settings.md": settings_page, "tables.md": tables_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        (DOCS / file_name).write_text(page(), encoding="utf-8")
