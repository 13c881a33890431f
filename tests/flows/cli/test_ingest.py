import dataclasses
import inspect

import pytest

from flows.cli.ingest import ingest
from schemas.inputs import ReadOptions
from tests.support.command import offerflow
from warehouse.storage.connection import reading

NO_SERVER = {"PREFECT_API_URL": "not an address"}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "offerflow.toml").write_text("")
    (tmp_path / "[red] meter.csv").write_text(
        "time,output\n2024-01-10 01:00,500\n2024-01-10 02:00,700\n"
    )
    (tmp_path / "letter.csv").write_text("Dear trader,\nno prices today.\n")
    return tmp_path


def test_every_reader_option_is_a_flag():
    options = {field.name for field in dataclasses.fields(ReadOptions)} - {"nodes"}
    assert options < set(inspect.signature(ingest).parameters)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: no such file"),
        (["letter.csv", "--timezone", "Mars"], "'Mars'"),
        (["letter.csv", "--market", "Mars"], "No market is named 'mars'"),
    ],
)
def test_mistakes_are_refused_before_prefect_is_needed(folder, arguments, message):
    assert message in offerflow(folder, "ingest", *arguments, expect=2, env=NO_SERVER).stderr


def test_a_dry_run_shows_the_reading_without_prefect_and_writes_nothing(folder):
    before = set(folder.iterdir())
    flags = ["--series", "ridge", "--timezone", "UTC-05:00", "--unit", "kW", "--dry-run"]
    environment = NO_SERVER | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = offerflow(folder, "ingest", ".", "letter.csv", *flags, expect=1, env=environment)
    shown = " ".join(result.stdout.split())
    for fact in ("layout own_table", "clock UTC-05:00", "unit kW", "step 60 minutes"):
        assert fact in shown
    assert "2024-01-10 06:00 60 output ridge 0.5" in shown
    assert " pandas\n" in result.stderr and " prefect\n" not in result.stderr
    assert set(folder.iterdir()) == before


def test_good_files_load_beside_a_bad_one_and_the_flow_run_shows_it(folder, prefect_server):
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowFilter

    flags = ["--series", "ridge", "--timezone", "UTC-05:00", "--unit", "kW", "--stamps", "end"]
    result = offerflow(folder, "ingest", "[red] meter.csv", "letter.csv", *flags, expect=1)
    assert "[red] meter.csv" in result.stdout
    assert "2 files: 1 loaded, 1 failed. 2 values stored" in result.stdout
    assert result.stderr.count("letter.csv") == 1
    with reading(folder / "offerflow.duckdb") as connection:
        rows = connection.execute("SELECT series, hour(interval_start), mw FROM wind ORDER BY ALL")
        assert rows.fetchall() == [("ridge", 5, 0.5), ("ridge", 6, pytest.approx(0.7))]
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(flow_filter=FlowFilter(name={"any_": ["ingest"]}))
    [run] = [run for run in runs if str(folder) in run.parameters["config"]]
    assert run.state.is_failed()
