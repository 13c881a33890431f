"""The ingest flow: files → parse → validate → warehouse."""

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from flows._daily.task_options import whole
from flows._ingest.inbox import InboxSummary
from flows._ingest.inbox_task import look_into_inbox
from flows._ingest.loading import ingest_paths
from flows._ingest.summary import IngestSummary
from schemas.errors import IncompleteError
from schemas.inputs import ReadOptions
from schemas.settings import Settings, load_settings

__all__ = ["ingest"]

_load_files = task(name="load files", cache_policy=NO_CACHE, persist_result=False)(ingest_paths)


@flow(name="ingest")
def ingest(
    paths: list[str] | None = None,
    *,
    options: ReadOptions | None = None,
    replace: bool = False,
    config: str | None = None,
) -> IngestSummary | InboxSummary:
    """Load files, folders and archives. A file that cannot be read costs no other.

    Without `paths` it loads what is new in each `[[inbox]]`, which has its own options.
    """
    settings = load_settings(config)
    if paths is None:
        return _load_inbox(settings)
    summary = _load_files(settings, paths, options, replace=replace)
    get_run_logger().info("%s", summary.text())
    if summary.exit_code:
        raise IncompleteError(summary.problem(), summary, bad_input=summary.exit_code == 2)
    return summary


def _load_inbox(settings: Settings) -> InboxSummary:
    summary: InboxSummary = look_into_inbox(whole(settings))
    get_run_logger().info("%s", summary.text())
    if summary.problems:
        raise IncompleteError(summary.problem(), summary, bad_input=not summary.loaded)
    return summary
