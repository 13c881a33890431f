"""The real-time price as the day-ahead price plus a spread that grows with it."""

from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats
from tasks.forecast.calibration.regression import Pooling
from tasks.forecast.history.series import hourly_means
from tasks.forecast.history.timeline import Timeline

_HALF_LIFE_DAYS = 180
_SCEPTICISM_DAYS = 20
_LARGEST_COUNTED = 2.0
_PROOF_HALF_LIFE_DAYS = 365
_LARGEST_PROOF = 5.0
_BANDS = (1, 5, 12)
_SPIKE_LEVEL = 0.9


@dataclass(frozen=True, eq=False)
class Spread:
    """Real-time less day-ahead, as a share of the day-ahead price's size, at least `floor`."""

    floor: float
    history: Floats
    expected: Floats
    """The mean to expect in each delivery hour, already shrunk."""

    @classmethod
    def between(
        cls, da_price: Floats, rt_price: Floats, timeline: Timeline, shrinkage: float | None
    ) -> "Spread":
        """`shrinkage` is the share of the mean to remove; None learns it from the history."""
        # Two digits, so that past spreads, and with them the week's SARIMA fit, seldom change.
        floor = max(float(f"{0.5 * np.nanmedian(np.abs(da_price)):.2g}"), 1.0)
        history = (rt_price - da_price) / np.hypot(da_price, floor)
        by_day, days = history[timeline.slots], np.isfinite(history).sum() / 24
        if shrinkage is None:
            means = _proven_means(by_day, timeline.recency(_PROOF_HALF_LIFE_DAYS))
        else:
            # One storm would otherwise decide every offer for a year.
            counted = by_day.clip(-_LARGEST_COUNTED, _LARGEST_COUNTED)
            means = hourly_means(counted, timeline.recency(_HALF_LIFE_DAYS))
            means = (1 - shrinkage) * means @ Pooling(2, 0.3).weights.T
        expected = means * days / (days + _SCEPTICISM_DAYS)
        return cls(floor, history, expected[timeline.clock[timeline.delivery]])

    def rt_price(self, da_price: Floats, relative: Floats, probability: Floats) -> Floats:
        """Paths of shape (scenarios, hours) whose mean spread is the expected one.

        The mean of simulated spreads hangs on a few spikes, whose size is the least known thing
        about them. So the spikes are resized to meet it, and only the remainder shifts all paths.
        """
        size = np.hypot(da_price, self.floor)
        spread, target = relative * size, self.expected * (probability @ size)
        spikes = np.maximum(spread - np.quantile(spread, _SPIKE_LEVEL, axis=0), 0)
        growth = (target - probability @ spread) / np.maximum(probability @ spikes, 1e-12)
        resized = spread + growth.clip(-0.6, 1.0) * spikes
        return da_price + resized + (target - probability @ resized)


def _proven_means(by_day: Floats, recency: Floats) -> Floats:
    """(24,): each hour's mean spread, as far as it has held from week to week.

    The daily profile is split into cosine waves. Each band of waves, from the day's level to
    hour-by-hour detail, is shrunk by James-Stein: by its sampling variance over its square. Weeks
    are the samples, so a mean that rests on a storm or two is dropped.
    """
    weight = np.isfinite(by_day) * recency[:, None]
    share = weight / np.maximum(weight.sum(axis=0), 1e-12)
    values = np.nan_to_num(by_day).clip(-_LARGEST_PROOF, _LARGEST_PROOF)
    means = (share * values).sum(axis=0)
    weeks = np.add.reduceat((share * (values - means))[::-1], np.arange(0, len(values), 7))
    waves = np.cos(np.pi / 24 * np.outer(np.arange(24), np.arange(24) + 0.5))
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    proven = np.zeros(24)
    for band in np.split(waves, _BANDS):
        signal, noise = band @ means, ((weeks @ band.T) ** 2).sum()
        # Few waves can be large by chance, so they need more proof: the level, two standard errors.
        doubt = (1 + 3 / len(band)) * noise / (signal @ signal + 1e-300)
        proven += max(1 - doubt, 0) * signal @ band
    return proven
