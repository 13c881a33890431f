"""Adds turbines up to a farm. By default, an interval in which one is silent is left out."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.scenarios import Floats
from schemas.wording import counted
from tasks.ingest.layouts.own.labels import (
    TURBINE_WORDS,
    ask_which_rows,
    names_source,
    source_column,
    splitting_column,
)
from tasks.ingest.layouts.own.units import units_in
from tasks.ingest.layouts.own.values import OUTPUT_WORDS, Value
from tasks.ingest.tables.header import Header, words_of
from tasks.ingest.tables.rows import Rows
from tasks.ingest.tables.table import Table

_TOTALS = {"total", "sum", "farm", "all", "summe", "gesamt", "average", "mean", "plant", "park"}
_TOTALS |= {"site", "windfarm", "windpark"}
_OTHER_SIGNALS = {"speed", "windspeed", "direction", "temperature", "temp", "pitch", "rpm"}
_OTHER_SIGNALS |= {"reactive", "kvar", "kvarh", "mvar", "voltage", "frequency", "setpoint"}
_OTHER_SIGNALS |= {"received", "import", "consumption"}
_TURBINE_MARK = re.compile(r"[^\W_]*\d[^\W_]*|(?<![^\W_])[A-V](?![^\W_])")
"""What tells one turbine's column from the next: a word with a digit, or a single capital."""


class OneTurbine(InputError):
    """--sum found nothing to add within a file. Other files may hold the other turbines."""


def without_turbine(header: Header, column: int) -> str:
    """What a column's name shares with those of the other turbines, such as `# kW`."""
    return _TURBINE_MARK.sub("#", header.label(column))


def summed_columns(table: Table, values: list[Value], by_pattern: bool) -> Value:
    """One value from a column for each turbine. Their names must differ in the turbine alone."""
    header = table.header
    alike = defaultdict(list)
    for column in (value.column for value in values):
        alike["" if by_pattern else without_turbine(header, column)].append(column)
    groups = [alike[name] for name in alike if len(alike[name]) > 1 and _could_be_output(name)]
    unsure = [name for name in alike if "#" in name]
    if len(groups) != 1 or len(unsure) > 1:
        raise table.ask(
            f"--sum cannot tell which of {header.listed(v.column for v in values)} are the "
            'turbines. Name them with a pattern, such as --column "T* kW", or the one column of '
            "values if each turbine has rows of its own."
        )
    _refuse_strangers(table, [header.title(column) for column in groups[0]], "--column")
    if len({frozenset(units_in(header.label(column))) for column in groups[0]}) > 1:
        raise table.error(f"{header.listed(groups[0])} have different units. Narrow --column.")
    return Value(dict.fromkeys(groups[0], 1.0))


def turbines_of_rows(
    rows: Rows, key: list[int | None], labels: list[int], values: list[Value]
) -> pd.Categorical | None:
    """Each row's turbine, if the rows are to be added up. `key` opens with a column of times."""
    table, column = rows.table, splitting_column(rows, key, labels)
    has_series = table.header.has("series")
    if column is None:
        # Turbines' stamps need not coincide. A meter, though, may be replaced midway.
        named = [c for c in labels if names_source(table.header, c) and not has_series]
        column = source_column(rows, labels if table.options.sum else named)
    if column is None:
        table.facts["turbine"] = _only_turbine(rows, labels)
        if table.options.sum and len(values[0].weights) == 1:
            raise OneTurbine(
                f"{table.content.name}: --sum finds nothing to add: one column of values, and no "
                "column that names turbines. Leave it out, or load all turbines' files together."
            )
        return None
    if not table.options.sum:
        raise several_turbines(rows, column)
    if (other := splitting_column(rows, [*key, column], labels)) is not None:
        raise ask_which_rows(rows, other)
    spellings: dict[str, str] = {}
    names = rows.identifiers(column).map(
        lambda name: spellings.setdefault(name.casefold(), name), na_action="ignore"
    )
    turbines = pd.Categorical(names)
    turbines[rows.cells[key[0] or 0].missing()] = np.nan  # a closing row of totals has no time
    turbines = turbines.remove_unused_categories()
    _refuse_strangers(
        table, [*turbines.categories], f'--where "{table.header.names[column]}!=NAME"'
    )
    return turbines


def several_turbines(rows: Rows, column: int) -> InputError:
    doubt = "" if names_source(rows.table.header, column) else " if they are parts of one farm"
    return ask_which_rows(rows, column, f", or add them up with --sum{doubt}")


def _only_turbine(rows: Rows, labels: list[int]) -> str:
    """The turbine that a title or a column says the whole file is of; empty if none does."""
    header = rows.table.header
    for row in header.above:
        if title := re.match(
            r"\W*turbine(?: name| id)? ?[:,;] ?(.+)", ",".join(row), re.IGNORECASE
        ):
            return title[1].strip(" ,")
    named = [column for column in labels if names_source(header, column)]
    return " ".join(rows.text(c, 0) for c in named if len(rows.cells[c].texts) == 1)


def _could_be_output(name: str) -> bool:
    """Whether a shared name suggests output. `#_avg` could as well be wind speeds."""
    words = words_of(name)
    return bool(units_in(name) or words & OUTPUT_WORDS or words <= TURBINE_WORDS)


def _refuse_strangers(table: Table, names: list[str], flag: str) -> None:
    """Refuse a total or another signal among turbines, by a word that not all names share."""
    shared = frozenset.intersection(*map(words_of, names or [""]))
    for words, what in ((_OTHER_SIGNALS, "another signal"), (_TOTALS, "the others' total")):
        found = [name for name in names if words_of(name) & words - shared]
        if 0 < len(found) < len(names):
            raise table.error(f"{found[0]!r} looks like {what}. Leave it out with {flag}.")


def farm_output(mw: Floats, names: list[str], silent: str | None) -> tuple[Floats, list[str]]:
    """Each interval's total over the turbines, and notes for the user.

    `mw` has a row for each interval and a column for each of `names`, with NaN where a turbine is
    silent. That makes the total NaN, unless `silent` is `zero` or `scale`. Scaling gives a silent
    turbine the share of the total that it has when all report. An interval in which all are silent
    is always NaN.
    """
    reports = ~np.isnan(mw)
    whole, total = reports.all(axis=1), np.nansum(mw, axis=1)
    partial = reports.any(axis=1) & ~whole
    if silent == "scale":
        shares = mw[whole].sum(axis=0)
        shares = shares if (shares > 0).all() else np.ones(len(names))
        total[partial] *= shares.sum() / (reports[partial] @ shares)
    total[~(whole | partial if silent else whole)] = np.nan
    if not partial.any():
        return total, []
    outcome = {
        None: "They were left out, so their hours are incomplete. To keep them, give "
        "--silent-turbines zero or --silent-turbines scale.",
        "zero": "It was taken to have produced nothing.",
        "scale": "Its output was scaled from the others'.",
    }
    return total, [
        f"In {counted(int(partial.sum()), 'interval')} of {len(mw):,} a turbine did not report "
        f"(most often {names[reports.sum(axis=0).argmin()]}). {outcome[silent]}"
    ]


def add_up(
    frame: pd.DataFrame, turbines: Mapping[str, set[str]], is_forecast: bool, silent: str | None
) -> tuple[pd.DataFrame, pd.Index, list[str]]:
    """The sums of a batch's rows over its extra column `turbine`, for each series' `turbines`.

    Also returns the rows that contradict another of the same turbine, and notes for the user.
    """
    key = [name for name in frame if name not in ("mw", "turbine", "issued_at")]
    key += ["issued_at"] * is_forecast
    frame = frame.drop_duplicates([*key, "turbine", "mw"])
    disputed = frame.duplicated([*key, "turbine"], keep=False)
    rejected, frame = frame.index[disputed], frame[~disputed]
    intervals = frame.groupby(key, observed=True, dropna=False)
    frame = frame.assign(issued_at=intervals["issued_at"].transform("max"))
    names = sorted(set().union(*turbines.values()))
    notes = [f"Added up {counted(len(names), 'turbine')}: {', '.join(names[:30])}."]
    interval, totals = intervals.ngroup().to_numpy(), np.full(len(frame), np.nan)
    for series, own in frame.groupby("series", observed=True).indices.items():
        names, places = sorted(turbines[series]), pd.factorize(interval[own])[0]
        mw = np.full((places.max() + 1, len(names)), np.nan)
        mw[places, pd.Index(names).get_indexer(frame["turbine"].iloc[own])] = frame["mw"].iloc[own]
        total, remarks = farm_output(mw, names, silent)
        totals[own], notes = total[places], notes + remarks
    sums = frame.assign(mw=totals).dropna(subset="mw").drop_duplicates(key)
    return sums.drop(columns="turbine"), rejected, notes
