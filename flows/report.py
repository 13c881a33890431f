"""The HTML report of a stored day. It needs no Prefect."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from flows._results.files import write_whole
from flows._results.report_contents import report_contents
from schemas.settings import Settings
from tasks.report.page import render_page
from warehouse.storage.connection import reading

__all__ = ["write_report"]


def write_report(
    settings: Settings,
    out: Path,
    date: dt.date | None = None,
    *,
    farm: str | None = None,
    strategy: str | None = None,
    books: Sequence[str] = (),
) -> Path:
    """Write one self-contained page about `date`, by default the latest day with a run.

    It leads with each farm's offer to send, or with `strategy`. It compares `books`, by default
    all, with gains over the first. It is labelled as synthetic if a loaded file's name says so.
    """
    with reading(settings.warehouse) as connection:
        contents = report_contents(connection, settings, date, farm, strategy, books)
    write_whole(out, render_page(contents, dt.datetime.now(dt.UTC)).encode())
    return out
