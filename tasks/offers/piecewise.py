"""Profit as a concave, piecewise linear function of the decision, with its tangents."""

from dataclasses import dataclass

import numpy as np

from schemas.scenarios import Floats, ScenarioSet
from tasks.offers.problem import Ints, Problem
from tasks.offers.profit import scenario_flows


@dataclass(frozen=True, eq=False)
class ScenarioProfit:
    """profit = base + Σ over periods of slope·sold − bend·(sold − kink)⁺, with sold = mw[step].

    `probability` and `base` have shape (scenarios,); `step`, `slope`, `kink` (scenarios, periods).
    """

    probability: Floats
    base: Floats
    step: Ints
    slope: Floats
    kink: Floats
    bend: float

    @classmethod
    def of(cls, problem: Problem, scenarios: ScenarioSet) -> "ScenarioProfit":
        economics, hours = problem.economics, scenarios.period_hours
        unsold = scenario_flows(economics, 0.0, scenarios)
        step = problem.cleared_step(scenarios)
        sells = step >= 0
        slope = hours * (scenarios.da_price - scenarios.rt_price + economics.surplus_penalty)
        return cls(
            probability=scenarios.probability,
            base=unsold.profit.sum(axis=1),
            step=np.where(sells, step, problem.first_step[:-1]),
            slope=np.where(sells, slope, 0.0),
            kink=np.clip(np.where(sells, unsold.produced_mw, np.inf), 0, problem.limit_mw),
            bend=hours * (economics.surplus_penalty + economics.shortfall_penalty),
        )

    def __len__(self) -> int:
        return len(self.base)

    def at(self, mw: Floats) -> Floats:
        return self.base + self.gain(mw[self.step]).sum(axis=-1)

    def gain(self, sold: Floats) -> Floats:
        """What selling adds in each scenario and period; `sold` may have leading axes."""
        return self.slope * sold - self.bend * np.maximum(sold - self.kink, 0)

    def ceiling(self, limit_mw: Floats) -> Floats:
        """Each scenario's profit if it alone chose the offer."""
        best = np.maximum(np.maximum(self.gain(self.kink), self.gain(limit_mw)), 0)
        return self.base + best.sum(axis=1)

    def floor(self, limit_mw: Floats) -> Floats:
        """Each scenario's profit under the offer that suits it least."""
        return self.base + np.minimum(self.gain(limit_mw), 0).sum(axis=1)

    def tangents(self, scenarios: Ints, mw: Floats) -> tuple[Floats, Floats]:
        """Intercepts and gradients of planes that touch these scenarios' profits at `mw`."""
        kink = self.kink[scenarios]
        bend = self.bend * (mw[self.step[scenarios]] > kink)
        return self.base[scenarios] + (bend * kink).sum(axis=1), self.slope[scenarios] - bend


class MeanProfit:
    """Expected profit, which is a constant plus one concave function of each step's MW."""

    def __init__(self, profit: ScenarioProfit, steps: int) -> None:
        self.base = float(profit.probability @ profit.base)
        weight = np.broadcast_to(profit.probability[:, None], profit.step.shape).ravel()
        step, kink = profit.step.ravel(), profit.kink.ravel()
        self._slope = np.bincount(step, weight * profit.slope.ravel(), steps)
        # One sorted axis holds the kinks of all steps, each step on a stretch of its own.
        self._stretch = float(kink.max()) + 1
        keys = step * self._stretch + kink
        order = np.argsort(keys)
        self._keys = keys[order]
        self._first = np.append(0, np.cumsum(np.bincount(step, minlength=steps)))
        self._bent = np.append(0, np.cumsum(profit.bend * weight[order]))
        self._lifted = np.append(0, np.cumsum(profit.bend * (weight * kink)[order]))

    def tangents(self, steps: Ints, mw: Floats) -> tuple[Floats, Floats]:
        """Intercept and slope of a line touching each step's function at its entry of `mw`."""
        first = self._first[steps]
        passed = np.searchsorted(self._keys, steps * self._stretch + mw)
        passed = np.clip(passed, first, self._first[steps + 1])
        slope = self._slope[steps] - (self._bent[passed] - self._bent[first])
        return self._lifted[passed] - self._lifted[first], slope

    def gain(self, steps: Ints, mw: Floats) -> Floats:
        intercept, slope = self.tangents(steps, mw)
        return intercept + slope * mw

    def at(self, mw: Floats) -> float:
        return self.base + float(self.gain(np.arange(len(mw)), mw).sum())
