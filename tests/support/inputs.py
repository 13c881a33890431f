"""Synthetic input rows, stored without going through files."""

import datetime as dt
import hashlib
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import duckdb
import pandas as pd

from schemas.inputs import Batch, Kind, ReadOptions, Rule, SourceFile
from schemas.markets import price_rule
from schemas.settings import Settings
from warehouse.inputs.publication import date_rows
from warehouse.inputs.source_files import StoredFile, record_file
from warehouse.inputs.writer import InputWriter
from warehouse.storage.migrate import migrate

LONG_AFTER = dt.datetime(2100, 1, 1, tzinfo=dt.UTC)


@cache
def _memory():
    connection = duckdb.connect()
    connection.execute("SET TimeZone = 'UTC'")
    migrate(connection, Path("memory"))
    return connection


@contextmanager
def empty_warehouse():
    """A connection whose changes are undone afterwards, which is quicker than migrating anew."""
    connection = _memory()
    connection.begin()
    try:
        yield connection
    finally:
        connection.rollback()


def utc(text):
    return pd.Timestamp(text, tz="UTC").to_pydatetime()


def batch(kind, rule, start, values, *, minutes=60, revision=1, issued_at=None, **columns):
    """Consecutive intervals from `start` (UTC text, or the stamps); a None value has no row."""
    if isinstance(start, str):
        start = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz="UTC")
    value = {Kind.PRICE: "price", Kind.WIND_SPEED: "speed_m_s"}.get(kind, "mw")
    rows = pd.DataFrame(
        {
            "interval_start": pd.DatetimeIndex(start).as_unit("us"),
            "minutes": minutes,
            "revision": revision,
            "issued_at": issued_at,
            value: pd.Series(list(values), dtype=float),
            **columns,
        }
    )
    rows["issued_at"] = pd.to_datetime(rows["issued_at"], utc=True).dt.as_unit("us")
    return Batch(kind, rule, rows.dropna(subset=value))


def prices(stage, start, values, *, market="pjm", node="1", node_name="HUB", **options):
    rule = price_rule(market, stage)
    labels = {"market": market, "node": node, "node_name": node_name, "stage": stage}
    return batch(Kind.PRICE, rule, start, values, **labels, **options)


def wind(start, values, *, series="meter", rule=Rule.METER, **options):
    return batch(Kind.WIND, rule, start, values, series=series, **options)


def speeds(start, values, *, series="nrel:1", height_m=100.0, **options):
    labels = {"series": series, "height_m": height_m}
    return batch(Kind.WIND_SPEED, Rule.METER, start, values, **labels, **options)


def forecast(
    start, values, *, series="vendor", quantile=0.5, rule=Rule.UNDATED_FORECAST, **options
):
    return batch(Kind.FORECAST, rule, start, values, series=series, quantile=quantile, **options)


def demand(measure, start, values, *, minutes=15, **options):
    rule = Rule.RTE_CONSUMPTION if measure == "actual" else Rule(f"rte_{measure}")
    return batch(Kind.DEMAND, rule, start, values, minutes=minutes, measure=measure, **options)


def store(connection, *batches, name=None, received_at=LONG_AFTER, modified_at=None, settings=None):
    """Store the batches as one file. By default each file counts as newer than the last."""
    writer = InputWriter(connection)
    written = writer.new_file()
    for part in batches:
        writer.add(written, part)
    writer.close(written)
    name = name or f"synthetic-{written.file_id}.csv"
    modified_at = modified_at or utc("2020-01-01") + dt.timedelta(seconds=written.file_id)
    source = SourceFile(name, hashlib.sha256(name.encode()).hexdigest(), "synthetic", modified_at)
    file = StoredFile(
        written.file_id, source, ReadOptions(), "test", received_at, written.rows, 0, modified_at
    )
    record_file(connection, file, written.first, written.last)
    writer.finish()
    date_rows(connection, settings or Settings())
    return written.file_id
