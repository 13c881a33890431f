"""JSON: a list of records, bare, one to a line, or in a service's wrapper."""

import datetime as dt
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.files import NotData, check_size
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import BLOCK_ROWS, HEAD_ROWS, Block, Grid, block_of_rows

_LISTS = ("items", "results", "records", "data")
_REMARKS = re.compile("error|warning|message|detail|link", re.IGNORECASE)
_TOTALS = ("totalRows", "total_count", "nhits")


def json_grid(content: Content) -> Grid:
    check_size(content.found, content.size, limits.MAX_UNSTREAMED_BYTES)
    document = _parse(content)
    document = _open_meteo_records(document) or document
    records, total = document, None
    if isinstance(document, dict):
        records = _records_in(document)
        total = next((document[key] for key in _TOTALS if key in document), None)
    if records == []:
        raise NotData(f"{content.name}: the reply is empty.")
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise NotData(f"{content.name}: JSON without a list of records, such as an error reply.")
    grid = _Records([_fields(record) for record in records])
    if isinstance(total, int) and total > len(records):
        grid.notes.append(f"This page holds {len(records):,} of the reply's {total:,} rows.")
    return grid


def _open_meteo_records(document: Any) -> list[dict[str, Any]]:
    """Open-Meteo's arrays as records, with units in their names and offsets on their times."""
    records = []
    for number, place in enumerate(document if isinstance(document, list) else [document]):
        if not isinstance(place, dict) or "utc_offset_seconds" not in place:
            return []
        part = "hourly" if "hourly" in place else "minutely_15"
        columns, units = dict(place.get(part, {})), place.get(f"{part}_units", {})
        offset = dt.timezone(dt.timedelta(seconds=place["utc_offset_seconds"])).tzname(None)
        times = [
            f"{time}{offset[3:] or 'Z'}" if isinstance(time, str) else time
            for time in columns.pop("time", [])
        ]
        names = ["time", *(f"{name} ({units.get(name, '')})" for name in columns)]
        rows = zip(times, *columns.values(), strict=False)
        records += [dict(zip(names, row, strict=True), location_id=number) for row in rows]
    return records


def _records_in(wrapper: dict[str, Any], depth: int = 2) -> Any:
    """The list under a usual name, or else the wrapper's only list of records."""
    usual = [wrapper[key] for key in _LISTS if isinstance(wrapper.get(key), list)]
    inner = (
        _records_in(value, depth - 1) if depth and isinstance(value, dict) else value
        for key, value in wrapper.items()
        if not _REMARKS.search(key)
    )
    lists = [found for found in inner if isinstance(found, list) and found[:1]]
    lists = usual[:1] or [found for found in lists if isinstance(found[0], dict)]
    return lists[0] if len(lists) == 1 else None


def _parse(content: Content) -> Any:
    text = b"".join(content.utf8_blocks()).decode().lstrip("\ufeff")
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{content.name} is not valid JSON ({error}). It may be cut off or edited by hand; "
            "download it again."
        ) from error


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    for wrapper in ("record", "fields"):
        if isinstance(record.get(wrapper), dict):
            record = record[wrapper]
    return record


class _Records:
    """A record's number stands in for its line."""

    sheet: str | None = None
    point_decimal = True

    def __init__(self, records: list[dict[str, Any]]) -> None:
        self._records = records
        self._names = list(dict.fromkeys(name for record in records for name in record))
        self.notes: list[str] = []
        self.head = [self._names, *([*map(_as_text, row)] for row in self._rows(0, HEAD_ROWS))]

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        for start in range(first_row - 1, len(self._records), BLOCK_ROWS):
            yield block_of_rows(self._rows(start, BLOCK_ROWS), start + 1, wanted, _as_text)

    def _rows(self, start: int, count: int) -> list[list[object]]:
        return [[*map(record.get, self._names)] for record in self._records[start : start + count]]


def _as_text(value: object) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode()
