"""A newcomer's mistakes: each gets a message, exit code 2, and loses nothing."""

import pytest

from tests.support.command import offerflow


def test_init_writes_settings_once(tmp_path):
    assert "offerflow init" in offerflow(tmp_path, "status", expect=2).stderr
    offerflow(tmp_path, "init")
    assert "offerflow ingest" in offerflow(tmp_path, "run", expect=2).stderr
    (tmp_path / "offerflow.toml").write_text("# mine")
    assert "already exists" in offerflow(tmp_path, "init", expect=2).stderr
    assert (tmp_path / "offerflow.toml").read_text() == "# mine"
    assert "[[farm]]" in offerflow(tmp_path, "run", expect=2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--date", "15/07/2024"), "YYYY-MM-DD"),
        (("--farm", "rigde"), "ridge"),
        (("--market", "ercot"), "spp"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags, message):
    offerflow(tmp_path, "init")
    assert message in offerflow(tmp_path, "run", *flags, expect=2).stderr


@pytest.mark.parametrize("name", ["offerflow.toml", "offerflow.duckdb"])
def test_the_demo_keeps_out_of_a_real_working_folder(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert name in offerflow(tmp_path, "demo", "--dir", ".", expect=2).stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]
