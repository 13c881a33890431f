"""A planner's list of outages, read with `--kind outages`."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.inputs import Kind, Rule
from tasks.ingest.layouts.layout import Draft, Layout, constant, draft
from tasks.ingest.layouts.own.clocks import latest_reading, zone_for
from tasks.ingest.options import issue_time_of, zone_of
from tasks.ingest.tables.chunks import read_whole
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.stamps import MINUTE, NO_TIME, Times
from tasks.ingest.tables.table import Table

_STARTS = ("start", "from", "outage_start", "start_time", "interval_start", "start_utc")
_ENDS = ("end", "to", "until", "outage_end", "end_time", "interval_end", "end_utc")
_KNOWN = ("known_at", "issued_at", "published_at", "known_at_utc")


def _read(table: Table) -> Iterator[Draft]:
    """A list that lost a row would withdraw that outage, so any fault refuses the whole file."""
    header = table.header
    table.options.consulted.add("kind")
    start, end = table.column(*_STARTS), table.column(*_ENDS)
    cap, share = header.find("available_mw"), header.find("available_share")
    known, named = header.find(*_KNOWN), header.find("farm")
    wanted = (start, end, cap, share, known, named)
    if left_out := [c for c, name in enumerate(header.names) if name and c not in wanted]:
        if cap is None and share is None:
            raise table.error(
                f"no column says what is left ({header.listed(left_out)}). Add available_mw, which "
                "is 0 for a full stop, or available_share."
            )
        table.note(f"Left out {header.listed(left_out)}.")
    rows = read_whole(table, *wanted)
    if rows is None:
        yield _empty_list(table)
        return
    farms = _farms(rows, named)
    zone = _market_zone(table, list(farms.categories))
    starts, ends = (_moments(rows, column, zone) for column in (start, end))
    rows.refuse(ends <= starts, "the outage does not end after its start")
    caps, shares = (
        np.full(len(rows), np.nan) if column is None else rows.numbers(column, required=False)
        for column in (cap, share)
    )
    if (cap, share) != (None, None):
        reason = "the outage has no available_mw or available_share; give 0 for a full stop"
        rows.refuse(np.isnan(np.fmax(caps, shares)), reason)
    rows.refuse(caps < 0, "is negative", cap)
    rows.refuse((shares < 0) | (shares > 1), "is not between 0 and 1", share)
    known_at = np.full(len(rows), NO_TIME)
    if known is not None and (dated := ~rows.cells[known].missing()).any():
        known_at[dated] = _moments(rows.only(dated), known, zone)
    if table.refusals:
        first = min(table.refusals, key=lambda refusal: refusal.line)
        raise table.error(f"{first.reason}. Correct it; no outage was loaded.", first.line)
    if np.isnat(known_at).any() and table.options.issued is None:
        table.note("An outage without known_at counts from the issue of its list; see --issued.")
    table.note("This is the farm's whole list: a coming outage that it omits is withdrawn.")
    # As in the settings, a list with neither column is one of full stops.
    shares = np.where(np.isnan(shares), np.where(np.isnan(caps), 0.0, 1.0), shares)
    minutes = np.ceil((ends - starts) / MINUTE)
    made = draft(rows, Kind.OUTAGE, Rule.UNDATED_FORECAST, starts, minutes, issued_at=known_at)
    yield _with_terms(made, farms, caps, shares, _listed_at(table, zone))


def _empty_list(table: Table) -> Draft:
    """A list without rows withdraws the others. It is stored as an outage that limits nothing."""
    if table.refusals or table.options.series is None:
        raise table.error("the list has no outage that can be read. If it is empty, give --series.")
    farm = table.options.series.strip()
    zone = _market_zone(table, [farm])
    rows = Rows(table, {}, np.array([table.header.first_row]), np.zeros(1, int), lambda _: [])
    saved = np.array([pd.Timestamp(table.content.found.modified_at).to_datetime64()])
    made = draft(rows, Kind.OUTAGE, Rule.UNDATED_FORECAST, saved, 1)
    table.note("The list is empty, so it withdraws the farm's coming outages.")
    return _with_terms(made, constant(farm, 1), np.nan, 1.0, _listed_at(table, zone))


def _with_terms(
    made: Draft,
    farms: pd.Categorical,
    caps: np.ndarray | float,
    shares: np.ndarray | float,
    listed_at: dt.datetime | None,
) -> Draft:
    listed = pd.DatetimeIndex([listed_at] * len(farms), dtype="datetime64[us, UTC]")
    terms = {"series": farms, "available_mw": caps, "available_share": shares, "listed_at": listed}
    return Draft(made.kind, made.rule, made.frame.assign(**terms), made.rows)


def _farms(rows: Rows, column: int | None) -> pd.Categorical:
    stated = rows.table.options.series if column is None else None
    if column is None and stated is None:
        raise rows.table.error("name the farm of these outages with --series, or a column farm.")
    return constant(str(stated).strip(), len(rows)) if column is None else rows.names(column)


def _market_zone(table: Table, farms: list[str]) -> dt.tzinfo | None:
    """The clock that the farms share, if they do. Raises InputError for an unknown farm."""
    known = table.context.farms
    if unknown := [farm for farm in farms if farm not in known]:
        raise table.error(
            f"there is no farm {unknown[0]!r} in the settings; they have {', '.join(known)}."
        )
    zones = {known[farm].zone for farm in farms}
    return zones.pop() if len(zones) == 1 else None


def _moments(rows: Rows, column: int, market_zone: dt.tzinfo | None) -> Times:
    stamps = rows.stamps(column)
    return latest_reading(rows, stamps, zone_for(rows.table, stamps, column) or market_zone)


def _listed_at(table: Table, market_zone: dt.tzinfo | None) -> dt.datetime | None:
    issued = issue_time_of(table.options)
    if issued is None:
        return None
    zone = issued.tzinfo or zone_of(table.options) or market_zone
    if isinstance(issued, dt.time) or zone is None:
        raise table.error("give --issued as one moment, such as 2025-06-01T08:00+02:00.")
    return issued.replace(tzinfo=zone).astimezone(dt.UTC)


def _has_start_and_end(header: Header) -> bool:
    return header.find(*_STARTS) is not None and header.find(*_ENDS) is not None


OUTAGES = Layout("outages", _has_start_and_end, _read)
