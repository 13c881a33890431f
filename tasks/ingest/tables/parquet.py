"""Parquet files, read a batch at a time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from schemas.errors import InputError
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import BLOCK_ROWS, HEAD_ROWS, Block, Grid


class ParquetGrid(Grid):
    """A row's number stands in for its line."""

    def __init__(self, content: Content) -> None:
        self._content = content
        self.head: list[list[str]] = []
        for batch in self._batches(HEAD_ROWS):
            columns = [_as_text(column).to_pylist() for column in batch.columns]
            self.head = [batch.schema.names, *map(list, zip(*columns, strict=True))]
            break

    def blocks(self, first_row: int, width: int, wanted: Sequence[int]) -> Iterator[Block]:
        done = first_row - 1
        for number, batch in enumerate(self._batches(BLOCK_ROWS)):
            rows = batch if number else batch.slice(done)
            yield Block(
                {column: _as_text(rows.column(column)) for column in wanted},
                np.arange(done + 1, done + 1 + len(rows)),
                partial(_row, rows),
            )
            done += len(rows)

    def _batches(self, rows: int) -> Iterator[pa.RecordBatch]:
        with self._content.open() as stream:
            try:
                yield from parquet.ParquetFile(stream).iter_batches(rows, use_threads=False)
            except pa.ArrowException as error:
                raise InputError(
                    f"{self._content.name} is damaged or cut off ({error}). Save it again."
                ) from error


def _row(batch: pa.RecordBatch, position: int) -> list[str]:
    return [_as_text(column.slice(position, 1))[0].as_py() for column in batch.columns]


def _as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return pa.repeat("", len(column))  # lists, structures and raw bytes are never wanted
