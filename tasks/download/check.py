"""Reading a reply without storing it, to check a feed's layout, series and freshness."""

import datetime as dt
import io
from dataclasses import dataclass, replace

import pandas as pd

from schemas.errors import InputError
from schemas.inputs import Batch, ReadOptions
from schemas.wording import counted
from tasks.download.client import Client
from tasks.download.feed import HOUR, Feed
from tasks.ingest.files import FoundFile
from tasks.ingest.reading import read_file
from tasks.ingest.tables.table import ReadContext

_NAME_COLUMNS = ["node", "node_name", "series", "measure"]


@dataclass(frozen=True)
class Finding:
    ok: bool
    text: str
    """It holds no published value, so that it can go into a bug report."""


def check_feed(feed: Feed, client: Client, context: ReadContext, now: dt.datetime) -> Finding:
    """Make the feed's one small request and judge the reply. Raises `DownloadError` if it fails."""
    probe = feed.probe
    name, content = probe.get(client)
    try:
        layout, rows = parse_reply(name, content, replace(feed.options, nodes=()), context)
    except InputError as error:
        return Finding(False, f"the layout cannot be read. {error}")
    if layout != probe.layout:
        return Finding(False, f"{name} has the layout {layout}, not {probe.layout}")
    parts = [f"layout {layout}", counted(len(rows), "row")]
    names = rows.filter(_NAME_COLUMNS).astype(str).apply(lambda column: column.str.casefold())
    held = {key.name: names.eq(key.name.casefold()).any(axis="columns") for key in feed.needs}
    absent = [name for name, where in held.items() if not where.any()]
    if absent:
        listed = ", ".join(map(repr, absent))
        parts.append(f"none for {listed}" if probe.has_every_series else f"{listed} not checked")
    on_time = True
    if probe.max_age is not None:
        first_held = next((rows[where] for where in held.values() if where.any()), rows)
        what, newest = _newest(first_held)
        on_time = now - newest <= probe.max_age
        parts.append(f"{what} {newest:%Y-%m-%d %H:%M} UTC")
        parts.append(
            "fresh" if on_time else f"stale by {(now - newest - probe.max_age) / HOUR:.0f} h"
        )
    return Finding(on_time and not (absent and probe.has_every_series), ", ".join(parts))


def parse_reply(
    name: str, content: bytes, options: ReadOptions, context: ReadContext | None = None
) -> tuple[str, pd.DataFrame]:
    """The layout's name and all valid rows, as `ingest` reads them. Raises `InputError`."""
    now = dt.datetime.now(dt.UTC)
    reading = read_file(
        FoundFile(name, len(content), now, True, lambda: io.BytesIO(content)), options, context
    )
    frames = [part.rows for part in reading.parts if isinstance(part, Batch)]
    return reading.source.layout, pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _newest(rows: pd.DataFrame) -> tuple[str, pd.Timestamp]:
    if rows["issued_at"].notna().any():
        return "newest issue", rows["issued_at"].max()
    return "values up to", (rows["interval_start"] + pd.to_timedelta(rows["minutes"], "min")).max()
