import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from schemas.offers import Offer
from tests.support.command import SCRIPTS, offerflow, user_environment
from tests.support.stored_runs import store_tables, tables_of
from warehouse.storage.connection import writing

NAME = "=1+1 [bold]x[/bold]"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sql")
    (folder / "offerflow.toml").write_text("")
    with writing(folder / "offerflow.duckdb") as connection:
        store_tables(connection, tables_of({NAME: Offer.of_quantities(np.full(24, 12.3))}))
    return folder


def test_three_formats_hold_the_same_row(folder):
    query = "SELECT strategy, delivery_date, interval_start, price, -mw AS mw FROM offers LIMIT 1"

    def shown(*flags):
        return offerflow(folder, "sql", query, *flags, env={"TZ": "Asia/Tokyo"}).stdout

    assert json.loads(shown("--format", "json")) == [
        {
            "strategy": NAME,
            "delivery_date": "2024-06-10",
            "interval_start": "2024-06-10T04:00:00+00:00",
            "price": None,
            "mw": -12.3,
        }
    ]
    cells = ["2024-06-10", "2024-06-10 04:00:00+00:00"]
    rows = list(csv.reader(io.StringIO(shown("--format", "csv"))))
    assert rows[1:] == [[f"'{NAME}", *cells, "", "-12.3"]]
    assert shown().splitlines()[2].split() == " ".join([NAME, *cells, "NULL", "-12.3"]).split()


def test_json_stays_valid_and_loses_no_column(folder):
    query = "SELECT 'nan'::DOUBLE AS a, 1.5 AS a, [DATE '2024-01-01'] AS b"
    result = offerflow(folder, "sql", query, "--format", "json")
    assert json.loads(result.stdout) == [{"a": None, "a_1": 1.5, "b": ["2024-01-01"]}]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("DELETE FROM offer_history", "read-only"),
        ("SELECT 1; COPY offers TO 'offerflow.duckdb'", "read-only"),
        ("EXPLAIN ANALYZE COPY offers TO 'offerflow.duckdb' (USE_TMP_FILE false)", "read-only"),
        ("CREATE TABLE mine AS FROM offers", "read-only"),
        ("FROM ofers", "offers"),
        ("", "empty"),
    ],
)
def test_a_bad_query_is_explained_and_changes_nothing(folder, query, message):
    before = (folder / "offerflow.duckdb").read_bytes()
    assert message in offerflow(folder, "sql", query, expect=2).stderr
    assert (folder / "offerflow.duckdb").read_bytes() == before


def test_an_ascii_terminal_gets_escapes_and_a_csv_keeps_its_text(folder):
    def shown(*flags):
        query = "SELECT '€' AS \"=name\""
        return offerflow(folder, "sql", query, *flags, env={"PYTHONIOENCODING": "ascii"}).stdout

    assert "\\u20ac" in shown()
    assert shown("--format", "csv") == "'=name\n€\n"


def test_a_closed_pipe_is_silent_and_a_full_disk_is_named(folder):
    def complaint(stdout):
        command = [SCRIPTS / "offerflow", "sql", "SELECT 1", "--format", "csv"]
        environment = user_environment({"PYTHONUNBUFFERED": None})
        done = subprocess.run(
            command, cwd=folder, env=environment, stdout=stdout, stderr=subprocess.PIPE, text=True
        )
        assert done.returncode == 1
        return done.stderr

    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert complaint(pipe) == ""
    if (full := Path("/dev/full")).exists():
        with full.open("w") as device:
            [line] = complaint(device).splitlines()
        assert line.startswith("Error: No space left")


def test_the_settings_can_be_named_before_or_after_the_command(folder, tmp_path):
    config = ("--config", folder / "offerflow.toml")
    for arguments in ((*config, "sql", "SELECT 42"), ("sql", "SELECT 42", *config)):
        assert "42" in offerflow(tmp_path, *arguments).stdout


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "FROM offers"]])
def test_quick_commands_import_nothing_slow(folder, arguments):
    command = [sys.executable, "-X", "importtime", "-c", "from flows.cli.main import main; main()"]
    result = subprocess.run([*command, *arguments], cwd=folder, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0 and "typer" in imported
    assert not imported & {"prefect", "pandas", "scipy", "pyomo"}
