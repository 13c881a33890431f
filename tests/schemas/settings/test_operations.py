import datetime as dt

import pytest

from schemas.errors import InputError
from schemas.settings.load import load_settings


def _operations(tmp_path, line):
    config = tmp_path / "offerflow.toml"
    config.write_text(f"[operations]\n{line}")
    return load_settings(config).operations


@pytest.mark.parametrize("written", ['"08:30"', '"8:30"', "08:30:00"])
def test_a_time_is_read_as_people_write_it(tmp_path, written):
    assert _operations(tmp_path, f"serve.pjm = {written}").serve.pjm == dt.time(8, 30)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("serve.pjm = 900", "serve.pjm: write hours and minutes"),
        ('serve.rte = "09:00Z"', "serve.rte: write hours and minutes"),
        ('serve.spp = "09:30"', "serve.spp: the gate closes at 09:30"),
        ('notify = "https://chat.example/secret-token"', "notify: name a saved Prefect block"),
    ],
)
def test_a_mistake_names_its_key_and_no_secret(tmp_path, line, said):
    with pytest.raises(InputError, match=said) as refusal:
        _operations(tmp_path, line)
    assert "secret-token" not in str(refusal.value)
