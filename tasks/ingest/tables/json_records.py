"""JSON as a table: records at any depth, rows beside their names, or an array for each column.

Text in the objects around the records, such as a unit, becomes the table's titles. Where the
records lie within other records, the text of those becomes columns.
"""

import datetime as dt
import json
import re
from collections.abc import Iterator
from itertools import permutations
from typing import Any

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.files import NotData, check_size
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import HEAD_ROWS, CellGrid, Grid

_LISTS = ("items", "results", "records", "data")
_REMARKS = re.compile("error|warning|message|detail|link", re.IGNORECASE)
_TOTALS = ("totalRows", "total_count", "nhits")
_NAME_LISTS = ("fields", "columns", "headers", "header", "names")
_CLOCK_TIME = re.compile(r".{0,30}\d:\d\d.{0,30}|1\d{9}(\d{3})?")
_ISSUE_NAME = re.compile("issue|publi|creat", re.IGNORECASE)
_HOURS_IN_A_DAY = 23
_MOST_TITLES = 40

Record = dict[str, Any]
KeyPath = tuple[str, ...]


def json_grid(content: Content, stated: str | None) -> Grid:
    """The records at the dotted path `stated`, or else the document's only likely ones.

    Raises NotData if there are none, and InputError if several lists could be meant.
    """
    check_size(content.found, content.size, limits.MAX_UNSTREAMED_BYTES)
    document = _parse(content)
    document = _open_meteo_records(document) or document
    path = _choose(content, dict(_tables_in(document, (), {})), stated)
    titles: Record = {}
    records = [*_records_at(document, path, {}, titles)]
    names = list(dict.fromkeys(name for record in records for name in record))
    # A unit must not be crowded out by the other titles.
    keys = sorted(titles, key=lambda key: not re.search("(?i)unit|currency", key))
    top = [*([f"{key}: {titles[key]}"] for key in keys[:_MOST_TITLES]), names]
    grid = CellGrid([*top, *([*map(row.get, names)] for row in records)], _as_text, len(top))
    wrapper = document if isinstance(document, dict) else {}
    total = next((wrapper[key] for key in _TOTALS if key in wrapper), None)
    if isinstance(total, int) and total > len(records):
        grid.notes = [f"This page holds {len(records):,} of the reply's {total:,} rows."]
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


def _as_records(value: Any, name: str, holder: Record) -> list[Record] | None:
    """A value as records, if it has the form of a table. `holder` is the object that holds it."""
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        return value
    if isinstance(value, list) and all(isinstance(item, list) for item in value):
        lists = [holder[key] for key in _NAME_LISTS if isinstance(holder.get(key), list)] or [[]]
        names = [str(n.get("name", n.get("id")) if isinstance(n, dict) else n) for n in lists[0]]
        if len(set(names)) != len(value[0]):
            names = [f"column {number + 1}" for number in range(len(value[0]))]
        # A row of another length cannot be matched to the names, so it is rejected as text.
        cells = (row if len(row) == len(names) else [str(row)] for row in value)
        return [dict(zip(names, row, strict=False)) for row in cells]
    if not isinstance(value, dict):
        return None
    if _is_keyed_by_time(value):
        rows = (own if isinstance(own, dict) else {name or "value": own} for own in value.values())
        return [{"time": time, **row} for time, row in zip(value, rows, strict=True)]
    arrays = {key: own for key, own in value.items() if isinstance(own, list) and own[1:]}
    arrays = {key: own for key, own in arrays.items() if not isinstance(own[0], dict | list)}
    if len(arrays) > 1 and len({*map(len, arrays.values())}) == 1:
        return [dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)]
    return None


def _is_keyed_by_time(value: Record) -> bool:
    return len(value) > 1 and all(map(_is_time, value))


def _is_time(value: object) -> bool:
    return isinstance(value, str | int) and bool(_CLOCK_TIME.fullmatch(str(value)))


def _tables_in(value: Any, path: KeyPath, holder: Record) -> Iterator[tuple[KeyPath, list[Record]]]:
    """Each table within a value, by its path. One within records is shown by its first part."""
    if (records := _as_records(value, "".join(path[-1:]), holder)) is not None:
        yield path, records
    holders = (records or [])[2::-1] if isinstance(value, list) else [value]
    for inner in (own for own in holders if isinstance(own, dict) and not _is_keyed_by_time(own)):
        for key in inner:
            if not _REMARKS.search(key) and len(path) < 8:
                yield from _tables_in(inner[key], (*path, key), inner)


def _choose(content: Content, tables: dict[KeyPath, list[Record]], stated: str | None) -> KeyPath:
    """A usual name speaks for a table, then times. Records yield to a longer series within them."""
    paths = {".".join(path) or ".": path for path, records in tables.items() if records}
    if stated in paths:
        return paths[stated]
    usual = [path for path in tables if {*path} & {*_LISTS}]
    if not (sizes := {path: len(tables[path]) for path in usual or tables if tables[path]}):
        cause = "JSON without a list of records, such as an error reply"
        raise NotData(f"{content.name}: {'the reply is empty' if tables else cause}.")
    likely = {p for p in sizes if _is_timed(tables[p][0]) or sizes[p] >= _HOURS_IN_A_DAY} or {
        *sizes
    }
    for outer, inner in permutations([*likely], 2):
        if inner[: len(outer)] == outer:
            likely.discard(
                outer if sizes[inner] > min(sizes[outer], _HOURS_IN_A_DAY - 1) else inner
            )
    if len(likely) == 1 and not stated:
        return likely.pop()
    cause = f"it has no records at {stated!r}" if stated else "several lists could hold the values"
    message = f"{cause}. Give --records one of: {', '.join([*paths][:12])}."
    raise content.found.unsuitable(message, records=next(n for n in paths if paths[n] in likely))


def _is_timed(record: Record) -> bool:
    return any(map(_is_time, _flat(record).values()))


def _records_at(
    value: Any, path: KeyPath, holder: Record, titles: Record, name: str = ""
) -> Iterator[Record]:
    """The records at a path. The text of the objects on the way is added to `titles`."""
    members = _flat(value).items() if isinstance(value, dict) else ()
    titles |= {key: own for key, own in members if isinstance(own, str) and not _is_time(key)}
    if not path:
        records = _as_records(value, name, holder) or []
        is_nested = any(_flat(record) != record for record in records[:HEAD_ROWS])
        yield from map(_flat, records) if is_nested else records
    elif isinstance(value, dict):
        yield from _records_at(value.get(path[0]), path[1:], value, titles, path[0])
    else:
        for outer in _as_records(value, name, holder) or ():
            own = {k: v for k, v in outer.items() if type(v) is int and k.lower().endswith("id")}
            inner = [*_records_at(outer, path, {}, own)]
            if inner and _is_timed(inner[0]):  # the span of the whole is no interval's time
                own = {k: v for k, v in own.items() if _ISSUE_NAME.search(k) or not _is_time(v)}
            yield from (row | {k: v for k, v in own.items() if k not in row} for row in inner)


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


def _flat(record: Record, prefix: str = "") -> Record:
    """A record without inner objects: their members get dotted names."""
    for wrapper in ("record", "fields"):
        if isinstance(record.get(wrapper), dict):
            record = record[wrapper]
    flat: Record = {}
    for key, value in record.items():
        is_object = isinstance(value, dict) and prefix.count(".") < 4
        flat |= _flat(value, f"{prefix}{key}.") if is_object else {prefix + key: value}
    return flat


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return "(a list; see --records)"
    return "" if value is None else str(value).encode(errors="replace").decode()
