"""`ingest --dry-run`: loads files into memory, and describes what would be stored."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flows._ingest.file_loader import FileLoader
from flows._ingest.loading import arriving_files
from flows._ingest.summary import FileResult, FileStatus, IngestSummary
from flows._runtime.text_table import text_table
from schemas.inputs import ReadOptions
from schemas.settings import Settings
from schemas.wording import counted, first_few
from warehouse.inputs.rehearsal import first_rows, rehearsing, steps_of
from warehouse.storage.connection import Connection

_ROWS_SHOWN = 6
_FILES_SHOWN = 10
_UNITS = {"wind_speed": "m/s", "price": "per MWh", "weather": "its unit", "outage": "MW or share"}


def dry_run_text(
    settings: Settings, paths: Iterable[Path], options: ReadOptions, *, replace: bool
) -> tuple[str, IngestSummary]:
    """Each file's layout, clock, unit, step and first rows, and what the ingest would report."""
    with rehearsing(settings.warehouse) as connection:
        loader = FileLoader(connection, settings, options, replace=replace)
        results = loader.load_all(arriving_files(paths, None, replace))
        stored = [file for file in results if file.file_id is not None]
        blocks = [_describe(connection, file) for file in stored[:_FILES_SHOWN]]
    if unshown := len(stored[_FILES_SHOWN:]):
        blocks.append(f"... and {counted(unshown, 'more file')}.")
    skipped = [f"Skipped {file.message}" for file in results if file.status is FileStatus.SKIPPED]
    summary = IngestSummary(tuple(results))
    totals = f"Dry run: {counted(summary.rows, 'value')} would be stored. Nothing was written."
    remarks = "\n".join([*first_few(skipped, "skipped files", _FILES_SHOWN), totals])
    return "\n\n".join([*blocks, remarks]), summary


def _describe(connection: Connection, file: FileResult) -> str:
    assert file.file_id is not None
    rows = first_rows(connection, file.file_id, _ROWS_SHOWN)
    if not rows:
        return f"{file.name}: a later file of this ingest replaces it."
    times, stored_as = file.facts.get("times", ""), _UNITS.get(rows[0][2], "MW")
    facts = {
        "layout": file.layout,
        "values": file.facts.get("values"),
        "times": times,
        "clock": file.facts.get("clock", "the publisher's, turned into UTC"),
        "unit": file.facts.get("unit", stored_as),
        "step": f"{', '.join(map(str, steps_of(connection, file.file_id)))} minutes",
        "span": f"{file.first:%Y-%m-%d %H:%M} to {file.last:%Y-%m-%d %H:%M} UTC",
        "count": f"{counted(file.rows, 'value')}, {counted(file.rejected, 'row')} rejected",
    }
    lines = [f"{name:<7}{fact}" for name, fact in facts.items() if fact]
    lines += [f"note   {note}" for note in file.notes]
    header = ("start (UTC)", "minutes", "stored as", f"value ({stored_as})")
    table = text_table(header, map(_cells, rows), right={1, 3})
    return "\n  ".join([file.name, *lines, *table.splitlines()])


def _cells(row: tuple[Any, ...]) -> tuple[str, ...]:
    start, minutes, kind, market, name, stage, level, issued_at, value = row
    parts = ("output" if kind == "wind" else kind, market, name, stage, level and f"at {level:g}")
    issued = f", issued {issued_at:%Y-%m-%d %H:%M}" if issued_at else ""
    stored_as = " ".join(filter(None, parts)) + issued
    return f"{start:%Y-%m-%d %H:%M}", str(minutes), stored_as, f"{value:z.8g}"
