"""Reads a file to the end, for the readers' tests."""

from dataclasses import dataclass, replace

import pandas as pd
import pytest

from schemas.errors import InputError
from schemas.inputs import Batch, Note, ReadOptions, Rejected
from schemas.markets import MARKETS, RTE
from tasks.ingest.files import find_one_file
from tasks.ingest.reading import read_file
from tasks.ingest.tables.table import ReadContext

CURRENCIES = {"dk1": "€", "dkk": "DKK", "gb": "£"}
CONTEXT = ReadContext(
    MARKETS | {name: replace(RTE, name=name, currency=sign) for name, sign in CURRENCIES.items()}
)


@dataclass
class Read:
    layout: str
    rows: pd.DataFrame
    """All batches, with their `kind` and `rule`."""
    rejected: dict[int, str]
    notes: str

    def times(self, column="interval_start"):
        return list(self.rows[column].dt.strftime("%Y-%m-%d %H:%M"))

    def where(self, **values):
        rows = self.rows
        for column, value in values.items():
            rows = rows[rows[column] == value]
        return rows


def read_found(found, **options):
    reading = read_file(found, ReadOptions(**options), CONTEXT)
    parts = list(reading.parts)
    frames = [
        part.rows.assign(kind=part.kind, rule=part.rule)
        for part in parts
        if isinstance(part, Batch)
    ]
    rejected = [
        row for part in parts if isinstance(part, Rejected) for row in part.rows.itertuples()
    ]
    return Read(
        reading.source.layout,
        pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(),
        {row.line: row.reason for row in rejected},
        " ".join(part.text for part in parts if isinstance(part, Note)),
    )


def read_path(path, **options):
    return read_found(find_one_file(path), **options)


class Reader:
    """Writes text or bytes to a file in `folder`, then reads it."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, content, name="file.csv"):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def __call__(self, content, name="file.csv", **options):
        return read_path(self.write(content, name), **options)

    def error(self, content, name="file.csv", **options):
        with pytest.raises(InputError) as raised:
            self(content, name, **options)
        assert name in str(raised.value)
        return str(raised.value)


def publishers_files(data):
    """The real files that are in a publisher's own layout, and so need no flags."""
    spp = [path for path in sorted((data / "spp").iterdir()) if path.name != "hubs_2022"]
    return [data / "nrel", data / "pjm", data / "rte", *spp]


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def utc(text):
    return pd.Timestamp(text, tz="UTC")
