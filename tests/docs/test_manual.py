"""The built package's demo, and then every command that the manual shows, run in its folder."""

import datetime as dt
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from flows._settle.settling import settle_days
from schemas.markets import PJM, DeliveryDay
from schemas.records.runs import RunStatus
from schemas.settings import load_settings
from tests.support.command import SCRIPTS, user_environment
from tests.support.reference_pages import DOCS, PAGES
from tests.support.stored_runs import store_tables
from warehouse.storage.connection import reading, writing

ROOT = DOCS.parent
MANUAL = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def succeed(*command, folder=None):
    environment = user_environment()
    environment["PATH"] = f"{SCRIPTS}:{environment['PATH']}"
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
    assert "Traceback" not in result.stderr, result.stderr
    return result.stdout


def installed(source, folder):
    """A new environment with offerflow from `source`, which borrows this one's libraries."""
    venv.create(folder)
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    flags = "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"
    succeed(folder / "bin/python", "-m", "pip", "install", *flags, source)
    return packages


def package_files(packages):
    files = (
        path
        for name in ("flows", "tasks", "schemas", "warehouse")
        for path in (packages / name).rglob("*.*")
    )
    return {path.relative_to(packages) for path in files if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    succeed(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT)
    return installed(*folder.glob("*.whl"), folder / "environment")


@pytest.fixture(scope="module")
def demo(from_wheel, prefect_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    (folder / "tasks.py").write_text("raise SystemExit('imported the wrong tasks')")
    printed = succeed(from_wheel.parents[2] / "bin/offerflow", "demo", folder=folder)
    (folder / "printed.txt").write_text(printed)
    return folder / "offerflow-demo"


def test_the_demo_compares_strategies_and_writes_a_report(demo):
    printed = (demo.parent / "printed.txt").read_text()
    assert len(re.findall(r"^\w+ .* (optimal|smoothed)$", printed, re.MULTILINE)) == 15
    assert len(re.findall(r"^P\d ", printed, re.MULTILINE)) == 5
    assert "synthetic" in (demo / "report.html").read_text().lower()


def test_the_wheel_and_a_git_url_install_every_file(from_wheel, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy of the project is not a git repository")
    assert package_files(from_wheel) == package_files(ROOT)
    committed = succeed("git", "ls-tree", "-r", "--name-only", "HEAD", folder=ROOT).split()
    from_git = package_files(installed(f"git+{ROOT.as_uri()}", tmp_path))
    assert from_git >= package_files(ROOT) & set(map(Path, committed))


@pytest.mark.parametrize(
    "page", [page for page in MANUAL if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_a_pages_commands_work(page, request, tmp_path):
    if page.name == "first-offer.md":
        real = request.getfixturevalue("shared") / "data/pjm"
        request.getfixturevalue("prefect_server")
        (tmp_path / "pjm").mkdir()
        for file in (*real.glob("western_hub/*2024.csv"), real / "wind/wind_gen_20242025.csv"):
            shutil.copy(file, tmp_path / "pjm")
    else:
        shutil.copytree(request.getfixturevalue("demo"), tmp_path, dirs_exist_ok=True)
    for language, code in blocks(page, "sh", "python"):
        runner = ("bash", "-e") if language == "sh" else (sys.executable,)
        succeed(*runner, "-c", code, folder=tmp_path)


def test_every_query_in_the_manual_finds_rows(demo, tmp_path):
    settings = load_settings(shutil.copytree(demo, tmp_path / "demo") / "offerflow.toml")
    settle_days(settings)
    with writing(settings.warehouse) as connection:  # one query looks for a failed second attempt
        day = DeliveryDay(PJM, dt.date(2025, 6, 30))
        store_tables(connection, {}, day=day, status=RunStatus.FAILED)
    queries = [code for page in MANUAL for _, code in blocks(page, "sql")]
    with reading(settings.warehouse) as connection:
        empty = [query for query in queries if not connection.execute(query).fetchall()]
    assert queries and not empty


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_pages_match_the_code(name):
    assert (DOCS / name).read_text() == PAGES[name](), "run `make docs`"


def test_every_link_leads_somewhere():
    links = [
        page.parent / target
        for page in MANUAL
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
