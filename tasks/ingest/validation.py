"""The gate between a layout and the warehouse: checks of each row, and of the file as a whole."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from schemas.inputs import Batch, Kind, Rejected
from schemas.tables.inputs import INPUT_TABLES, key_columns
from schemas.wording import counted
from tasks.ingest.layouts.layout import Draft
from tasks.ingest.tables.table import Refusal, Table

REMEDY = "correct the file, describe it with --time-format or --unit, or drop rows with --where"
_SMALLEST_SHARE = 1 / 300
"""Less than one row a day at a step of five minutes."""


def validate(draft: Draft) -> Batch:
    """The draft's sound rows. The others are refused, each with its reason."""
    frame = draft.frame
    if len(frame):
        frame = _without_repeats(draft, _within_schema(draft))
    return Batch(draft.kind, draft.rule, frame.reset_index(drop=True))


def _within_schema(draft: Draft) -> pd.DataFrame:
    try:
        return INPUT_TABLES[draft.kind].validate(draft.frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases
        if failures["index"].isna().any():
            raise  # a wrong column or type is the layout's fault, not the file's
    for reason, failed in failures.groupby("check")["index"]:
        draft.rows.refuse(failed.to_numpy(int), str(reason))
    return draft.frame.drop(index=failures["index"].unique().astype(int))


def _without_repeats(draft: Draft, frame: pd.DataFrame) -> pd.DataFrame:
    """Keep one of several equal rows, and reject all rows that disagree about an interval."""
    key = key_columns(draft.kind)
    if not _may_repeat(frame, key):
        return frame
    frame = frame.drop_duplicates([column for column in frame if column != "node_name"])
    disputed = frame.duplicated(key, keep=False)
    draft.rows.refuse(
        frame.index[disputed].to_numpy(), "another row gives this interval another value"
    )
    return frame[~disputed]


def _may_repeat(frame: pd.DataFrame, key: list[str]) -> bool:
    """Whether two keys have the same hash, which is much quicker than comparing the keys."""
    mixed = np.zeros(len(frame), dtype=np.int64)
    for name in key:
        column = frame[name].array
        values = (
            column.codes if isinstance(column, pd.Categorical) else getattr(column, "asi8", column)
        )
        values = np.asarray(values)
        mixed = mixed * 1_000_000_007 + (values.view(np.int64) if values.dtype == float else values)
    return len(pd.unique(mixed)) < len(frame)


@dataclass
class Tally:
    """One file's rejected rows and the holes in its series, which show if it was misunderstood.

    Rows that only lack a value are gaps, not faults.
    """

    table: Table
    _faulty_lines: list[int] = field(default_factory=list)
    _first: Refusal | None = None
    _gaps: int = 0
    _has_prices: bool = False
    _spans: list[pd.DataFrame] = field(default_factory=list)

    def add(self, batch: Batch) -> None:
        """Record the time that each series of a batch covers."""
        if batch.kind not in (Kind.PRICE, Kind.WIND, Kind.FORECAST):
            return
        rows = batch.rows
        self._has_prices |= batch.kind is Kind.PRICE
        key = [name for name in ("node", "stage", "series", "quantile") if name in rows]
        start = rows["interval_start"].array.asi8 / 60e6
        timed = rows[[*key, "minutes"]].assign(start=start, end=start + rows["minutes"])
        spans = timed.groupby(key, observed=True).agg(
            start=("start", "min"),
            end=("end", "max"),
            minutes=("minutes", "sum"),
            rows=("minutes", "size"),
        )
        self._spans.append(spans.set_axis(spans.index.to_flat_index().map(str)))

    def take_rejected(self) -> Rejected:
        """The refusals so far, one for each row, which the table then forgets."""
        refusals = self.table.refusals
        frame = pd.DataFrame([vars(refusal) for refusal in refusals])
        frame = frame[~(frame["is_gap"] & frame["line"].isin(self.table.spare_lines))]
        frame = frame.sort_values(["line", "is_gap"], kind="stable")
        frame = frame.drop_duplicates(["line", "content"])
        gaps = frame.pop("is_gap")
        self._faulty_lines += frame["line"][~gaps].tolist()
        self._gaps += int(gaps.sum())
        if self._first is None and not gaps.all():
            self._first = refusals[gaps.idxmin()]
        refusals.clear()
        return Rejected(frame.reset_index(drop=True))

    def judge(self) -> None:
        """Refuse a file whose faults are most of its rows, or leave holes at regular distances.

        Then the other rows have probably been misread too. Other holes get a note.
        """
        table, faults, holes = self.table, len(self._faulty_lines), self._holes()
        is_most = 2 * faults > table.rows_seen - self._gaps
        if self._first and (is_most or (4 * holes >= faults and self._are_regular())):
            raise table.ask(
                f"{self._first.reason}. {faults:,} of {table.rows_seen:,} rows were rejected"
                f"{'' if is_most else ', at regular distances'}, so none was loaded; {REMEDY}.",
                self._first.line,
            )
        if holes and not faults + self._gaps:
            remedy = " If it leaves out prices that repeat, give --max-gap." * self._has_prices
            table.note(f"It has no row for {counted(holes, 'interval')} inside its span.{remedy}")

    def _holes(self) -> int:
        if not self._spans:
            return 0
        totals = {"start": "min", "end": "max", "minutes": "sum", "rows": "sum"}
        spans = pd.concat(self._spans).groupby(level=0).agg(totals)
        lacking = (spans["end"] - spans["start"] - spans["minutes"]).clip(lower=0)
        return round((lacking * spans["rows"] / spans["minutes"]).sum())

    def _are_regular(self) -> bool:
        """Whether runs of faults recur at one distance through at least half of the file."""
        lines, rows = np.unique(self._faulty_lines), self.table.rows_seen
        distances = pd.Series(np.diff(lines[np.diff(lines, prepend=-1) > 1]))
        if len(distances) < 2 or len(lines) < _SMALLEST_SHARE * rows:
            return False
        usual = distances[distances == distances.mode()[0]]
        return len(usual) >= 0.8 * len(distances) and usual.sum() + usual.iloc[0] >= rows / 2
