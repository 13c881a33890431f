"""The gate between a layout and the warehouse: Pandera's checks, then repeated keys."""

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from schemas.inputs import Batch
from schemas.tables.inputs import INPUT_TABLES, key_columns
from tasks.ingest.layouts.layout import Draft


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
    """One of several equal rows, and none of several that disagree."""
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
    """A hash of the keys, several times quicker than comparing them, clears nearly every file."""
    mixed = np.zeros(len(frame), dtype=np.int64)
    for name in key:
        column = frame[name].array
        values = (
            column.codes if isinstance(column, pd.Categorical) else getattr(column, "asi8", column)
        )
        values = np.asarray(values)
        mixed = mixed * 1_000_000_007 + (values.view(np.int64) if values.dtype == float else values)
    return len(pd.unique(mixed)) < len(frame)
