"""Settings with awkward names, and ways to spoil a run, for the report's and export's tests."""

import datetime as dt
import html
import re

from typer.testing import CliRunner

from flows._assets import assets
from flows._daily.jobs import failed_run, prepare
from flows.cli.main import app
from tests.support.desk import FARM, PRODUCERS
from warehouse.runs.store import store_run
from warehouse.storage.connection import writing

NAME = "A&B <i>x</i>"
FORMULA = "=SUM(1,2)"
FLOOR = "_$floor$ <script>alert(1)</script>"
STRATEGIES = ["neutral", "cautious", FORMULA, FLOOR]
LONG_DAY = dt.date(2024, 11, 3)

AWKWARD_FARM = (
    FARM.replace("ridge", NAME)
    + f"""
[[strategy]]
name = "{FORMULA}"
risk = "cvar"
shape = "curve"

[[strategy]]
name = "{FLOOR}"
risk = "ssd"
"""
)
AWKWARD_PRODUCERS = PRODUCERS.replace("coal", "@coal <b>é</b>")


def command(desk, *arguments):
    """Run a command in this process; offerflow's errors are raised, not printed."""
    words = [*map(str, arguments), "--config", str(desk.config)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def fail(desk, date, message="the disk <burnt>"):
    """Store a failed attempt for the first farm."""
    settings = desk.settings
    with writing(settings.warehouse) as connection:
        job = prepare(connection, settings, assets(settings, date)[0])
        store_run(connection, failed_run(job, message), flow="test", flow_run_id=None)


def tamper(desk, sql):
    with writing(desk.settings.warehouse) as connection:
        connection.execute(sql)


def break_stage(monkeypatch, name, only=None):
    """Make `forecast_day` or `make_offer` raise, the latter perhaps for one strategy only."""
    import tasks.farm.day

    working = getattr(tasks.farm.day, name)

    def broken(first, *rest, **options):
        if only is None or first.name == only:
            raise RuntimeError("it blew up")
        return working(first, *rest, **options)

    monkeypatch.setattr(tasks.farm.day, name, broken)


def words_of(markup):
    """What a reader sees, in one line."""
    body = re.sub(r"<style>.*?</style>", "", markup, flags=re.DOTALL)
    text = html.unescape(re.sub(r"<[^>]*>", " ", body)).replace("\N{WORD JOINER}", "")
    return " ".join(text.split())
