"""What a release promises: its public names stay, and its warehouses open."""

import hashlib
import json
import pkgutil
import re
import subprocess
import sys

import pytest

from benchmarks.release import RELEASES, release_environment
from tests.support.command import user_environment
from tests.support.public_surface import surface
from tests.support.reference_pages import DOCS

ROOT = DOCS.parent
SUPPORT = ROOT / "tests/support"


def names_in(docs):
    text = (docs / "api.md").read_text()
    return set(re.findall(r"`((?:flows|tasks|schemas)(?:\.\w+)+)`", text)) - {"tasks.py"}


PUBLIC = names_in(DOCS)

# Warehouses exist that these files made. Change the format with a new migration, and add it here.
RELEASED_MIGRATIONS = {
    "001_inputs.sql": "913235cab9a114cd",
    "002_runs.sql": "56c59974e67f0783",
    "003_offers.sql": "07bea9046709b725",
    "004_settlement.sql": "7c4eff1fa9a9dc9d",
    "005_producers.sql": "d372df8837df2f09",
    "006_frontier.sql": "9e742e1d9401fc8e",
    "007_markets.sql": "1f474b970a4c5983",
    "008_record.sql": "66276df4b264e351",
    "009_fleet.sql": "3aa8668df1685ae9",
    "010_misread_pjm.sql": "74112506be8f5959",
    "011_model.sql": "0d9752f7eba0afe1",
    "012_weather.sql": "a1083326a336572e",
    "013_books.sql": "bcd4e29df5518ff6",
    "014_run_inputs.sql": "8941408470a4e1d1",
    "015_battery.sql": "8650011162a1c0dd",
    "016_sql_clients.sql": "9efdaa04d79daccc",
    "017_inbox.sql": "fcc3166ffc1ac57f",
}


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_a_documented_name_exists_and_is_not_private(name):
    assert pkgutil.resolve_name(name) is not None
    assert "._" not in name


def test_whatever_a_module_exports_is_documented():
    exported = {
        ".".join([*path.relative_to(ROOT).with_suffix("").parts, name]).replace(".__init__", "")
        for package in ("flows", "tasks", "schemas", "warehouse")
        for path in (ROOT / package).rglob("*.py")
        for listed in re.findall(
            r"^__all__ = \[(.*?)\]", path.read_text(), re.MULTILINE | re.DOTALL
        )
        for name in re.findall(r"\w+", listed)
    }
    assert exported and exported <= PUBLIC


def test_released_migrations_are_never_edited():
    digests = {
        path.name: hashlib.sha256(path.read_text().encode()).hexdigest()[:16]
        for path in (ROOT / "warehouse/migrations").glob("*.sql")
    }
    assert digests == RELEASED_MIGRATIONS


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    if (environment := release_environment(folder, request.param)) is None:
        pytest.skip("this copy of the project lacks the release's commit")
    return names_in(folder / "docs"), environment


def run_script(name, *arguments, **options):
    command = [sys.executable, "-P", SUPPORT / name, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_released_argument_field_key_and_flag_stays_in_its_place(release):
    names, environment = release
    then = json.loads(run_script("public_surface.py", *names, env=environment))
    # A record that has moved must still be found under the name that it had.
    now = surface(name for name in then if not name.startswith("offerflow "))
    assert names <= PUBLIC and len(then) > 60
    for name, before in then.items():
        after = now[name]
        assert {each[0] for each in before} <= {each[0] for each in after}, name
        assert {each[0] for each in after if each[2]} <= {each[0] for each in before if each[2]}
        in_order = [each[0] for each in before if each[1]]
        assert [each[0] for each in after if each[1]][: len(in_order)] == in_order, name


def test_the_released_program_uses_every_released_name(release):
    program = (SUPPORT / "released_program.py").read_text()
    assert [name for name in release[0] if name not in program] == []


def test_the_released_program_still_runs(prefect_server, tmp_path):
    assert run_script("released_program.py", cwd=tmp_path, env=user_environment()) == "done\n"
