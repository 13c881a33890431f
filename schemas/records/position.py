"""What a desk really did on a day: the offer that it sent, its awards and its trades."""

from dataclasses import dataclass, replace

import numpy as np

from schemas.scenarios import Floats

MANUAL = "manual"
"""The strategy under which an offer that a person has edited is stored."""


@dataclass(frozen=True, eq=False)
class Position:
    """The arrays have one value for each of the day's intervals. Purchases are negative."""

    strategy: str
    """The strategy that was sent or, without a sent mark, the one to send."""
    is_sent: bool
    awarded_mw: Floats
    """What the auction cleared; NaN where no award was imported."""
    traded_mw: Floats
    """Other sales, as a mean over the interval."""
    trade_revenue: Floats
    battery: "Position | None" = None
    """The awards and trades of the battery beside a farm, which are imported under its own name."""

    @classmethod
    def simulated(cls, intervals: int) -> "Position":
        """The position of an offer that has neither awards nor trades."""
        return cls("", False, np.full(intervals, np.nan), *np.zeros((2, intervals)))

    def without_trades(self) -> "Position":
        none, battery = np.zeros(len(self.traded_mw)), self.battery
        battery = battery and battery.without_trades()
        return replace(self, traded_mw=none, trade_revenue=none, battery=battery)

    @property
    def is_awarded(self) -> np.ndarray:
        return ~np.isnan(self.awarded_mw)

    def sold_mw(self, simulated_mw: Floats) -> Floats:
        """The awards, and the simulated clearing where there is none."""
        return np.where(self.is_awarded, self.awarded_mw, simulated_mw)

    def lacks_award(self, simulated_mw: Floats) -> np.ndarray:
        """Where an awarded day's file was silent, although the offer would have cleared."""
        return self.is_awarded.any() & ~self.is_awarded & (simulated_mw != 0)
