"""The ingest flow: files → parse → validate → warehouse."""

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from flows.ingest_summary import IngestSummary
from flows.loading import ingest_paths
from schemas.inputs import ReadOptions
from schemas.settings import load_settings

_load_files = task(ingest_paths, name="load files", cache_policy=NO_CACHE)


@flow(name="ingest")
def ingest(
    paths: list[str],
    options: ReadOptions | None = None,
    replace: bool = False,
    config: str | None = None,
) -> IngestSummary:
    """Load files, folders and archives. Files that cannot be read are listed in the summary."""
    summary = _load_files(load_settings(config), paths, options, replace=replace)
    log = get_run_logger()
    for file in summary.failed:
        log.error("%s", file.message)
    log.info("%s", summary.text())
    return summary
