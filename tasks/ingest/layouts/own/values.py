"""Chooses the columns of values, by --column or by their names, and the levels of quantiles."""

import re
from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats
from tasks.ingest.layouts.layout import POINT_FORECAST
from tasks.ingest.layouts.own.units import currencies_in, unit_label, units_in
from tasks.ingest.options import MEGAWATTS
from tasks.ingest.tables.header import Header, wildcards, words_of
from tasks.ingest.tables.rows import Mask, Rows
from tasks.ingest.tables.table import Table

OUTPUT_WORDS = {"power", "output", "generation", "production", "energy"}
OUTPUT_WORDS |= {"wind", "forecast", "value"}
_NOT_OUTPUT = {"speed", "direction", "capacity", "available", "rated", "reactive", "factor", "id"}
_NOT_OUTPUT |= {"curtailed", "curtailment", "setpoint", "limit", "quantile", "percentile", "lead"}
_NOT_OUTPUT |= {"horizon", "coal", "gas", "nuclear", "hydro", "oil", "temperature", "apparent"}
_NOT_OUTPUT |= {"min", "minimum", "max", "maximum", "std", "stddev", "deviation", "counter", "lost"}
_NOT_OUTPUT |= {"theoretical", "potential", "possible", "budget", "import", "installedcapacity"}
_NOT_OUTPUT |= {"auxiliary", "aux", "code", "availability", "count"}
_MINUTES = re.compile(r"(?<![^\W_])(5|10|15|30|60)[ _-]?min(?![a-z])", re.IGNORECASE)
_WEATHER_UNIT = re.compile(r"(?<![a-z])(m/s|ms|mps|mph|deg|dir|w/m.)(?![a-z])|°", re.IGNORECASE)
_PRICE_PARTS = {"congestion", "loss", "losses", "energy", "mcc", "mlc", "mec", "type", "forecast"}
_PRICE_PARTS |= {"revenue", "cost", "profit"}
_PRICE_WORDS = {"price", "prices", "lmp", "lbmp", "rrp", "prc", "preis", "prix", "precio"}
_BARE_STAGES = {"da", "rt", "dayahead", "realtime", "rtsurplus", "rtshortfall"}
_LEVEL = re.compile(
    r"(?<![a-z\d])(?:p|q|quantile)[ _]?(\d\d?(?:\.\d+)?)(?!\d)|^(\d\d?) ?%|^(0\.\d+)$"
    r"|(?:estimate|confidence|percentile)[ _]?(\d\d)$"
)
_OPERATOR = re.compile(r" *\+ *| +[-−] +")
_FACTOR = re.compile(r"(\d+(?:\.\d+)?) *\* +")


@dataclass(frozen=True)
class Value:
    """One quantity: a column, or a weighted sum of columns."""

    weights: dict[int, float]
    level: float | None = None
    """The quantile's level, if its name gives one."""
    stage: str | None = None
    """A price's stage, where the columns beside it settle that."""

    @property
    def column(self) -> int:
        return next(iter(self.weights))

    def describe(self, header: Header) -> str:
        terms = (
            f"{'-' if weight < 0 else '+'} {f'{abs(weight):g} * ' * (abs(weight) != 1)}"
            + header.names[column]
            for column, weight in self.weights.items()
        )
        return " ".join(terms).removeprefix("+ ")


def columns_of(values: list[Value]) -> list[int]:
    return [column for value in values for column in value.weights]


def blank_rows(rows: Rows, values: list[Value]) -> Mask:
    return np.all([rows.cells[column].missing() for column in columns_of(values)], axis=0)


def numbers_without_gaps(
    rows: Rows, columns: list[int], together: bool, required: bool = True
) -> dict[int, Floats]:
    """The columns' numbers, less those that --missing marks.

    Quantiles go `together`: a low one is often a true 0, so only a row of zeros is a gap.
    """
    given = rows.table.options.given()
    for column in columns if "unit" in given else ():  # the unit may follow each number
        rows = rows.respelled(column, f"(?i) ?\\Q{given['unit']}\\E$", "")
    numbers = np.array([rows.numbers(column, required) for column in columns])
    if (marker := rows.table.options.missing) is not None:
        gaps = numbers == marker
        gaps &= gaps.all(axis=0) if together and marker == 0 else True
        rows.refuse(gaps.any(axis=0), f"{marker:g} marks a gap (--missing)", is_gap=True)
        numbers[gaps] = np.nan
    return dict(zip(columns, numbers, strict=True))


def stated_values(table: Table, text: str, numeric: list[int]) -> list[Value]:
    """What --column means: a name, a sum of names, or a pattern with `*`."""
    header, levels = table.header, _column_levels(table.header, numeric)
    if weights := _weights(header, text.strip()):
        return [Value(weights, levels.get(*weights) if len(weights) == 1 else None)]
    fits = wildcards(text).fullmatch
    fitting = [
        c for c in numeric if "*" in text and (fits(header.label(c)) or fits(header.title(c)))
    ]
    quantiles = [column for column in fitting if column in levels]
    if len(quantiles) > 1:
        numbered = [column for column in levels if header.names[column].isdecimal()]
        return _quantiles(header, {c: levels[c] for c in sorted({*quantiles, *numbered})}, fitting)
    if fitting:
        return [Value({column: 1}) for column in fitting]
    for term in _OPERATOR.split(text):
        table.chosen(_FACTOR.sub("", term), "--column")
    return [Value({table.chosen(text, "--column"): 1})]


def is_price(header: Header, column: int) -> bool:
    named = header.words(column) & _PRICE_WORDS or header.keys[column] in _BARE_STAGES
    return bool(named or currencies_in(unit_label(header, column)))


def likely_prices(header: Header, numeric: list[int]) -> list[Value]:
    """The columns that are whole prices, not their congestion or loss parts."""
    priced = (column for column in numeric if is_price(header, column))
    return [Value({column: 1}) for column in priced if not header.words(column) & _PRICE_PARTS]


def likely_output(header: Header, numeric: list[int]) -> list[Value]:
    """The columns that could hold output: a set of quantiles, or the likeliest single ones."""
    numeric = [column for column in numeric if not is_price(header, column)]
    levels = _column_levels(header, numeric)
    if len(levels) > 1 or POINT_FORECAST in levels.values():
        return _quantiles(header, levels, numeric)
    possible = [
        column
        for column in numeric
        if not words_of(_MINUTES.sub(" ", header.label(column))) & _NOT_OUTPUT
        and (units_in(header.label(column)) or not _WEATHER_UNIT.search(header.label(column)))
    ]
    named = [c for c in possible if units_in(header.label(c)) or header.words(c) & OUTPUT_WORDS]
    if header.has("wind") or any("wind" in header.words(column) for column in named):
        named = [column for column in named if "solar" not in header.words(column)]
    return [Value({column: 1}, levels.get(column)) for column in named or possible]


def _quantiles(header: Header, levels: dict[int, float], beside: list[int]) -> list[Value]:
    """The quantiles as values. If they lack a median, the one point forecast beside them is it."""
    central = [column for column in beside if column not in levels and _is_central(header, column)]
    if POINT_FORECAST not in levels.values() and len(central) == 1:
        levels = levels | {central[0]: POINT_FORECAST}
    return [Value({column: 1}, level) for column, level in levels.items()]


def _is_central(header: Header, column: int) -> bool:
    """Whether a column beside quantiles is their point forecast."""
    words = header.words(column)
    named = words & {"forecast", "median", "mean", "point"} or words <= MEGAWATTS.keys()
    return (
        bool(named or header.keys[column].endswith(("estimate", "forecast")))
        and not words & _NOT_OUTPUT
    )


def _weights(header: Header, text: str) -> dict[int, float] | None:
    """A sum such as `up + down - 0.5 * spot`, if each term is one column.

    Names may hold dashes themselves, so the longest that fits is taken first.
    """
    operators = [*_OPERATOR.finditer(text)]
    for operator in [None, *reversed(operators)]:
        head, tail = (text[: operator.start()], text[operator.end() :]) if operator else (text, "")
        rest = _weights(header, tail) if operator else {}
        factor = _FACTOR.match(head)
        name = head[factor.end() :] if factor else head
        columns = [] if "*" in name[:-1] else header.named(name) or header.resembling(name)
        if rest is None or len(columns) != 1 or columns[0] in rest:
            continue
        if name.endswith("*") and "*" not in header.names[columns[0]]:
            continue
        if operator and "+" not in operator[0]:
            rest[next(iter(rest))] *= -1
        return {columns[0]: float(factor[1]) if factor else 1.0} | rest
    return None


def quantile_level(name: str) -> float | None:
    """The level in a name such as `p10`, `Q90 (MW)`, `q0.25`, `10%` or `0.9`."""
    match = _LEVEL.search(name.lower())
    if not match:
        return None
    level = float(next(filter(None, match.groups())))
    return level / 100 if level >= 1 else level


def _column_levels(header: Header, numeric: list[int]) -> dict[int, float]:
    """The level of each column that is a quantile. P1, P2 and P3 are turbines."""
    levels = {c: level for c in numeric if (level := quantile_level(header.names[c]))}
    numbered = {c: int(header.names[c]) / 100 for c in numeric if header.names[c].isdecimal()}
    if 0.5 in numbered.values() and abs(min(numbered.values()) + max(numbered.values()) - 1) < 1e-9:
        levels |= numbered
    for column, level in numbered.items():  # `10` between `q5` and `q15`
        if levels.get(column - 1, 1) < level < levels.get(column + 1, 0):
            levels[column] = level
    highest = max(levels.values(), default=1)
    are_turbines = {0.01, 0.02} <= set(levels.values()) and highest < 0.9
    are_turbines |= len(levels) > 2 and highest < 0.5
    return {} if are_turbines else dict(sorted(levels.items()))


def row_levels(rows: Rows, column: int) -> Floats:
    names = rows.names(column, spelling=lambda name: name.replace(",", "."))
    levels = [quantile_level(name) or quantile_level(f"p{name}") for name in names.categories]
    found = np.array([*levels, None], dtype=float)[names.codes]
    rows.refuse(np.isnan(found) & ~names.isna(), "is not a level such as 0.1 or p10", column)
    return found


def rising_levels(table: Table, levels: list[float | None], mw: list[Floats]) -> list[float | None]:
    """The levels, turned round where P90 means the output exceeded 90% of the time."""
    order = np.argsort(np.array(levels, dtype=float))
    if not np.nansum(mw[order[0]] - mw[order[-1]]) > 0:
        return levels
    table.note("The values fall as the level rises, so P90 was read as exceeded 90% of the time.")
    return [round(1 - (level or 0), 6) for level in levels]
