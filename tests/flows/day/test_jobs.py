import pickle
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from flows._assets import assets
from flows._daily.jobs import compute, prepare
from flows._ingest.loading import ingest_paths
from schemas.records.runs import RunStatus
from tasks.sample import write_sample
from tasks.sample.farm import FORECAST_SERIES, METER_SERIES
from tasks.sample.spp import SPP_NODE
from tests.support.desk import FARM, HISTORY, PRODUCERS, Desk, day
from warehouse.storage.connection import reading, writing

SPP_FARM = f"""
[[farm]]
name = "prairie"
market = "spp"
node = "{SPP_NODE}"
capacity_mw = 80
wind = {{ series = "{METER_SERIES}" }}
wind_forecast = {{ series = "{FORECAST_SERIES}" }}
"""
DATE = day(3)  # the Monday after the clocks went back


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("jobs"))
    desk.configure(SPP_FARM, FARM, PRODUCERS)
    assert not ingest_paths(desk.settings, write_sample(desk.folder / "files", *HISTORY)).failed
    return desk


def job_for(settings, asset):
    with reading(settings.warehouse) as connection:
        return prepare(connection, settings, asset)


def distorted(settings, folder, condition, moment):
    """A copy of the warehouse in which the rows whose `available_at` fits are changed."""
    path = shutil.copy(settings.warehouse, folder / "distorted.duckdb")
    with writing(path) as connection:
        [(changed,)] = connection.execute(
            f"""
            UPDATE input_rows r SET value = r.value * 0.7 + 3 FROM dated_rows d
            WHERE (r.series_id, r.interval_start, r.revision) =
                (d.series_id, d.interval_start, d.revision)
                AND r.issued_at IS NOT DISTINCT FROM d.issued_at AND available_at {condition} ?
            """,
            [moment],
        ).fetchall()
    assert changed > 1000
    return settings.model_copy(update={"warehouse": path})


@pytest.mark.parametrize("name", ["ridge", "prairie", "producers"])
def test_only_what_was_available_at_gate_closure_shapes_an_offer(desk, tmp_path, name):
    [asset] = [each for each in assets(desk.settings, DATE) if each.name == name]

    def offers(settings):
        run = compute(pickle.loads(pickle.dumps(job_for(settings, asset))))
        assert run.outcome.status is RunStatus.OK, run.outcome.notes
        table = "producer_bid_history" if name == "producers" else "offer_history"
        return run.fingerprint, run.outcome.tables[table]

    gate = asset.day.gate_closure
    digest, original = offers(desk.settings)
    same_digest, unaffected = offers(distorted(desk.settings, tmp_path, ">", gate))
    pd.testing.assert_frame_equal(unaffected, original, check_exact=True)
    other_digest, affected = offers(distorted(desk.settings, tmp_path, "<=", gate))
    assert not affected.equals(original)
    assert digest == same_digest != other_digest


def test_the_fingerprint_follows_the_settings_that_matter(desk):
    settings = desk.settings
    [asset] = assets(settings, DATE, only="ridge")

    def digest(**changes):
        return job_for(settings.model_copy(update=changes), asset).fingerprint

    assert digest(producers=(), farms=settings.farms[1:]) == digest()
    assert digest(scenarios=settings.scenarios.model_copy(update={"seed": 2})) != digest()
    assert digest(strategies=settings.strategies[:1]) != digest()


def test_a_wrong_node_fails_its_own_run_as_bad_input(desk):
    farm = desk.settings.farms[1].model_copy(update={"node": "SYNTHETIC HUG"})
    settings = desk.settings.model_copy(update={"farms": (farm,)})
    outcome = compute(job_for(settings, assets(settings, DATE)[0])).outcome
    assert (outcome.status, outcome.bad_input) == (RunStatus.FAILED, True)
    assert "SYNTHETIC HUB" in outcome.notes[0]


def test_a_fault_of_our_own_comes_back_as_a_failed_run(desk):
    job = job_for(desk.settings, assets(desk.settings, DATE)[0])
    outcome = compute(replace(job, history=replace(job.history, day=None))).outcome
    assert (outcome.status, outcome.bad_input, outcome.tables) == (RunStatus.FAILED, False, {})
