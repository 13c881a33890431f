"""Turning stored rows of `offers` into `Offer` records."""

import pandas as pd

from schemas.errors import ModelError
from schemas.offers import Offer, Step
from schemas.records.runs import AssetDay


def offers_from_rows(rows: pd.DataFrame, asset: AssetDay) -> dict[str, Offer]:
    """One day's rows of `offers`, by strategy."""
    steps: dict[str, dict[pd.Timestamp, list[Step]]] = {}
    for row in rows.sort_values(["interval_start", "step"]).itertuples():
        step = Step(None if pd.isna(row.price) else row.price, row.mw)
        steps.setdefault(row.strategy, {}).setdefault(row.interval_start, []).append(step)
    starts = list(asset.day.intervals)
    for name, by_start in steps.items():
        if list(by_start) != starts:
            raise ModelError(
                f"{asset}: the stored offers of {name!r} do not cover the day's"
                f" {len(starts)} intervals. Run the day again."
            )
    return {name: Offer(tuple(map(tuple, by_start.values()))) for name, by_start in steps.items()}
