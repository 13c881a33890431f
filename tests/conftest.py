import os
import shutil
import signal
import tempfile
import urllib.request

import pytest
from hypothesis import settings

from benchmarks.shared_data import shared_folder
from flows import ANALYTICS_OFF
from flows._runtime.local_server import LocalServer
from flows._runtime.session import PREFECT_DEFAULTS

settings.register_profile("offerflow", derandomize=True, deadline=None, database=None)
settings.load_profile("offerflow")


def pytest_configure(config):
    """Cut the tests off from the user's Prefect and settings before anything imports Prefect."""
    for name in list(os.environ):
        if name.startswith("PREFECT_") or name == "OFFERFLOW_CONFIG":
            del os.environ[name]
    os.environ.update(ANALYTICS_OFF)
    home = tempfile.mkdtemp(prefix="offerflow-prefect-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ.update(PREFECT_DEFAULTS, PREFECT_HOME=home, PREFECT_SERVER_EPHEMERAL_ENABLED="false")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # A run started in the background ignores Ctrl-C, and so would every command that it starts.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder with the publishers' real files (data/) and the reference optima (reference/)."""
    folder = shared_folder()
    if not (folder / "data").is_dir():
        pytest.skip(f"real market data may not be redistributed and is absent from {folder}")
    return folder


@pytest.fixture(scope="session")
def prefect_server():
    """The API address of a real Prefect server, which flows and commands use from now on."""
    with LocalServer() as server:
        os.environ["PREFECT_API_URL"] = server.url()
        from prefect.context import refresh_global_settings_context
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        refresh_global_settings_context()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        direct.open(f"{server.url()}/health", timeout=600).close()
        yield server.url()
        APILogWorker.drain_all(timeout=10)
        EventsWorker.drain_all(timeout=10)
        del os.environ["PREFECT_API_URL"]


@pytest.fixture(scope="session")
def _stocked_desk(tmp_path_factory):
    from tests.support.desk import Desk

    return Desk.stocked(tmp_path_factory.mktemp("desk"))


@pytest.fixture
def desk(_stocked_desk, tmp_path):
    """A user's folder with small settings and a warehouse of synthetic history, but no offers."""
    return _stocked_desk.copy(tmp_path / "my desk")


@pytest.fixture
def webhook(prefect_server):
    """A saved notification block with its `slug`, and what it has `received` on loopback."""
    from tests.support.webhook import saved_webhook

    with saved_webhook() as hook:
        yield hook
