import shutil

import pytest

from tests.support.fetching import Desk
from tests.support.services import publishers
from warehouse.storage.connection import writing


@pytest.fixture
def services(monkeypatch):
    with publishers() as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


@pytest.fixture(scope="session")
def blank_warehouse(tmp_path_factory):
    """Copying one is much quicker than making one."""
    path = tmp_path_factory.mktemp("blank") / "offerflow.duckdb"
    with writing(path):
        return path


@pytest.fixture
def desk(tmp_path, services, blank_warehouse):
    shutil.copy(blank_warehouse, tmp_path)
    return Desk(tmp_path, services)
