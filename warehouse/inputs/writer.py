"""Writing the readers' batches to the input tables."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from schemas.inputs import Batch, Kind, Rejected
from warehouse.inputs.node_aliases import file_under_ids
from warehouse.inputs.repeats import drop_repeats
from warehouse.storage.connection import Connection


class _Columns(NamedTuple):
    """Which of a batch's columns fill `name`, `value`, `level` and `stage`."""

    name: str
    value: str
    level: str | None = None
    stage: str = "stage"


class _Series(NamedTuple):
    kind: str
    market: str
    name: str
    stage: str
    level: float


_COLUMNS = {
    Kind.PRICE: _Columns("node", "price"),
    Kind.WIND: _Columns("series", "mw"),
    Kind.WIND_SPEED: _Columns("series", "speed_m_s", "height_m"),
    Kind.DEMAND: _Columns("measure", "mw"),
    Kind.FORECAST: _Columns("series", "mw", "quantile"),
    Kind.WEATHER: _Columns("series", "value", stage="variable"),
}
_INSTANT = pa.timestamp("us", "UTC")
_START_OF_TIME = dt.datetime.min.replace(tzinfo=dt.UTC)
_END_OF_TIME = dt.datetime.max.replace(tzinfo=dt.UTC)


@dataclass
class Written:
    """A file's rows so far. The views ignore them until the file is recorded."""

    file_id: int
    rows: int = 0
    rejected: int = 0
    disputed: int = 0
    """How many were rejected because another batch of the file gave them a different value."""
    may_repeat: bool = False
    first: dt.datetime = _END_OF_TIME
    last: dt.datetime = _START_OF_TIME
    series: set[str] = field(default_factory=set)
    node_names: set[tuple[str, str, str]] = field(default_factory=set)

    def count(self, starts: pd.Series) -> None:
        """Add rows that begin at `starts`."""
        self.rows += len(starts)
        self.first = min(self.first, starts.min().to_pydatetime())
        self.last = max(self.last, starts.max().to_pydatetime())


class InputWriter:
    """Adds and removes files' rows. Use one for a whole `writing` block, and `finish` it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        series = connection.execute(
            f"SELECT series_id, {', '.join(_Series._fields)} FROM input_series"
        ).fetchall()
        self._series_ids = {_Series(*row[1:]): row[0] for row in series}
        self._last_series_id = max(self._series_ids.values(), default=0)
        [(self._last_file_id,)] = connection.execute(
            "SELECT coalesce(max(file_id), 0) FROM source_files"
        ).fetchall()
        self._open: dict[int, Written] = {}
        self._removed_any = False

    def new_file(self) -> Written:
        self._last_file_id += 1
        return self._open.setdefault(self._last_file_id, Written(self._last_file_id))

    def add(self, file: Written, part: Batch | Rejected) -> None:
        if part.rows.empty:
            return
        if isinstance(part, Rejected):
            refused = part.rows[["line", "reason", "content"]].assign(file_id=file.file_id)
            self._connection.append("rejections", refused, by_name=True)
            file.rejected += len(refused)
        elif part.kind is Kind.OUTAGE:
            self._add_outages(file, part.rows)
        else:
            self._add_batch(file, part)

    def close(self, file: Written) -> None:
        """Drop the rows that the file's batches repeat. Call it after the last has been added."""
        if file.may_repeat:
            dropped, rejected = drop_repeats(self._connection, file.file_id)
            file.rows -= dropped
            file.rejected += rejected
            file.disputed = rejected

    def remove(self, file_id: int) -> None:
        for table in ("input_rows", "outage_notices", "rejections", "source_files"):
            self._connection.execute(f"DELETE FROM {table} WHERE file_id = ?", [file_id])
        self._open.pop(file_id, None)
        self._removed_any = True

    def finish(self) -> None:
        """Bring the lists of series and node names in line with the rows."""
        names = set().union(*(file.node_names for file in self._open.values()))
        if names:
            self._insert("INSERT OR IGNORE INTO node_names FROM incoming", _table(sorted(names)))
        if self._removed_any:
            self._connection.execute(
                """
                DELETE FROM input_series WHERE series_id NOT IN (SELECT series_id FROM input_rows);
                DELETE FROM node_names
                WHERE (market, node) NOT IN (SELECT (market, name) FROM input_series)
                """
            )
        file_under_ids(self._connection)

    def _add_batch(self, file: Written, batch: Batch) -> None:
        rows = _within_hours(batch.rows)
        starts = rows["interval_start"]
        file.may_repeat |= file.rows > 0 or len(rows) > len(batch.rows)
        incoming = {
            "series_id": self._identify(file, Batch(batch.kind, batch.rule, rows)),
            "hour_start": pa.array(starts.dt.floor("h"), _INSTANT),
            "interval_start": pa.array(starts, _INSTANT),
            "minutes": pa.array(rows["minutes"], pa.int32()),
            "minutes_to_end": pa.array(rows["minutes_to_end"], pa.int32()),
            "revision": pa.array(rows["revision"], pa.int32()),
            "issued_at": pa.array(rows["issued_at"], _INSTANT),
            "rule": pa.repeat(str(batch.rule), len(rows)),
            "value": pa.array(rows[_COLUMNS[batch.kind].value], pa.float64()),
        }
        self._insert(
            f"INSERT INTO input_rows BY NAME SELECT {file.file_id} AS file_id, * FROM incoming",
            pa.table(incoming),
        )
        file.count(starts)

    def _add_outages(self, file: Written, rows: pd.DataFrame) -> None:
        starts = rows["interval_start"]
        notices = rows[["available_mw", "available_share", "listed_at"]].assign(
            file_id=file.file_id,
            farm=rows["series"].astype(str),
            outage_start=starts,
            outage_end=starts + pd.to_timedelta(rows["minutes"], "min"),
            known_at=rows["issued_at"],
        )
        self._connection.append("outage_notices", notices, by_name=True)
        file.series.update(notices["farm"])
        file.count(starts)

    def _identify(self, file: Written, batch: Batch) -> pa.Array:
        """Each row's series id. Series that are new get theirs here."""
        columns = _COLUMNS[batch.kind]
        labels = ("market", columns.name, columns.stage, columns.level, "node_name")
        position, distinct = _distinct(batch.rows, labels)
        ids, new = [], []
        for market, name, stage, level, node_name in distinct:
            series = _Series(batch.kind.value, market or "", name, stage or "", level or 0.0)
            if series not in self._series_ids:
                self._last_series_id += 1
                self._series_ids[series] = self._last_series_id
                new.append((self._last_series_id, *series))
            ids.append(self._series_ids[series])
            file.series.add(name)
            if isinstance(node_name, str) and node_name:
                file.node_names.add((series.market, name, node_name))
        if new:
            self._insert("INSERT INTO input_series FROM incoming", _table(new))
        return pa.array(np.array(ids, np.int32)[position])

    def _insert(self, statement: str, incoming: pa.Table) -> None:
        self._connection.register("incoming", incoming)
        self._connection.execute(statement)
        self._connection.unregister("incoming")


def _within_hours(rows: pd.DataFrame) -> pd.DataFrame:
    """Cut intervals that do not tile an hour, such as 90 minutes, into the longest that do."""
    starts = rows["interval_start"].dt.floor("min")
    minutes = rows["minutes"].to_numpy()
    piece = np.gcd(np.gcd(minutes, 60), starts.dt.minute.to_numpy())
    count = minutes // piece
    if (count == 1).all():
        return rows.assign(interval_start=starts, minutes_to_end=minutes)
    source = np.repeat(np.arange(len(rows)), count)
    offset = (np.arange(len(source)) - (count.cumsum() - count)[source]) * piece[source]
    return rows.iloc[source].assign(
        interval_start=starts.array[source] + offset.astype("timedelta64[m]"),
        minutes=piece[source],
        minutes_to_end=minutes[source] - offset,
    )


def _distinct(
    rows: pd.DataFrame, labels: tuple[str | None, ...]
) -> tuple[np.ndarray, Iterable[tuple]]:
    """The distinct tuples of `labels`, None for an absent one, and which of them each row has."""
    present = [label for label in labels if label in rows.columns]
    position = rows.groupby(present, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    examples = rows[present].iloc[np.unique(position, return_index=True)[1]]
    absent = [None] * len(examples)
    values = (examples[label].tolist() if label in present else absent for label in labels)
    return position, zip(*values, strict=True)


def _table(records: list[tuple]) -> pa.Table:
    columns = zip(*records, strict=True)
    return pa.table({f"c{number}": list(column) for number, column in enumerate(columns)})
