"""Units of output and of prices: what a header names, and the conversion to MW and per MWh."""

import re

from schemas.markets import Market
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.header import Header, key_of, words_of
from tasks.ingest.tables.numbers import MISSING
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import Table

_DOLLARS = {"USD", "AUD", "CAD", "NZD", "SGD", "MXN", "BRL", "CLP", "COP"}
_CROWNS = {"DKK", "NOK", "SEK"}
_CODES = {"EUR", "GBP", "CHF", "PLN", "CZK", "HUF", "RON", "BGN", "UAH", "TRY", "JPY", "INR", "CNY"}
_CODES |= {"KRW", "ZAR", "PHP", *_DOLLARS, *_CROWNS}
_SIGNS = {"€": {"EUR"}, "£": {"GBP"}, "$": _DOLLARS, "¥": {"JPY", "CNY"}}
_NAMES = {code.lower(): {code} for code in _CODES} | {"euro": {"EUR"}, "euros": {"EUR"}}
_NAMES |= {"dollars": _DOLLARS, "pence": {"GBP"}, "kr": _CROWNS, "øre": _CROWNS}
PER_ENERGY = re.compile(r"(?:[A-Z]{3}|[€£$¢]|(?i:cents?|ct|[oøö]re|\bp)) ?/ ?(?i:[km]wh)")
"""A price's unit, such as DKK/MWh or ct/kWh."""
_OTHER_UNIT = re.compile(r"(?i)(?<![^ _(\[])((?<!\d )%|p\.u\.|[km]var?h?|m/s)(?=[)\]]|$)")
_HUNDREDTHS = re.compile(
    r"¢|(?<![a-z])((euro)?cents?(?![a-z])|pence|(ct|[oøö]re|[cp])(/|[ _/]*(per[ _])?kwh))", re.I
)


def units_in(label: str) -> set[str]:
    """The keys of MEGAWATTS in a column's name."""
    label = re.sub(r"(?i)(?<![a-z])([kmg])[ _.-](?=w(?![a-gi-z]))", r"\1", label)
    label = re.sub(r"(?i)([kmg])w(?:[ ·.-]h|hr)\b", r"\1wh", label)
    spaced = re.sub(r"(?<=[a-z])(?=[KMG][Ww]|kW)", " ", label).lower()
    units = re.findall(r"(?<![a-z])[kmg]wh?(?![a-z]|/m)", spaced)
    # A W on its own is more often west or a phase, unless it closes the name.
    return set(units or re.findall(r"(?<![a-z])wh?(?=[)\]]|$)", spaced))


def units_column(header: Header) -> int | None:
    """The column that gives each row's unit. One named `Unit` may also name generators."""
    column = header.find("unit", "units", "einheit", "unit_of_measure", "uom")
    cells = () if column is None else set(header.sample(column))
    return column if any(units_in(cell) or currencies_in(cell) for cell in cells) else None


def refuse_other_units(rows: Rows, column: int, unit: str) -> None:
    """Such as a meter's reactive channel, in rows between those of its energy."""
    name = rows.table.header.names[column]
    for text in rows.cells[column].texts.to_pylist():
        if text.lower() not in MISSING and units_in(text) != {unit}:
            raise rows.table.error(
                f"the column {name} has rows in {text}, not {spelled(unit)}. Pick rows of one "
                "unit of power or energy with --where."
            )


def unit_label(header: Header, column: int) -> str:
    """A column's label, with the unit that a column of units or a title gives if it has none."""
    label = header.label(column)
    if units_in(label) or currencies_in(label):
        return label
    of_units = units_column(header)
    cells = set() if of_units is None else set(header.sample(of_units))
    found = {cell for cell in cells if units_in(cell) or currencies_in(cell)}
    titles = (cell for row in header.above for cell in row)
    found = found or {price[0] for title in titles if (price := PER_ENERGY.search(title))}
    return f"{label} ({found.pop()})" if len(found) == 1 else label


def unit_of(table: Table, column: int, is_quantile: bool) -> str:
    """A key of MEGAWATTS, on which the header and --unit must agree."""
    header, stated = table.header, table.options.unit
    label = unit_label(header, column)
    if not (is_quantile or units_in(label)) and (other := _OTHER_UNIT.search(label)):
        raise table.error(
            f"{label!r} is in {other[0]}, which is no unit of output. Convert it, or choose "
            "another with --column."
        )
    units = units_in(label) | ({stated.lower()} if stated else set())
    gridstatus = header.find("Interval End", "interval_end_utc") and "wind" in header.words(column)
    # Solar vendors give their estimates in kW for some sites and in MW for others.
    if not units and (gridstatus or (is_quantile and "estimate" not in header.keys[column])):
        table.note("The header names no unit, so MW was assumed; see --unit.")
        return "mw"
    if len(units) != 1:
        raise table.error(
            f"{label!r} is given in {' and in '.join(sorted(units))}. Correct whichever is wrong, "
            "the header or --unit."
            if units
            else f"{label!r} has no unit. If it is the output, name one such as kW, MW, kWh or "
            "MWh, in the header or with --unit; if not, choose another with --column."
        )
    return units.pop()


def spelled(unit: str) -> str:
    return unit.upper().replace("K", "k").replace("H", "h")


def currencies_in(text: str) -> set[str]:
    """The ISO codes that a text could mean: one for `EUR`, several for `$`, none for most."""
    words = words_of(text) | {code.lower() for code in re.findall("[A-Z]{3,}", text)}
    named = [codes for name, codes in _NAMES.items() if name in words]
    return set().union(*named or [codes for sign, codes in _SIGNS.items() if sign in text])


def fits_currency(text: str, market: Market) -> bool:
    """Whether the text names the market's currency, or none."""
    return market.currency_code in (currencies_in(text) or {market.currency_code})


def per_mwh(label: str) -> float:
    """What turns a price per kWh, or in cents, into whole currency units per MWh."""
    energy = next((unit for unit in ("kwh", "gwh") if unit in key_of(label)), "mwh")
    return 1 / MEGAWATTS[energy] / (100 if _HUNDREDTHS.search(label) else 1)
