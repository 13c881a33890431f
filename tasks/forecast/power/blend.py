"""Several forecasts of a farm's output, combined by their errors on past days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from schemas.scenarios import Floats
from tasks.forecast.calibration.unfitted import all_quantiles
from tasks.forecast.history.coverage import bridge
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.power.fallback import forecast_quantile

RECORD_HALF_LIFE_DAYS = 60
_PRIOR_HOURS = 72
"""Until the record is longer than this, sources count about equally and as they stand."""


@dataclass(frozen=True, eq=False)
class Source:
    """One forecast of output in MW. Arrays follow a timeline, and are NaN where it has none."""

    kind: str
    """`vendor`, `weather` or `blend`."""
    name: str
    central: Floats
    """Each hour's median or mean, as it was forecast for that hour's own day."""
    quantiles: Floats | None = None
    """(LEVELS, delivery hours); None for a point forecast."""
    interval: tuple[Floats, Floats] | None = None
    """Each hour's 10% and 90% quantiles, if the past ones are on record."""

    def scaled(self, factor: float) -> "Source":
        quantiles = None if self.quantiles is None else factor * self.quantiles
        interval = self.interval and (factor * self.interval[0], factor * self.interval[1])
        return replace(self, central=factor * self.central, quantiles=quantiles, interval=interval)


def vendor_source(name: str, table: pd.DataFrame, timeline: Timeline, bridge_hours: int) -> Source:
    """From an hourly table with a column for each quantile level."""
    low, median, high = (
        bridge(forecast_quantile(table, timeline.hours, level), bridge_hours)
        for level in (0.1, 0.5, 0.9)
    )
    if table.shape[1] < 2:
        return Source("vendor", name, median)
    levels, hours = np.sort(table.columns.to_numpy(dtype=float)), timeline.hours[timeline.delivery]
    day = table.reindex(hours)
    mw = pd.DataFrame({level: forecast_quantile(day, hours, level) for level in levels})
    mw = mw.interpolate(limit_direction="both").to_numpy()
    return Source(
        "vendor", name, median, all_quantiles(levels.clip(1e-4, 1 - 1e-4), mw), (low, high)
    )


def blend(sources: Sequence[Source], output: Floats, timeline: Timeline) -> tuple[Source, Floats]:
    """The sources' weighted mean, and the weights, which are at least 0 and sum to 1.

    They are the weights with the least squared error on recent days' `output`, in MW. Each source
    is first brought to the farm's mean output, so that a biased one is not mistaken for a poor
    one. An hour that a source lacks rests on the others. A single source is left as it is.
    """
    if len(sources) == 1:
        return sources[0], np.ones(1)
    recency = timeline.recency(RECORD_HALF_LIFE_DAYS)[timeline.day]
    sources = [each.scaled(_bias_factor(each.central, output, recency)) for each in sources]
    centrals = np.array([each.central for each in sources])
    weights = _weights(centrals - output, recency)
    central, day = _mean(centrals, weights), timeline.delivery
    quantiles = interval = None
    if stating := [n for n, each in enumerate(sources) if each.quantiles is not None]:
        spreads = np.array([sources[n].quantiles for n in stating]) - centrals[stating, None, day]
        quantiles = central[day] + _mean(spreads, weights[stating])
    if stating := [n for n, each in enumerate(sources) if each.interval]:
        spreads = np.array([sources[n].interval for n in stating]) - centrals[stating, None]
        low, high = central + _mean(spreads, weights[stating])
        interval = low, high
    return Source("blend", "blend", central, quantiles, interval), weights


def recorded_errors(
    forecasts: Sequence[Source], weights: Floats, output: Floats, timeline: Timeline
) -> dict[str, float]:
    """The diagnostics behind the view `forecast_sources`. The first `forecasts` have `weights`.

    Errors are absolute and in MW, on those hours of the last 90 days that all of them forecast.
    """
    errors = np.abs(np.array([each.central for each in forecasts]) - output)
    common = np.isfinite(errors).all(axis=0) & (timeline.day >= timeline.days - 91)
    names = [f"{each.kind}:{each.name}" for each in forecasts]
    record = {f"weight:{name}": float(w) for name, w in zip(names, weights, strict=False)}
    if common.any():
        means = errors[:, common].mean(axis=1)
        record |= {f"error_mw:{name}": float(e) for name, e in zip(names, means, strict=True)}
    return record | {"compared_days": float(common.sum() / 24)}


def _bias_factor(central: Floats, output: Floats, recency: Floats) -> float:
    known = np.isfinite(central - output)
    if not central[known].any():
        return 1.0
    prior = _PRIOR_HOURS * central[known].mean()
    return float(
        (recency[known] @ output[known] + prior) / (recency[known] @ central[known] + prior)
    )


def _weights(errors: Floats, recency: Floats) -> Floats:
    """Least squares on the simplex. Its solution is that of `nnls` with one more row, rescaled.

    A ridge penalty evens the weights out, and is larger for a source with a short record.
    """
    known = np.isfinite(errors)
    common = known.all(axis=0)
    rows = errors[:, common] * np.sqrt(recency[common])
    rows /= np.sqrt((errors[:, common] ** 2).sum() / max(rows.size, 1)) + 1e-12
    penalties = _PRIOR_HOURS / 3 * (1 + 240 / (known.sum(axis=1) + 24))
    system = np.vstack([rows.T, np.diag(np.sqrt(penalties)), np.ones(len(errors))])
    weights = nnls(system, np.append(np.zeros(len(system) - 1), 1))[0]
    return np.asarray(weights / weights.sum())


def _mean(values: Floats, weights: Floats) -> Floats:
    """The weighted mean along the first axis, skipping NaN. A weight of 0 is a last resort."""
    shares = np.isfinite(values) * (weights + 1e-9).reshape(-1, *[1] * (values.ndim - 1))
    total = shares.sum(axis=0)
    return np.asarray((shares * np.nan_to_num(values)).sum(axis=0) / np.where(total, total, np.nan))
