"""The ingest flow: files → parse → validate → warehouse."""

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from flows.ingest_summary import IngestSummary
from flows.loading import ingest_paths
from schemas.errors import OfferflowError
from schemas.inputs import ReadOptions
from schemas.settings import load_settings

__all__ = ["IncompleteIngestError", "ingest"]

_load_files = task(name="load files", cache_policy=NO_CACHE, persist_result=False)(ingest_paths)


class IncompleteIngestError(OfferflowError):
    """Some files could not be read, or none held data. `summary` covers those loaded too."""

    summary: IngestSummary


@flow(name="ingest")
def ingest(
    paths: list[str],
    options: ReadOptions | None = None,
    replace: bool = False,
    config: str | None = None,
) -> IngestSummary:
    """Load files, folders and archives. A file that cannot be read costs no other."""
    summary = _load_files(load_settings(config), paths, options, replace=replace)
    get_run_logger().info("%s", summary.text())
    if summary.exit_code:
        error = IncompleteIngestError(summary.problem())
        error.summary, error.exit_code = summary, summary.exit_code
        raise error
    return summary
