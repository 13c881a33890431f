"""Profit as a concave function of the decision, with its slopes and tangents."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schemas.scenarios import Floats, ScenarioSet
from tasks.offers.problem import Bools, Ints, Problem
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
        if self._is_square:
            return self._spread(self.weight * sold**2)
        entered, left = np.maximum(sold - self.flat_from, 0), np.maximum(sold - self.flat_to, 0)
        return self.weight * (sold**2 - entered**2 + left**2)

    def rate(self, sold: Floats) -> Floats:
        if self._is_square:
            return self._spread(2 * self.weight * sold)
        return (
            2 * self.weight * (sold + self.flat_from - np.clip(sold, self.flat_from, self.flat_to))
        )

    def sale_at(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        sold = rate / (2 * self.weight)
        return sold + (self.flat_to - self.flat_from) * (sold > self.flat_from)

    @cached_property
    def never_flat(self) -> Bools:
        return self.flat_to <= self.flat_from

    @cached_property
    def _is_square(self) -> bool:
        """Then a quantity's cost is the same in every scenario, and is computed once."""
        return bool(self.never_flat.all())

    def _spread(self, values: Floats) -> Floats:
        return np.broadcast_to(values, np.broadcast_shapes(values.shape, self.flat_from.shape))


@dataclass(frozen=True, eq=False)
class ScenarioProfit:
    """profit = base + Σ over periods of slope·sold − bend·(sold − kink)⁺ − impact(sold).

    Here sold = mw[step]. `probability` and `base` have shape (scenarios,), the other arrays
    (scenarios, periods).
    """

    probability: Floats
    base: Floats
    step: Ints
    slope: Floats
    kink: Floats
    bend: Floats
    impact: Impact | None

    @classmethod
    def of(cls, problem: Problem, scenarios: ScenarioSet) -> "ScenarioProfit":
        economics, rule, hours = problem.economics, problem.rule, scenarios.period_hours
        # Sums over scenarios and over periods are both fastest with each period contiguous.
        da_price, rt_price, wind = map(
            np.asfortranarray, (scenarios.da_price, scenarios.rt_price, scenarios.wind_mw)
        )
        gap = scenarios.imbalance_gap
        tariff = Tariff.of(economics, rule, hours, da_price, rt_price, gap)
        unsold = tariff.cash_flows(np.zeros(1), tariff.produced_mw(0.0, wind))
        wanted = tariff.wanted_imbalance_mw()
        # Up to the wind, a further MWh sold comes out of the surplus, unless the farm was holding
        # output back: then it is produced, or else bought back if the farm stays stopped.
        surplus_price, shortfall_price = tariff.surplus_value, tariff.shortfall_cost
        if economics.curtail:
            held_back = np.where(wanted < 0, shortfall_price, -tariff.output_value)
            surplus_price = np.where(wanted > 0, surplus_price, held_back)
            surplus_price = np.minimum(surplus_price, shortfall_price)
        slope, impact = hours * (da_price - surplus_price), None
        step, sells = problem.cleared_step(da_price)
        if weight := rule.price_impact * hours**2:
            slope += 2 * weight * unsold.produced_mw
            start, end = np.maximum(-wanted, 0) * sells, np.maximum(wind - wanted, 0)
            impact = Impact(
                weight, start, np.where(sells, np.maximum(start, end), problem.limit_mw)
            )
        return cls(
            probability=scenarios.probability,
            base=unsold.profit.sum(axis=1),
            step=step,
            slope=slope * sells,
            kink=np.clip(wind, 0, problem.limit_mw),
            bend=hours * (shortfall_price - surplus_price) * sells,
            impact=impact,
        )

    def __len__(self) -> int:
        return len(self.base)

    @cached_property
    def bends(self) -> bool:
        return bool(self.bend.any())

    def in_single_precision(self) -> "ScenarioProfit":
        """A copy that is evaluated three times as fast, for searches that prove nothing."""
        arrays = {name: getattr(self, name).astype("f") for name in ("slope", "kink", "bend")}
        if impact := self.impact:
            flat = impact.flat_from.astype("f"), impact.flat_to.astype("f")
            arrays["impact"] = Impact(impact.weight, *flat)
        return replace(self, **arrays)

    def sold(self, mw: Floats) -> Floats:
        """MW in each scenario and period; a quantity offer needs only one row."""
        mw = mw.astype(self.slope.dtype)
        return mw[None] if len(mw) == self.step.shape[1] else mw[self.step]

    def at(self, mw: Floats) -> Floats:
        return self.at_with_rates(mw)[0]

    def at_with_rates(self, mw: Floats) -> tuple[Floats, Floats]:
        """Each scenario's profit, and `rate`. This is the inner loop of the smooth method."""
        sold, rate, total = self.sold(mw), self.slope, self.base
        if self.bends:
            bent = self.bend * (sold >= self.kink)
            total = total + np.einsum("st,st->s", bent, self.kink)
            rate = np.subtract(rate, bent, out=bent)
        total = total + (rate @ sold[0] if len(sold) == 1 else np.einsum("st,st->s", rate, sold))
        if self.impact:
            return total - self.impact.cost(sold).sum(axis=1), rate - self.impact.rate(sold)
        return total, rate

    def gain(self, sold: Floats) -> Floats:
        """What selling adds in each scenario and period; `sold` may have leading axes."""
        gain = self.slope * sold - self.bend * np.maximum(sold - self.kink, 0)
        return gain - self.impact.cost(sold) if self.impact else gain

    def rate(self, sold: Floats) -> Floats:
        """What one more MW sold would add in each scenario and period."""
        rate = self.slope - self.bend * (sold >= self.kink) if self.bends else self.slope
        return rate - self.impact.rate(sold) if self.impact else rate

    def by_step(self, values: Floats, weights: Floats, steps: int) -> Floats:
        """The weighted sum of (scenarios, periods) values for each of the decision's steps."""
        if steps == self.step.shape[1]:
            return (weights.astype(values.dtype) @ values).astype(float)
        weighted = (values * weights[:, None]).ravel("F")
        return np.bincount(self.step.ravel("F"), weighted, steps).astype(float)

    def ceiling(self, limit_mw: Floats) -> Floats:
        """Each scenario's profit if it alone chose the offer."""
        if self.impact:
            least, most = map(self.impact.sale_at, (self.slope - self.bend, self.slope))
        else:
            least, most = (self.slope > self.bend) * limit_mw, (self.slope > 0) * limit_mw
        return self.base + self.gain(np.clip(self.kink, least, most).clip(0, limit_mw)).sum(axis=1)

    def floor(self, limit_mw: Floats) -> Floats:
        """Each scenario's profit under the offer that suits it least."""
        return self.base + np.minimum(self.gain(limit_mw), 0).sum(axis=1)

    def tangents(self, scenarios: Ints, mw: Floats) -> tuple[Floats, Floats]:
        """Intercepts and gradients of planes that touch these scenarios' profits at `mw`."""
        sold, kink = mw[self.step[scenarios]], self.kink[scenarios]
        bend = self.bend[scenarios] * (sold > kink)
        intercept, gradient = bend * kink, self.slope[scenarios] - bend
        if whole := self.impact:
            impact = Impact(whole.weight, whole.flat_from[scenarios], whole.flat_to[scenarios])
            intercept += impact.rate(sold) * sold - impact.cost(sold)
            gradient -= impact.rate(sold)
        return self.base[scenarios] + intercept.sum(axis=1), gradient
