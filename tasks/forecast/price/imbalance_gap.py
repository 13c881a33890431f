"""The gap between the two imbalance prices of a market that publishes both, given a path's prices.

A non-negative regression gives the mean gap at a spread and a price level. Each path multiplies
that by the ratios of gap to mean on a past day, which bring the intervals with no gap at all.
"""

from dataclasses import dataclass

import numpy as np

from schemas.history import FarmHistory
from schemas.scenarios import Floats
from tasks.forecast.history.timeline import Timeline

_DAYS = 364
_HALF_LIFE_DAYS = 60
_KNOT_LEVELS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
_LARGEST_RATIO_LEVEL = 0.998


@dataclass(frozen=True, eq=False)
class ImbalanceGap:
    knots: Floats
    """The spreads between which the mean gap is linear."""
    coefficients: Floats
    """The part of the mean gap at each knot, then one for each of `_linear_terms`."""
    ratios: Floats
    """(days, delivery intervals), ending with the delivery day: NaN where unknown."""

    @classmethod
    def fit(cls, history: FarmHistory) -> "ImbalanceGap | None":
        """None if the market has one imbalance price, or has had no gap in the last year."""
        from scipy.optimize import nnls  # slow to load

        if history.imbalance_gap is None or history.imbalance_gap.empty:
            return None
        timeline = Timeline.covering(history.day, history.imbalance_gap, _DAYS)
        series = history.imbalance_gap.clip(lower=0), history.da_price, history.rt_price
        by_hour = np.array([timeline.align_intervals(each) for each in series])
        by_hour[:, timeline.delivery] = np.nan
        known = np.isfinite(by_hour).all(axis=0)
        gap, da_price, rt_price = by_hour[:, known]
        if not gap.any():
            return None
        spread = rt_price - da_price
        knots = np.unique([0, *np.quantile(spread, _KNOT_LEVELS)])
        at_knots = [np.interp(spread, knots, unit) for unit in np.eye(len(knots))]
        terms = np.column_stack([*at_knots, *_linear_terms(da_price, rt_price)])
        recency = timeline.recency(_HALF_LIFE_DAYS)[timeline.day[np.nonzero(known)[0]]]
        # Gaps scatter widely in a spike, which must not decide the gap at usual prices.
        weight = np.sqrt(recency) / (np.abs(spread) + np.abs(spread).mean() + 1)
        coefficients, _ = nnls(terms * weight[:, None], gap * weight)
        mean = terms @ coefficients
        ratio = np.divide(gap, mean, out=np.ones(len(gap)), where=mean > 1e-9)
        ratio = ratio.clip(max=np.quantile(ratio[gap > 0], _LARGEST_RATIO_LEVEL))
        ratios = np.full(known.shape, np.nan)
        ratios[known] = ratio / np.average(ratio, weights=recency)
        by_day = ratios[timeline.slots[:, timeline.clock[timeline.delivery]]]
        intervals = len(history.day.intervals)
        return cls(knots, coefficients, by_day.reshape(timeline.days, -1)[:, :intervals])

    def paths(self, da_price: Floats, rt_price: Floats, ratios: Floats) -> Floats:
        """Gaps of at least 0, per MWh. All arrays have the shape (paths, intervals)."""
        at_knots, slopes = np.split(self.coefficients, [len(self.knots)])
        mean = np.interp(rt_price - da_price, self.knots, at_knots)
        mean += np.tensordot(slopes, _linear_terms(da_price, rt_price), 1)
        return mean * np.nan_to_num(ratios, nan=1.0)


def _linear_terms(da_price: Floats, rt_price: Floats) -> list[Floats]:
    """A rule may tie the gap to the spread on either side, or to the price, as France's does."""
    spread = rt_price - da_price
    return [spread.clip(0), (-spread).clip(0), np.abs(rt_price)]
