"""The battery in Pyomo, its best schedule at given prices, and rounding to the market's step.

With `charge` and `discharge` between 0 and the power, and η the efficiency of a round trip,

    stored[t] = stored[t − 1] + hours·(√η·charge[t] − discharge[t]/√η)

stays between 0 and the battery's size. Arrays here have one value for each auction period.
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import pyomo.core as pyo

from schemas.errors import ModelError
from schemas.scenarios import Floats
from tasks.battery.schedule import BatteryDay
from tasks.offers.model.highs import Deadline, Programme

_EXACT = 1e-7
_ROUNDING_GAP = 1e-3


def add_battery(
    block: Any, store: BatteryDay, mw: Sequence[Any], closing_mwh: tuple[float, float]
) -> None:
    """Add the battery that runs the net power `mw` and ends within `closing_mwh` to a block."""
    battery, hours = store.battery, store.auction_hours.tolist()
    periods, each_way = range(len(hours)), battery.one_way_efficiency
    charge = block.charge = pyo.Var(periods, bounds=(0, store.limit_mw))
    discharge = block.discharge = pyo.Var(periods, bounds=(0, store.limit_mw))
    stored = block.stored = pyo.Var(periods, bounds=(0, battery.energy_mwh))
    stored[periods[-1]].bounds = closing_mwh

    def balance(_: Any, t: int) -> Any:
        before = stored[t - 1] if t else store.level_mwh
        return stored[t] == before + hours[t] * (each_way * charge[t] - discharge[t] / each_way)

    block.balance = pyo.Constraint(periods, rule=balance)
    block.net = pyo.Constraint(periods, rule=lambda _, t: mw[t] == discharge[t] - charge[t])
    block.discharged = pyo.Expression(expr=pyo.quicksum(hours[t] * discharge[t] for t in periods))
    if battery.max_cycles:
        most = battery.max_cycles * battery.energy_mwh
        block.cycles = pyo.Constraint(expr=block.discharged <= most)


def wasting_pays(store: BatteryDay, price: Floats) -> list[int]:
    """The periods whose negative price outweighs the wear of charging and discharging at once."""
    efficiency, wear = store.battery.efficiency, store.battery.wear_cost
    return np.flatnonzero(-price * (1 - efficiency) > wear * efficiency).tolist()


def forbid_both_at_once(block: Any, store: BatteryDay, price: Floats) -> None:
    """Make the battery choose a direction wherever doing both would pay at these prices."""
    periods, power = wasting_pays(store, price), store.limit_mw
    charges = block.charges = pyo.Var(periods, domain=pyo.Binary)
    block.one_direction = pyo.ConstraintList()
    for t in periods:
        block.one_direction.add(block.charge[t] <= power * charges[t])
        block.one_direction.add(block.discharge[t] <= power * (1 - charges[t]))


def best_schedule(store: BatteryDay, price: Floats, deadline: Deadline) -> Floats:
    """The MW that earn most at known prices, before rounding. It ends exactly at the level."""
    model = pyo.ConcreteModel()
    model.mw = pyo.Var(range(len(price)))
    add_battery(model, store, model.mw, (store.level_mwh, store.level_mwh))
    forbid_both_at_once(model, store, price)
    programme = _maximising_profit(model, store, model.mw, price, _EXACT)
    if not programme.solve(deadline):
        raise ModelError("HiGHS found no schedule, although an idle battery is one.")
    return programme.values[programme.columns(model.mw.values())]


def rounded(
    store: BatteryDay, mw: Floats, price: Floats, deadline: Deadline, most_mw: Floats | None = None
) -> Floats:
    """A schedule near `mw` that is in whole steps of the market and can be run.

    Rounding each period on its own would overfill or overdraw the battery. So each period keeps
    its direction and may round up, or down by a step more, and the choice that earns most at
    `price` is taken. If none is feasible, periods may fall further, in the end to an idle day.
    `most_mw` limits the discharge.
    """
    step = store.day.market.mw_step
    side, steps = np.where(mw < 0, -1, 1), np.abs(mw / step).round(6)
    most = np.ceil(steps)
    if most_mw is not None:
        most = np.where(side > 0, np.minimum(most, np.floor(most_mw.clip(0) / step + 1e-9)), most)
    model = pyo.ConcreteModel()
    model.steps = pyo.Var(range(len(mw)), domain=pyo.Integers, bounds=(0, None))
    net = [sign * step * model.steps[t] for t, sign in enumerate(side.tolist())]
    add_battery(model, store, net, store.closing_mwh)
    for t, sign in enumerate(side):
        (model.charge if sign > 0 else model.discharge)[t].setub(0)
    programme = _maximising_profit(model, store, net, price, _ROUNDING_GAP)
    columns = programme.columns(model.steps.values())
    for doublings in count():
        least = np.clip(np.floor(steps) - 2**doublings, 0, most)
        programme.set_bounds(columns, least, most)
        if programme.solve(deadline):
            return (side * step * programme.values[columns].round()).round(6) + 0.0
        if not least.any():
            break
    raise ModelError("HiGHS found no schedule, although an idle battery is one.")


def _maximising_profit(
    model: Any, store: BatteryDay, mw: Sequence[Any], price: Floats, gap: float
) -> Programme:
    rates = (price * store.auction_hours).tolist()
    revenue = pyo.quicksum(rate * mw[t] for t, rate in enumerate(rates))
    wear = store.battery.wear_cost * model.discharged
    model.profit = pyo.Objective(expr=revenue - wear, sense=pyo.maximize)
    return Programme(model, gap)
