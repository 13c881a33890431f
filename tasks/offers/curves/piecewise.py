"""A farm's profit as a function of the MW in its offer's steps, derived from its `Tariff`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schemas.scenarios import Floats
from tasks.offers.model.plant import Bools, Ints, PathProfit, Planes
from tasks.offers.profit import Tariff


@dataclass(frozen=True, eq=False)
class Impact:
    """The quadratic part of the cost of price impact: `weight`·sold².

    From `flat_from` to `flat_to` MW, curtailment holds the imbalance still and the cost is linear.
    Where nothing sells, that stretch covers every offer.
    """

    weight: float
    flat_from: Floats
    flat_to: Floats

    def cost(self, sold: Floats) -> Floats:
        entered, left = np.maximum(sold - self.flat_from, 0), np.maximum(sold - self.flat_to, 0)
        return self.weight * (sold**2 - entered**2 + left**2)

    def rate(self, sold: Floats) -> Floats:
        held = np.clip(sold, self.flat_from, self.flat_to) - self.flat_from
        return 2 * self.weight * (sold - held)

    def sale_at(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        sold = rate / (2 * self.weight)
        return sold + (self.flat_to - self.flat_from) * (sold > self.flat_from)


@dataclass(frozen=True, eq=False)
class CurveProfit(PathProfit):
    """In each period, profit = base + slope·sold − bend·(sold − kink)⁺ − impact(sold).

    Here sold = mw[step]. The arrays have shape (paths, periods), but a quantity offer has one row
    of `step` for all paths, and `limits` holds the least and the most MW of each period.
    """

    probability: Floats
    base: Floats
    step: Ints
    slope: Floats
    kink: Floats
    bend: Floats
    impact: Impact | None
    limits: tuple[Floats, Floats]

    @classmethod
    def of(
        cls,
        tariff: Tariff,
        probability: Floats,
        wind_mw: Floats,
        step: Ints,
        sells: Bools,
        limits: tuple[Floats, Floats],
    ) -> "CurveProfit":
        """`sells` says where the day-ahead price reaches the offer's first step."""
        unsold = tariff.cash_flows(np.zeros(1), tariff.produced_mw(0.0, wind_mw))
        # Up to the wind, one more MWh sold comes out of the surplus. If the farm was holding output
        # back it produces that MWh, and if it stays stopped it buys it. Beyond the wind it buys it.
        given_up, wanted = tariff.surplus_value, tariff.wanted_imbalance_mw()
        if tariff.economics.curtail:
            held_back = np.where(wanted < 0, tariff.shortfall_cost, -tariff.output_value)
            given_up = np.where(wanted > 0, given_up, held_back)
        slope, impact, most = tariff.hours * (tariff.da_price - given_up), None, limits[1]
        if weight := tariff.rule.price_impact * tariff.hours**2:
            slope += 2 * weight * unsold.produced_mw
            start, end = np.maximum(-wanted, 0) * sells, np.maximum(wind_mw - wanted, 0)
            impact = Impact(weight, start, np.where(sells, np.maximum(start, end), most))
        bend = tariff.hours * (tariff.shortfall_cost - given_up) * (sells & (wind_mw < most))
        kink = np.clip(wind_mw, 0, most)
        return cls(probability, unsold.profit, step, slope * sells, kink, bend, impact, limits)

    def __post_init__(self) -> None:
        # A farm that must deliver what it sold can gain from a shortfall at a negative price.
        object.__setattr__(self, "is_concave", bool(self.bend.min() >= 0))
        object.__setattr__(self, "is_curved", self.impact is not None)

    @cached_property
    def is_kinked(self) -> bool:
        return bool(self.bend.any())

    def sold(self, mw: Floats) -> Floats:
        """The MW sold, with the shape of `step`."""
        return mw.astype(self.slope.dtype)[self.step]

    def gain(self, sold: Floats) -> Floats:
        """What selling adds on each path in each period. `sold` may have leading axes."""
        gain = self.slope * sold - self.bend * np.maximum(sold - self.kink, 0)
        return gain - self.impact.cost(sold) if self.impact else gain

    def rate(self, sold: Floats) -> Floats:
        """What one more MW sold would add on each path in each period."""
        rate = self.slope - self.bend * (sold >= self.kink) if self.is_kinked else self.slope
        return rate - self.impact.rate(sold) if self.impact else rate

    def at(self, decision: Floats) -> Floats:
        return self.at_with_rates(decision)[0]

    def at_with_rates(self, mw: Floats) -> tuple[Floats, Floats]:
        """Each path's profit, and `rate`. Most of a day's solving time is spent here."""
        sold, rate, total = self.sold(mw), self.slope, self.unsold
        if self.is_kinked:
            bent = self.bend * (sold >= self.kink)
            total = total + np.einsum("st,st->s", bent, self.kink)
            rate = np.subtract(rate, bent, out=bent)
        total = total + (rate @ sold[0] if len(sold) == 1 else np.einsum("st,st->s", rate, sold))
        if self.impact:
            return total - self.impact.cost(sold).sum(axis=1), rate - self.impact.rate(sold)
        return total, rate

    def planes(self, decision: Floats, paths: Ints | slice = slice(None)) -> Planes:
        step = self.step if len(self.step) == 1 else self.step[paths]
        sold, intercept, slope = decision[step], self.base[paths], self.slope[paths]
        if self.is_kinked:
            bent = self.bend[paths] * (sold > self.kink[paths])
            intercept, slope = intercept + bent * self.kink[paths], slope - bent
        if whole := self.impact:
            impact = Impact(whole.weight, whole.flat_from[paths], whole.flat_to[paths])
            intercept = intercept + impact.rate(sold) * sold - impact.cost(sold)
            slope = slope - impact.rate(sold)
        return Planes(intercept, step, slope)

    @cached_property
    def unsold(self) -> Floats:
        """Each path's profit if nothing is sold day-ahead."""
        return self.base.sum(axis=1)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Each path's profit under the offer that suits it least, and under its own best."""
        hull, (least, most) = self.envelope, self.limits
        if self.impact:
            low, high = map(self.impact.sale_at, (hull.slope - hull.bend, hull.slope))
        else:
            low, high = (hull.slope > hull.bend) * most, (hull.slope > 0) * most
        best = hull.gain(np.clip(self.kink, low, high).clip(least, most))
        worst = np.minimum(self.gain(least), self.gain(most))
        if not self.is_concave:
            worst = np.minimum(worst, self.gain(self.kink))
        return self.unsold + worst.sum(axis=1), self.unsold + best.sum(axis=1)

    @property
    def envelope(self) -> "CurveProfit":
        """The profit itself if it is concave, and otherwise with chords over its convex kinks."""
        if self.is_concave:
            return self
        beyond = 1 - self.kink / np.maximum(self.limits[1], 1e-9)
        slope = self.slope - np.minimum(self.bend, 0) * beyond
        return replace(self, slope=slope, bend=np.maximum(self.bend, 0))

    @cached_property
    def in_single_precision(self) -> "CurveProfit":
        """A copy that is evaluated three times as fast, for searches that prove nothing."""
        arrays = {name: getattr(self, name).astype("f") for name in ("slope", "kink", "bend")}
        if impact := self.impact:
            flat = impact.flat_from.astype("f"), impact.flat_to.astype("f")
            arrays["impact"] = Impact(impact.weight, *flat)
        return replace(self, **arrays)
