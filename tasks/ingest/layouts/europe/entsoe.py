"""ENTSO-E's day-ahead and imbalance prices, load and generation forecasts, and output by type."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.scenarios import Floats
from schemas.zones import find_zone
from tasks.ingest.files import NotData
from tasks.ingest.layouts.europe.prices import Place, by_label, by_place
from tasks.ingest.layouts.layout import POINT_FORECAST, PROVISIONAL, Draft, Layout, draft
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.market_document import COLUMNS
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.stamps import Times
from tasks.ingest.tables.table import Table

PLANT_TYPES = {"B16": "solar", "B18": "wind_offshore", "B19": "wind_onshore"}
"""The types of plant that have a name in a series. The others go by their codes."""

_DAY_AHEAD, _REALISED = "A01", "A16"
_SURPLUS, _SHORTFALL = "A04", "A05"
_INTERMEDIATE, _WITHDRAWN = "A01", "A13"
# By document type and process. Intraday forecasts share their type with the day-ahead ones.
_SERIES = {
    ("A65", _DAY_AHEAD): (Kind.FORECAST, Rule.ENTSOE_LOAD_FORECAST),
    ("A69", _DAY_AHEAD): (Kind.FORECAST, Rule.ENTSOE_GENERATION_FORECAST),
    ("A75", _REALISED): (Kind.WIND, Rule.ENTSOE_GENERATION),
}
_column = COLUMNS.index


def _read(table: Table) -> Iterator[Draft]:
    rows = read_whole(table, _column("start_utc"), *range(len(COLUMNS)))
    if rows is None:
        return
    document, process = _label(rows, "market_document"), _label(rows, "process")
    if _label(rows, "status") == _WITHDRAWN:
        raise NotData(f"{table.content.name}: ENTSO-E has withdrawn this document.")
    if document == "A44":
        yield from _day_ahead_prices(rows)
    elif document == "A85":
        for place, part in by_place(rows, _column("area")):
            yield from _imbalance_prices(place, part)
    elif (document, process) in _SERIES:
        yield from _series(rows, *_SERIES[document, process])
    else:
        raise table.unsuitable(
            f"this is ENTSO-E's document {document} of process {process or 'none'}. offerflow "
            "reads prices (A44, A85), day-ahead forecasts (A65, A69) and output by type (A75)."
        )


def _day_ahead_prices(rows: Rows) -> Iterator[Draft]:
    """Another auction never fills in for the coupled one, unless --where has picked it."""
    table = rows.table
    keep = _is(rows, "contract", "", _DAY_AHEAD)
    if not any(text.strip().lower().startswith("sequence") for text in table.options.where):
        keep &= _is(rows, "sequence", "", "1")
    others = "intraday auctions, or EXAA's auction (which `--where sequence=2` loads)"
    if not keep.any():
        raise NotData(f"{table.content.name}: it holds only prices of {others}.")
    if not keep.all():
        table.note(f"Left out the prices of {others}.")
    for place, part in by_place(rows.only(keep), _column("area")):
        yield place.draft(part, "da", *_intervals(part), _prices(place, part))


def _imbalance_prices(place: Place, rows: Rows) -> Iterator[Draft]:
    """Stage `rt` is the single price, or the mean of two. Two are also stored as they are."""
    (start, minutes), prices = _intervals(rows), _prices(place, rows)
    revision = PROVISIONAL if _label(rows, "status") == _INTERMEDIATE else 1
    sides = [
        pd.Series(np.where(_is(rows, "category", "", code), prices, np.nan))
        .groupby([start, minutes], dropna=False)
        .transform("first")
        .to_numpy()
        for code in (_SURPLUS, _SHORTFALL)
    ]
    zone = find_zone(_label(rows, "area"))
    # Equal prices are stored too where they can differ, so that they supersede an earlier gap.
    if (zone and zone.two_prices) or (np.abs(sides[0] - sides[1]) > 0).any():
        for stage, code in (("rt_surplus", _SURPLUS), ("rt_shortfall", _SHORTFALL)):
            own = np.where(_is(rows, "category", "", code), prices, np.nan)
            yield place.draft(rows, stage, start, minutes, own, revision)
        prices = np.mean(sides, axis=0)
    yield place.draft(rows, "rt", start, minutes, prices, revision)


def _series(rows: Rows, kind: Kind, rule: Rule) -> Iterator[Draft]:
    """Such as `entsoe:NL:wind_onshore_forecast`. --series renames a file's only series."""
    _check_unit(rows, "MAW")
    parts = {
        _series_name(area, plant, bool(consuming), kind): part
        for area, of_area in by_label(rows, _column("area"))
        for plant, of_plant in by_label(of_area, _column("type"))
        for consuming, part in by_label(of_plant, _column("consuming_area"))
    }
    main = [name for name in parts if not name.endswith("_consumption")] or [*parts]
    for name, part in parts.items():
        columns: dict[str, Any] = {
            "series": (main == [name] and rows.table.options.series) or name,
            "mw": part.numbers(_column("value")),
        }
        if kind is Kind.FORECAST:
            columns["quantile"] = POINT_FORECAST
        yield draft(part, kind, rule, *_intervals(part), **columns)


def _series_name(area: str, plant: str, is_consumption: bool, kind: Kind) -> str:
    zone = find_zone(area)
    what = PLANT_TYPES.get(plant, plant) + "_consumption" * is_consumption if plant else "load"
    return f"entsoe:{zone.node if zone else area}:{what}" + "_forecast" * (kind is Kind.FORECAST)


def _prices(place: Place, rows: Rows) -> Floats:
    _check_unit(rows, "MWH")
    prices = rows.numbers(_column("value"))
    for currency in rows.cells[_column("currency")].texts.to_pylist():
        own = _is(rows, "currency", currency)
        prices[own] = place.in_own_currency(rows.table, prices[own], currency or "EUR")
    return prices


def _check_unit(rows: Rows, unit: str) -> None:
    if not _is(rows, "unit", "", unit).all():
        raise rows.table.error(f"some values are in another unit than ENTSO-E's usual {unit}.")


def _intervals(rows: Rows) -> tuple[Times, Floats]:
    return rows.stamps(_column("start_utc")).wall, rows.numbers(_column("minutes"))


def _label(rows: Rows, name: str) -> str:
    return rows.text(_column(name), 0)


def _is(rows: Rows, name: str, *codes: str) -> Mask:
    return rows.among(_column(name), *(code.lower() for code in codes))


DOCUMENT = Layout("entsoe_document", lambda header: tuple(header.names) == COLUMNS, _read)
