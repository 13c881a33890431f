"""Units of output and of prices: what a header names, and the conversion to MW and per MWh."""

import math
import re
from collections.abc import Iterable

from schemas.markets import Market
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.header import Header, key_of, words_of
from tasks.ingest.tables.numbers import MISSING
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import Table

_DOLLARS = {"USD", "AUD", "CAD", "NZD", "SGD", "MXN", "BRL", "CLP", "COP"}
_CROWNS = {"DKK", "NOK", "SEK"}
_WITH_CENTS = {"EUR", "CHF", "ZAR", *_DOLLARS}
_CODES = {"EUR", "GBP", "CHF", "PLN", "CZK", "HUF", "RON", "BGN", "UAH", "TRY", "JPY", "INR", "CNY"}
_CODES |= {"KRW", "ZAR", "PHP", "RSD", "ISK", "RUB", "HRK", "MKD", *_DOLLARS, *_CROWNS}
_SIGNS = {"€": {"EUR"}, "£": {"GBP"}, "$": _DOLLARS, "¥": {"JPY", "CNY"}}
_NAMES = {code.lower(): {code} for code in _CODES} | {"dollars": _DOLLARS}
_NAMES |= {"euro": {"EUR"}, "euros": {"EUR"}, "snt": {"EUR"}, "pence": {"GBP"}, "zł": {"PLN"}}
_NAMES |= {"kč": {"CZK"}, "lei": {"RON"}, "лв": {"BGN"}, "грн": {"UAH"}, "руб": {"RUB"}}
_NAMES |= {"円": {"JPY"}, "yen": {"JPY"}, "元": {"CNY"}, "yuan": {"CNY"}, "원": {"KRW"}}
_NAMES |= {"₴": {"UAH"}, "₽": {"RUB"}, "₺": {"TRY"}, "₹": {"INR"}, "₩": {"KRW"}}
_NAMES |= dict.fromkeys(("kr", "øre", "öre"), _CROWNS)
_ABBREVIATIONS = {"zl": {"PLN"}, "kc": {"CZK"}, "ft": {"HUF"}, "tl": {"TRY"}, "rs": {"INR"}}
"""These and the `_HUNDREDTHS` are also other words, so they count only in a unit's place."""
_HUNDREDTHS = {"p": {"GBP"}, "pence": {"GBP"}, "gr": {"PLN"}, "rp": {"CHF"}, "snt": {"EUR"}}
_HUNDREDTHS |= dict.fromkeys(("øre", "öre", "ore", "oere"), _CROWNS) | {"bani": {"RON"}}
_HUNDREDTHS |= dict.fromkeys(("c", "¢", "ct", "cts", "cent", "cents"), _WITH_CENTS)
_IN_CENTS = re.compile(
    r"(?i)¢|(?<![a-z])((euro)?cents?|pence|snt|[øö]re)(?![a-z])|[(\[](ct|gr|[cp])[)\]]"
)
_BEFORE_ENERGY = re.compile(
    r"(?i)([^\s_/(\[,;:-]*?)[\s_.]*(/|per|pro|par|por|pr)?[\s_.]*([kmg])[ ._-]?w[ ·.-]?h"
)
"""The word in a currency's place, any word for `per`, and the prefix of the unit of energy."""
_NO_CURRENCY = {"", "price", "prices", "preis", "prix", "precio", "lmp", "spot", "cost", "rate"}
_NO_CURRENCY |= {"value", "da", "rt", "ahead"}
_PER_ENERGY = re.compile(r"[^\s/(\[,;:]+ ?(?:/| per ) ?[kmg]wh", re.IGNORECASE)
"""A unit such as DKK/MWh or ct/kWh, whether or not its currency is known."""
_UNIT_IN_TITLE = re.compile(
    r"(?i)(?:units?|uom|einheit|currency|values in)\b(?:\.(\w+))?\W+?([^\s:;,=]{1,12})\W*$"
)
_SCALED = re.compile(
    r"(?i)([万萬千百億]|\b1[,. ]?000 ?)[kmg]?w|wh? ?/ ?(kw|mw|d\b|day|y|a\b)|/ ?[kmg]wh"
    r"|wh? ?[x×*] ?10"
)
"""A unit of output with a factor or a divisor, such as 1000 kWh or kWh/kWp."""
_OTHER_UNIT = re.compile(r"(?i)(?<![^ _(\[])((?<!\d )%|p\.u\.|[km]var?h?|m/s)(?=[)\]]|$)")


def units_in(label: str) -> set[str]:
    """The keys of MEGAWATTS in a column's name."""
    label = re.sub(r"(?i)(?<![a-z])([kmg])[ _.-](?=w(?![a-gi-z]))", r"\1", label)
    label = re.sub(r"(?i)([kmg])w(?:[ ·.-]h|hr)\b", r"\1wh", label)
    label = re.sub(r"(?i)([kmg]w)h ?/ ?hr?\b", r"\1", label)
    spaced = re.sub(r"(?<=[a-z])(?=[KMG][Ww]|kW)", " ", label).lower()
    units = re.findall(r"(?<![a-z])[kmg]wh?(?![a-z]|/m)", spaced)
    # A W on its own is more often west or a phase, unless it closes the name.
    return set(units or re.findall(r"(?<![a-z])wh?(?=[)\]]|$)", spaced))


def units_column(header: Header) -> int | None:
    """The column that gives each row's unit. One named `Unit` may also name generators."""
    column = header.find("unit", "units", "einheit", "unit_of_measure", "uom")
    if column is not None and any(map(_is_unit, set(header.sample(column)))):
        return column
    samples = (set(header.sample(column)) for column in range(len(header.names)))
    return next((column for column, cells in enumerate(samples) if _are_units(cells)), None)


def _are_units(cells: set[str]) -> bool:
    """Whether cells are units under any name, or all end in one, as `Export (kWh)` does."""
    if any(re.fullmatch(rf"(?i)[kmg]wh?|wh|{_PER_ENERGY.pattern}", cell) for cell in cells):
        return True
    endings = (r"(?i)[(\[][kmg]wh?[)\]]$", _PER_ENERGY)
    return bool(cells) and any(all(re.search(end, cell) for cell in cells) for end in endings)


def _is_unit(text: str) -> bool:
    return bool(units_in(text) or currencies_in(text))


def refuse_other_units(rows: Rows, column: int, unit: str) -> None:
    """Raise InputError if some rows are in another unit, as a meter's reactive channel is."""
    name = rows.table.header.names[column]
    for text in rows.cells[column].texts.to_pylist():
        if text.lower() not in MISSING and units_in(text) != {unit}:
            raise rows.table.ask(
                f"the column {name} has rows in {text}, not {spelled(unit)}. Pick rows of one "
                "unit of power or energy with --where."
            )


def unit_label(
    header: Header, column: int, cells: Iterable[str] | None = None, titles: bool = True
) -> str:
    """A column's label, with what a column of units or a title adds if it has no unit itself.

    `cells` are those of the column of units, by default its first. Several units are all added.
    """
    label = header.label(column)
    if units_in(label) or "kwh" in key_of(label):
        return label
    if cells is None:
        cells = () if (of_units := units_column(header)) is None else header.sample(of_units)
    found = {*filter(_is_unit, set(cells))}
    for row in header.above if titles and not found else ():
        title = " ".join(row)
        found |= {*_PER_ENERGY.findall(title)}
        named = _UNIT_IN_TITLE.search(title)
        if named and _is_unit(named[2]) and key_of(named[1] or "") in header.keys[column]:
            found.add(named[2])
    if currencies_in(label):  # then a bare kWh is another column's unit
        found = {*filter(is_per_energy, found)}
    return f"{label} ({' or '.join(sorted(found))})" if found else label


def unit_of(table: Table, column: int, is_quantile: bool) -> str:
    """A column's unit of power or energy, as a key of MEGAWATTS.

    Raises InputError if the file and --unit give none, or if the header contradicts --unit.
    """
    header, stated = table.header, table.options.unit
    label = unit_label(header, column, titles=not stated)
    if not (is_quantile or units_in(label)) and (other := _OTHER_UNIT.search(label)):
        raise table.ask(
            f"{label!r} is in {other[0]}, which is no unit of output. Convert it, or choose "
            "another with --column."
        )
    if _SCALED.search(label) and not stated:
        raise table.ask(
            f"the unit of {label!r} is not understood. Give it with --unit, and any factor as in "
            f'--column "1000 * {header.shown(column)}".',
            unit="MW",
        )
    units = set() if _SCALED.search(label) else units_in(label)
    if stated and units and stated.lower() not in units:
        raise table.error(
            f"{label!r} is given in {' and in '.join(sorted({*units, stated.lower()}))}. Correct "
            "whichever is wrong, the header or --unit."
        )
    if stated or len(units) == 1:
        return (stated or units.pop()).lower()
    gridstatus = header.find("Interval End", "interval_end_utc") and "wind" in header.words(column)
    # Solar vendors give their estimates in kW for some sites and in MW for others.
    if not units and (gridstatus or (is_quantile and "estimate" not in header.keys[column])):
        table.note("The header names no unit, so MW was assumed; see --unit.")
        return "mw"
    raise table.ask(
        f"{label!r} has {'several units' if units else 'no unit'}. If it is the output, name one "
        "such as kW, MW, kWh or MWh with --unit; if not, choose another with --column.",
        unit=min(units, default="MW"),
    )


def spelled(unit: str) -> str:
    return unit.upper().replace("K", "k").replace("H", "h")


def currencies_in(text: str) -> set[str]:
    """The ISO codes that a text could mean: one for `EUR`, several for `$`, none for most."""
    words = words_of(text) | {code.lower() for code in re.findall("[A-Z]{3,}", text)}
    words |= {*re.findall(r"[^\W\d_]+|\S", text.lower())}
    named = [codes for name, codes in _NAMES.items() if name in words]
    signs = [codes for sign, codes in _SIGNS.items() if sign in text]
    places = re.findall(r"(?i:(\w+|¢)\.? ?/ ?[kmg]wh)|[(\[](Ft|TL)[)\]]", text)
    placed = [(_ABBREVIATIONS | _HUNDREDTHS).get("".join(word).lower(), set()) for word in places]
    return set().union(*named or signs or placed)


def fits_currency(text: str, market: Market) -> bool:
    """Whether the text names the market's currency, or none."""
    return market.currency_code in (currencies_in(text) or {market.currency_code})


def is_per_energy(label: str) -> bool:
    return bool(_PER_ENERGY.search(label))


def price_scale(
    table: Table, column: int, market: Market, cells: Iterable[str] | None = None
) -> float | None:
    """The factor that turns a column's prices into the market's currency per MWh.

    None if neither the file nor --unit names a unit of energy. `cells` are as for `unit_label`.
    Raises InputError for another currency, for a unit that is not understood, and for a header
    that contradicts --unit.
    """
    stated = table.options.unit if "/" in table.options.given().get("unit", "") else None
    label = unit_label(table.header, column, cells, titles=not stated)
    require_currency(table, [label, stated or ""], market)
    own, said = _scale(label, market), _scale(stated or "", market)
    if math.isnan(said or own or 1):
        raise table.ask(
            f"the unit of {stated or label!r} is not understood. Give it with --unit, such as "
            f"{market.currency_code}/MWh or ct/kWh, or pick the rows of one unit with --where.",
            unit=f"{market.currency_code}/MWh",
        )
    if own and said and own != said and not math.isnan(own):
        raise table.error(f"{label!r} is not in {stated}. Correct whichever is wrong.")
    return said or own


def require_currency(table: Table, texts: Iterable[str], market: Market) -> None:
    """Raise InputError if any of the texts names another currency than the market's."""
    if foreign := [text for text in texts if not fits_currency(text, market)]:
        raise table.error(
            f"{foreign[0]!r} is not in {market.currency_code}, the currency of the market "
            f"{market.name}. Check --market and --column, or convert the prices."
        )


def _scale(text: str, market: Market) -> float | None:
    """The factor of the price unit in a text: None if it has none, NaN if it is not understood."""
    code, scales = market.currency_code, set()
    for word, per, prefix in _BEFORE_ENERGY.findall(text):
        bare = re.sub(r"[€$£]|^(euro?|us|price)", "", word.lower())
        is_small = code in _HUNDREDTHS.get(bare, ())
        is_known = is_small or bare in _NO_CURRENCY or code in currencies_in(f"{word}/MWh")
        is_known = is_known or word.lower().endswith(("price", code.lower()))
        # In `price_north_mwh`, the word before the energy need not be a currency.
        if not is_known and (per == "/" or prefix.lower() == "k"):
            return math.nan
        worth = 0.01 if is_small or _IN_CENTS.search(text) else 1
        scales.add(worth / MEGAWATTS[f"{prefix.lower()}wh"])
    if scales:
        return scales.pop() if len(scales) == 1 else math.nan
    for money, per in re.findall(r"([^\s(\[/]+) ?/ ?([^\s)\]]+)", text):
        if per.lower() != "mw" and (currencies_in(f"{money}/MWh") or not per.isascii()):
            return math.nan
    return math.nan if _IN_CENTS.search(text) else None
