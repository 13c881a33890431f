import pytest

from flows._ingest.file_loader import FileLoader
from flows._ingest.loading import arriving_files
from flows._ingest.summary import IngestSummary
from schemas.inputs import ReadOptions
from schemas.settings import Settings
from warehouse.inputs.rehearsal import rehearsing


class InMemory:
    """The real loader and views, without the cost of a new warehouse file for each test."""

    def __init__(self, connection):
        self.connection, self.settings = connection, Settings()

    def ingest(self, *paths, **options):
        loader = FileLoader(self.connection, self.settings, ReadOptions(**options), replace=False)
        summary = IngestSummary(tuple(loader.load_all(arriving_files(paths, None, False))))
        loader.finish()
        return summary

    def select(self, query):
        return self.connection.execute(query).fetchall()


@pytest.fixture(scope="session")
def empty_warehouse(tmp_path_factory):
    with rehearsing(tmp_path_factory.mktemp("none") / "offerflow.duckdb") as connection:
        yield connection


@pytest.fixture
def memory(empty_warehouse):
    empty_warehouse.begin()
    yield InMemory(empty_warehouse)
    empty_warehouse.rollback()
