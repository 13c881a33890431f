"""RTE's eCO2mix: its own downloads, spreadsheets made from them, and the open-data exports."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from schemas.markets import RTE
from schemas.scenarios import Floats
from tasks.ingest.layouts.layout import PROVISIONAL, Draft, Layout, draft, on_grid
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.clock import both_readings, on_clock, to_utc
from tasks.ingest.tables.header import Header, key_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import DAY, HOUR, MINUTE, NO_TIME, Times
from tasks.ingest.tables.table import Table

_REAL_TIME = 1
# Parts without accents, which survive any wrong decoding on the way here.
_NATURES = {"temps": _REAL_TIME, "consolid": 2, "finitiv": 3}
_RULES = {
    "actual": Rule.RTE_CONSUMPTION,
    "forecast_j1": Rule.RTE_FORECAST_J1,
    "forecast_j": Rule.RTE_FORECAST_J,
}


def _measures(header: Header) -> dict[str, int]:
    endings = {"consommation": "actual", "visionj1": "forecast_j1", "visionj": "forecast_j"}
    return {
        measure: column
        for column, key in enumerate(header.keys)
        for ending, measure in endings.items()
        if key.removesuffix("mw").endswith(ending) and key.startswith(("pr", ending))
    }


def _is_eco2mix(header: Header) -> bool:
    measures = _measures(header)
    return len(measures) > 1 or (bool(measures) and header.has("Nature"))


def _read(table: Table) -> Iterator[Draft]:
    header, measures = table.header, _measures(table.header)
    table.footer, table.date_order.usual = "RTE ne pourra", "dmy"
    clock, stamp = header.find("Heures", "Heure"), header.find("date_heure", "Date et Heure")
    date = (
        stamp
        if stamp is not None and (clock is None or not header.has("Date"))
        else table.column("Date")
    )
    if date != stamp:
        clock = table.column("Heures", "Heure")
    nature = header.find("Nature")
    area = header.find("Périmètre", "Primtre", "PÃ©rimÃ¨tre", "libelle_region", "Région")
    rows = read_whole(table, date, clock, stamp, nature, area, *measures.values())
    if rows is None:
        return
    start = on_grid(rows, _starts(rows, date, None if date == stamp else clock, stamp), 15)
    if area is not None:
        regional = ~rows.among(area, "france", "")
        rows.refuse(regional, "is not France as a whole", area)
        start = np.where(regional, NO_TIME, start)
    revision = _revisions(rows, nature)
    values = {
        name: rows.numbers(column, required=False, whole=True) for name, column in measures.items()
    }
    last_actual = _last_actual(start, values.get("actual"), revision)
    for measure, mw in values.items():
        early = _is_provisional(measure, start, last_actual)
        yield draft(
            rows,
            Kind.DEMAND,
            _RULES[measure],
            start,
            _actual_minutes(start, mw, revision) if measure == "actual" else 15,
            revision=np.where(early, PROVISIONAL, revision),
            # Consumption is published within an hour, so the file existed by then.
            issued_at=np.where(early, last_actual + HOUR, NO_TIME),
            measure=measure,
            mw=mw,
        )


def _starts(rows: Rows, date: int, clock: int | None, stamp: int | None) -> Times:
    """UTC starts. RTE invents the hour skipped in spring, and omits autumn's first 02:00."""
    if clock is None:
        return to_utc(rows, rows.stamps(date), RTE.zone)
    wall = rows.stamps(date).wall.astype("datetime64[D]") + rows.clock_times(clock)
    earlier, start = both_readings(wall.astype("datetime64[us]"), RTE.zone)
    if (invented := np.isnat(start) & ~np.isnat(wall)).any():
        rows.table.note(
            f"Dropped {invented.sum()} rows that RTE invents for the hour skipped in spring."
        )
    if (repeated := earlier < start).any():
        if stamp is not None:
            autumn = rows.only(repeated)
            summer = to_utc(autumn, autumn.stamps(stamp), RTE.zone) == earlier[repeated]
            start[repeated] = np.where(summer, earlier[repeated], start[repeated])
        rows.table.note("RTE gives autumn's repeated hour once, so one real hour stays missing.")
    return start


def _revisions(rows: Rows, nature: int | None) -> Floats:
    if nature is None:
        rows.table.note("Without a Nature column, the rows were taken as real-time data.")
        return np.full(len(rows), float(_REAL_TIME))
    cells = rows.cells[nature]
    known = [
        next((revision for part, revision in _NATURES.items() if part in key_of(text)), np.nan)
        for text in cells.texts.to_pylist()
    ]
    revision = np.array(known, dtype=float)[cells.codes]
    rows.refuse(np.isnan(revision), "is not real-time, consolidated or definitive", nature)
    return revision


def _actual_minutes(start: Times, mw: Floats, revision: Floats) -> np.ndarray:
    """Consolidated and definitive consumption is half-hourly, unless the file shows quarters."""
    off_half_hour = pd.DatetimeIndex(start).minute % 30 == 15
    revised = revision > _REAL_TIME
    quarterly = (revised & off_half_hour & ~np.isnan(mw)).any()
    return np.where(revised & ~quarterly, 30, 15)


def _last_actual(start: Times, actual: Floats | None, revision: Floats) -> np.datetime64:
    """Where consumption stops in a real-time file that goes on: the moment of its download."""
    if actual is None:
        return NO_TIME
    measured = start[~np.isnan(actual) & ~np.isnat(start)]
    # A page or an extract also has a last actual, but no row waiting for the next one.
    if len(measured) and (revision[start == measured.max() + 15 * MINUTE] == _REAL_TIME).any():
        return measured.max()
    return NO_TIME


def _is_provisional(measure: str, start: Times, last_actual: np.datetime64) -> np.ndarray:
    """Which forecasts RTE may still replace: J for the hours ahead, J−1 for the days ahead."""
    if measure == "actual" or np.isnat(last_actual):
        return np.zeros(len(start), dtype=bool)
    today = on_clock(np.array([last_actual]), RTE.zone).astype("datetime64[D]")[0]
    days_ahead = (on_clock(start, RTE.zone).astype("datetime64[D]") - today) / DAY
    # Further ahead RTE forecasts nothing, so such a file has merely lost its actuals.
    if (days_ahead > 2).any():
        return np.zeros(len(start), dtype=bool)
    return days_ahead > 0 if measure == "forecast_j1" else start > last_actual


ECO2MIX = Layout("rte_eco2mix", _is_eco2mix, _read)
