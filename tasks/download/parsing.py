"""Reading a reply in memory, with the readers that `ingest` uses."""

import datetime as dt
import io

import pandas as pd

from schemas.inputs import Batch, ReadOptions
from tasks.ingest.files import FoundFile
from tasks.ingest.reading import read_file
from tasks.ingest.tables.table import ReadContext


def parse_reply(
    name: str, content: bytes, options: ReadOptions, context: ReadContext | None = None
) -> tuple[str, pd.DataFrame]:
    """The layout's name and all valid rows. Raises `InputError` if the reply cannot be read."""
    now = dt.datetime.now(dt.UTC)
    reading = read_file(
        FoundFile(name, len(content), now, True, lambda: io.BytesIO(content)), options, context
    )
    frames = [part.rows for part in reading.parts if isinstance(part, Batch)]
    return reading.source.layout, pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
