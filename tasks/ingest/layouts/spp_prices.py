"""SPP's prices by settlement location: day-ahead, five-minute, daily and monthly files."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from schemas.markets import SPP
from tasks.ingest.layouts.layout import Draft, Layout, is_five_minute, on_grid, price_draft
from tasks.ingest.options import zone_of
from tasks.ingest.tables.chunks import read_chunks
from tasks.ingest.tables.clock import from_utc_column, hour_numbers_to_utc, on_clock
from tasks.ingest.tables.header import Header
from tasks.ingest.tables.stamps import HOUR, MINUTE, Times
from tasks.ingest.tables.table import Table

GMT_END = ("GMTIntervalEnd", "GMT Interval")
_LOCATION = ("Settlement Location", "Settlement Location Name")
# What `fetch` adds to a monthly file's name once a daily file has shown which clock it keeps.
MONTHLY_CLOCKS = {"HE_GMT": dt.UTC, "HE_CENTRAL": SPP.zone}


def begin_spp_file(table: Table) -> None:
    """Refuse the files of SPP's western imbalance market, and expect SPP's dates.

    SPP writes the month first, and most of its files have their date in their name.
    """
    if re.search(r"(?<![A-Z])WEIS(?![A-Z])", table.content.found.base_name.upper()):
        raise table.error(
            "by its name this is from WEIS, SPP's western imbalance market, whose files have the "
            "same columns as the Integrated Marketplace's. Download the Marketplace's file."
        )
    table.date_order.usual = "mdy"
    if match := re.search(r"(20\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)", table.content.found.base_name):
        table.date_order.near = np.datetime64(f"{match[1]}-{match[2]}-01") + int(match[3]) - 1


def spp_location(name: str) -> str:
    """A settlement location as SPP spells it, however it was retyped."""
    return unicodedata.normalize("NFKC", name).upper().rstrip(".")


def _is_interval_file(header: Header) -> bool:
    by_location = header.find(*_LOCATION) is not None
    return (by_location or header.has("LMP")) and (
        header.find(*GMT_END) is not None or (by_location and header.has("Interval", "Pnode"))
    )


def _read_intervals(table: Table) -> Iterator[Draft]:
    begin_spp_file(table)
    gmt_end, location, lmp = table.column(*GMT_END), table.column(*_LOCATION), table.column("LMP")
    stage = None
    for rows in read_chunks(table, gmt_end, location, lmp):
        end = from_utc_column(rows.stamps(gmt_end))
        stage = stage or _stage(table, end)
        minutes = 60 if stage == "da" else 5
        start = on_grid(rows, end - minutes * MINUTE, minutes)
        yield price_draft(
            rows,
            "spp",
            stage,
            start,
            minutes,
            rows.names(location, spelling=spp_location),
            rows.numbers(lmp),
        )


def _stage(table: Table, end: Times) -> str:
    """Day-ahead and five-minute files have the same header, so their stamps must tell."""
    if is_five_minute(end):
        return "rt"
    if stated := _stated_stage(table):
        return stated
    if table.header.has("GMT Interval"):
        return "rt"
    known = end[~np.isnat(end)]
    if not len(known) or known.min() < known.max():
        return "da"
    local = on_clock(known[:1], SPP.zone)[0]
    if local - local.astype("datetime64[D]") == HOUR:
        raise _unknown_stage(table)
    table.note("One interval that does not open a day was taken as a five-minute real-time file.")
    return "rt"


def _stated_stage(table: Table) -> str | None:
    name = table.content.found.base_name.upper()
    return "rt" if "RTBM" in name else "da" if "DA-LMP" in name else table.options.stage


def _unknown_stage(table: Table) -> Exception:
    return table.error("these could be day-ahead or real-time prices. Give --stage da or rt.")


def _read_month(table: Table) -> Iterator[Draft]:
    begin_spp_file(table)
    table.date_order.near = None  # the name gives only the month
    name, stage = table.content.found.base_name.upper(), _stated_stage(table)
    named = (clock for mark, clock in MONTHLY_CLOCKS.items() if mark in name)
    zone = next(named, None) or zone_of(table.options)
    if zone is None:
        raise table.error(
            "SPP's monthly files do not say whether their hours are GMT or Central, and the wrong "
            "choice shifts prices by 5 or 6 hours. Compare one day with its daily file, then give "
            "--timezone UTC or --timezone America/Chicago."
        )
    if stage is None:
        raise _unknown_stage(table)
    date, location, part = (table.column(*names) for names in (["Date"], _LOCATION, ["Price Type"]))
    found = {hour: table.header.find(f"HE{hour:02}", f"HE{hour}") for hour in range(1, 26)}
    hours = {hour: column for hour, column in found.items() if column is not None}
    for every_part in read_chunks(table, date, location, part, *hours.values()):
        wide = every_part.only(every_part.among(part, "lmp"))
        days = wide.stamps(date).wall.astype("datetime64[D]").astype("datetime64[us]")
        prices = np.column_stack(
            [wide.numbers(column, required=False) for column in hours.values()]
        )
        row, place = np.nonzero(~np.isnan(prices))
        rows, nodes = wide.repeated(row), wide.names(location, spelling=spp_location)[row]
        start = hour_numbers_to_utc(rows, days[row], np.array([*hours])[place], zone, [nodes])
        yield price_draft(rows, "spp", stage, start, 60, nodes, prices[row, place])


INTERVALS = Layout("spp_prices", _is_interval_file, _read_intervals)
MONTHLY = Layout("spp_monthly_prices", lambda header: header.has("Price Type", "HE24"), _read_month)
LAYOUTS = (INTERVALS, MONTHLY)
