"""ENTSO-E's XML market documents, seen as a table with a row for every interval.

A document holds time series, a series holds periods, and a period holds numbered points. Elements
are matched by their local names, because the namespaces change with each version of the schema.
"""

import datetime as dt
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from schemas import limits
from schemas.errors import InputError
from tasks.ingest.files import NotData, check_size
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.grid import CellGrid, Grid

_ROOT = re.compile(r"\s*(<\?.*?\?>\s*|<!--.*?-->\s*)*+<(\w+:)?\w+_MarketDocument\b", re.DOTALL)
# Each column, with the elements that may hold it in a series or at the top of the document.
_LABELS = {
    "market_document": ("type",),
    "process": ("process.processType",),
    "status": ("docStatus/value",),
    "area": (
        "in_Domain.mRID",
        "inBiddingZone_Domain.mRID",
        "outBiddingZone_Domain.mRID",
        "area_Domain.mRID",
        "controlArea_Domain.mRID",
    ),
    "consuming_area": ("outBiddingZone_Domain.mRID",),
    "contract": ("contract_MarketAgreement.type",),
    "sequence": ("classificationSequence_AttributeInstanceComponent.position",),
    "type": ("MktPSRType/psrType",),
    "currency": ("currency_Unit.name",),
    "unit": (
        "price_Measure_Unit.name",
        "price_Measurement_Unit.name",
        "quantity_Measure_Unit.name",
    ),
}
_VALUES = ("price.amount", "imbalance_Price.amount", "quantity")
COLUMNS = (*_LABELS, "category", "start_utc", "minutes", "value")
# One point can stand for any number of intervals. A year of every type of plant has 800,000.
_MOST_ROWS = 2_000_000


def xml_grid(content: Content) -> Grid | None:
    """The document's values under `COLUMNS`, or None if the file is no market document.

    Raises NotData for a document without values, and InputError for a damaged one.
    """
    if not _ROOT.match(content.opening_text):
        return None
    check_size(content.found, content.size, limits.MAX_UNSTREAMED_BYTES)
    try:
        root = parse_document(b"".join(content.utf8_blocks()))
        rows = list(_rows(root))
    except ValueError as error:
        raise InputError(
            f"{content.name} is not a whole ENTSO-E document ({error}). Download it again."
        ) from None
    if not rows:
        reason = root.findtext("Reason/text", "It has no time series.")
        raise NotData(f"{content.name}: ENTSO-E's reply holds no values. {reason[:200]}")
    return CellGrid([COLUMNS, *rows], str, unnumbered=1)


def parse_document(utf8: bytes) -> Element:
    """The root of a market document, without namespaces. Raises ValueError for anything else."""
    text = utf8.decode("utf-8-sig").lstrip()
    # This also keeps out a document type declaration, and with it any entity.
    if not _ROOT.match(text):
        raise ValueError("it is no market document")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(str(error)) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _rows(root: Element) -> Iterator[list[str]]:
    room = _MOST_ROWS
    for series in root.iterfind("TimeSeries"):
        labels = [_text(series, *names) or _text(root, *names) for names in _LABELS.values()]
        curve = _text(series, "curveType") or "A01"
        if curve not in ("A01", "A03"):
            raise ValueError(f"its curve type {curve} is neither A01 nor A03")
        for period in series.iterfind("Period"):
            start, minutes, count = _time_axis(period)
            for category, values in _points(period, count).items():
                if (room := room - count) < 0:
                    raise ValueError(f"it covers more than {_MOST_ROWS:,} intervals")
                # Under A03 a point that repeats the one before is left out, to the period's end.
                for position in range(min(values), count + 1) if curve == "A03" else sorted(values):
                    if position in values:
                        value = values[position]
                    moment = start + dt.timedelta(minutes=(position - 1) * minutes)
                    yield [*labels, category, f"{moment:%Y-%m-%d %H:%M}", str(minutes), value]


def _time_axis(period: Element) -> tuple[dt.datetime, int, int]:
    """A period's start in UTC, the minutes of its intervals, and their number."""
    resolution = _text(period, "resolution")
    if not (match := re.fullmatch(r"PT([1-9]\d?)([MH])", resolution)):
        raise ValueError(f"the resolution {resolution!r} is not in minutes or hours")
    minutes = int(match[1]) * (60 if match[2] == "H" else 1)
    ends = [dt.datetime.fromisoformat(_text(period, f"timeInterval/{e}")) for e in ("start", "end")]
    start, end = (each.replace(tzinfo=each.tzinfo or dt.UTC).astimezone(dt.UTC) for each in ends)
    return start, minutes, (end - start) // dt.timedelta(minutes=minutes)


def _points(period: Element, count: int) -> dict[str, dict[int, str]]:
    """The listed values by position, for each category of imbalance price or for none."""
    listed: dict[str, dict[int, str]] = {}
    for point in period.iterfind("Point"):
        position, value = int(_text(point, "position").replace(",", "")), _text(point, *_VALUES)
        # A point without an amount ends the one before it, so it belongs to the same category.
        unnamed = "" if value else next(reversed(listed), "")
        values = listed.setdefault(_text(point, "imbalance_Price.category") or unnamed, {})
        if not 1 <= position <= count:
            raise ValueError(f"position {position} lies outside a period of {count} intervals")
        if values.setdefault(position, value) != value:
            raise ValueError(f"position {position} of a period has two values")
    return listed


def _text(element: Element, *paths: str) -> str:
    """The text of the first of `paths` that has any."""
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), "")
