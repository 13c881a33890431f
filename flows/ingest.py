"""The ingest flow: files → parse → validate → warehouse."""

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from flows._ingest.loading import ingest_paths
from flows._ingest.summary import IngestSummary
from schemas.errors import IncompleteError
from schemas.inputs import ReadOptions
from schemas.settings import load_settings

__all__ = ["ingest"]

_load_files = task(name="load files", cache_policy=NO_CACHE, persist_result=False)(ingest_paths)


@flow(name="ingest")
def ingest(
    paths: list[str],
    *,
    options: ReadOptions | None = None,
    replace: bool = False,
    config: str | None = None,
) -> IngestSummary:
    """Load files, folders and archives. A file that cannot be read costs no other."""
    summary = _load_files(load_settings(config), paths, options, replace=replace)
    get_run_logger().info("%s", summary.text())
    if summary.exit_code:
        raise IncompleteError(summary.problem(), summary, bad_input=summary.exit_code == 2)
    return summary
