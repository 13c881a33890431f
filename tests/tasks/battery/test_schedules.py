"""A battery's optima against brute force and an independent model, and its rounded schedules."""

import datetime as dt
import itertools
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import Bounds, LinearConstraint, milp

from schemas.markets import PJM, RTE, DeliveryDay
from schemas.offers import SettlementRule
from schemas.scenarios import DayScenarios, ScenarioSet
from schemas.settings import Settings
from schemas.settings.battery import Battery
from schemas.settings.farm import Economics
from schemas.settings.strategy import DEFAULT_STRATEGIES, MetricSettings, SolverSettings, Strategy
from tasks.battery.baselines import in_hindsight, pair_in_hindsight, schedule_on
from tasks.battery.schedule import BatteryDay
from tasks.battery.solve import Scheduler
from tasks.offers import OfferCase

KEYS = {"name": "store", "market": "pjm", "node": "1", "power_mw": 1, "energy_mwh": 2}
SUMMER, SPRING, AUTUMN = dt.date(2025, 6, 3), dt.date(2025, 3, 30), dt.date(2025, 10, 26)
EXACT, SMOOTH = SolverSettings(method="fast", gap=1e-8), SolverSettings(method="smooth")


def store_of(market=PJM, date=SUMMER, **keys):
    return BatteryDay(Battery(**KEYS | keys), DeliveryDay(market, date))


def paths_for(store, count, seed, level=40):
    rng, periods = np.random.default_rng(seed), len(store.idle)
    shape = level + 25 * np.sin(np.arange(periods) * 4 * np.pi / periods)
    da = shape + rng.normal(0, 40 / periods**0.5, (count, periods)).cumsum(axis=1)
    wind = rng.uniform(0, 4, (count, 1)) + rng.uniform(0, 2, da.shape)
    rt, hours = da + rng.normal(0, 15, da.shape), store.day.market.interval_hours
    return ScenarioSet(np.full(count, 1 / count), da, rt, wind, hours)


def scheduler(store, paths, solver, economics=None, **terms):
    farm = economics and OfferCase(paths, economics, 6.0, store.day.market, **terms)
    drawn, profile = DayScenarios(paths, paths, None, (), 0), store.by_auction(paths.da_price[0])
    return Scheduler(store, drawn, profile, farm, solver, MetricSettings())


def independent_optimum(battery, paths, beta=0.0, penalty=None, alpha=0.75):
    """(1 − beta)·mean + beta·CVaR as one matrix, with a binary for every hour.

    With a `penalty` there is a farm of 6 MW, which curtails freely and pays it on any imbalance.
    """
    count, hours = paths.da_price.shape
    sizes = dict.fromkeys(("buy", "sell", "is_buying", "offer"), hours)
    sizes |= dict.fromkeys(("over", "under"), count * hours) | {"level": 1, "below": count}
    columns = np.split(np.eye(sum(sizes.values())), np.cumsum(list(sizes.values()))[:-1])
    buy, sell, is_buying, offer, over, under, level, below = columns
    over, under = (each.reshape(count, hours, -1) for each in (over, under))
    root, power, start = (
        battery.efficiency**0.5,
        battery.power_mw,
        battery.level * battery.energy_mwh,
    )
    gained, output = np.cumsum(root * buy - sell / root, axis=0), offer + over - under
    profit = paths.da_price @ (sell - buy + offer) - battery.wear_cost * sell.sum(axis=0)
    profit += np.einsum("st,stv->sv", paths.rt_price, over - under)
    profit -= (penalty or 0) * (over + under).sum(axis=1)
    has_farm, grid = penalty is not None, battery.grid_limit_mw or np.inf
    rows = [
        (gained, -start, battery.energy_mwh - start),
        (gained[-1], 0, 0),
        (sell.sum(axis=0), 0, (battery.max_cycles or np.inf) * battery.energy_mwh),
        (buy - power * is_buying, -np.inf, 0),
        (sell + power * is_buying, 0, power),
        (offer, 0, 6 * has_farm),
        (offer + sell - buy, -grid, grid),
        (np.vstack(output), 0, paths.wind_mw.ravel() * has_farm),
        (np.vstack(output + sell - buy), -grid, grid),
        (profit + below - level, 0, np.inf),
    ]
    cvar = level[0] - below.mean(axis=0) / (1 - alpha)
    found = milp(
        -((1 - beta) * profit.mean(axis=0) + beta * cvar),
        constraints=[LinearConstraint(*row) for row in rows],
        integrality=is_buying.sum(axis=0),
        bounds=Bounds(np.where(level[0], -np.inf, 0)),
        options={"mip_rel_gap": 1e-9},
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_brute_force(seed):
    """Four auctions of six hours. An efficiency of a half each way keeps the optimum on a grid."""
    rng, market = np.random.default_rng(seed), replace(PJM, interval_minutes=360)
    store = store_of(market, energy_mwh=6, efficiency=0.25, wear_cost=seed % 2)
    price = rng.choice([-90, -40, 5, 20, 150, 400], 4) + rng.uniform(0, 1, 4)
    mw = np.array(list(itertools.product(np.arange(-8, 9) / 8, repeat=4)))
    stored = 3 - 6 * np.cumsum(np.where(mw > 0, 2 * mw, mw / 2), axis=1)
    mw = mw[(stored >= 0).all(axis=1) & (stored <= 6).all(axis=1) & (stored[:, -1] == 3)]
    best = 6 * (mw @ price - seed % 2 * mw.clip(0).sum(axis=1)).max()
    assert store.profit(in_hindsight(store, price), price) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("level", [40, 0, -40])
@pytest.mark.parametrize("keys", [{}, {"wear_cost": 3, "max_cycles": 0.8}, {"level": 1}])
def test_one_path_agrees_with_an_independent_model(level, keys):
    store = store_of(**keys)
    paths = paths_for(store, 1, 3, level)
    mw = in_hindsight(store, paths.da_price[0])
    assert store.stored_mwh(mw)[-1] == pytest.approx(store.level_mwh)
    expected = independent_optimum(store.battery, paths)
    assert store.profit(mw, paths.da_price[0]) == pytest.approx(expected)


@pytest.mark.parametrize("solver", [EXACT, SMOOTH.model_copy(update={"steadiness": 0})])
@pytest.mark.parametrize("beta", [0, 0.7])
@pytest.mark.parametrize("penalty", [None, 4], ids=["alone", "pair"])
def test_risk_models_agree_with_an_independent_model(solver, beta, penalty):
    store = store_of(wear_cost=1, **({"farm": "ridge", "grid_limit_mw": 3} if penalty else {}))
    paths = paths_for(store, 8, 1, level=30)
    farm = penalty and Economics(surplus_penalty=penalty, shortfall_penalty=penalty, curtail=True)
    strategy = Strategy(name="s", risk="cvar", alpha=0.75, beta=beta)
    found = scheduler(store, paths, solver, farm).solve(strategy).result
    expected = independent_optimum(store.battery, paths, beta, penalty)
    if solver is not EXACT:  # A mean price is negative, so it fixes directions beforehand.
        assert (found.solver_gap, found.status) == (None, "smoothed")
        assert found.objective == pytest.approx(expected, rel=1e-3 if penalty else 1e-4)
    else:
        assert found.objective == pytest.approx(expected, rel=1e-4)
        assert found.solver_gap <= 1e-4


@pytest.mark.parametrize(("level", "risk"), [(90, "cvar"), (-10, "neutral")])
def test_the_default_method_proves_its_optimum(level, risk):
    store = store_of()
    paths, beta = paths_for(store, 8, 1, level), 0.7 * (risk == "cvar")
    strategy = Strategy(name="s", risk=risk, **({"alpha": 0.75, "beta": beta} if beta else {}))
    found = scheduler(store, paths, SMOOTH).solve(strategy).result
    assert found.solver_gap <= 1e-4
    assert found.objective == pytest.approx(independent_optimum(store.battery, paths, beta), 1e-4)


def test_a_pair_in_hindsight_agrees_with_an_independent_model():
    store = store_of(farm="ridge", grid_limit_mw=3)
    paths, farm = paths_for(store, 1, 2), Economics(curtail=True)
    offer, mw = pair_in_hindsight(
        store, OfferCase(paths, farm, 6, settlement=SettlementRule.of(PJM))
    )
    earned = scheduler(store, paths, EXACT, farm).profits(offer, mw, paths)
    assert earned == pytest.approx(independent_optimum(store.battery, paths, penalty=0))


def test_a_pair_stores_output_that_the_connection_would_clip():
    store = store_of(farm="ridge", grid_limit_mw=3, efficiency=1, level=0)
    wind, flat = np.where(np.arange(24) // 2 == 6, 5.0, 1.0)[None], np.full((1, 24), 50.0)
    paths = ScenarioSet(np.ones(1), flat, flat, wind)
    store = replace(store, battery=store.battery.model_copy(update={"wear_cost": 5}))
    found = scheduler(store, paths, EXACT, Economics()).solve(DEFAULT_STRATEGIES[0], compare=True)
    assert list(found.mw[12:14]) == [-1, -1]
    gain = found.result.evaluation.metrics.expected_profit - found.apart.expected_profit
    assert gain == pytest.approx(2 * (50 - 5))


def test_a_least_offer_above_the_connection_yields_to_it():
    store = store_of(farm="ridge", grid_limit_mw=3.05)
    paths = paths_for(store, 20, 0)
    solver = scheduler(store, paths, SMOOTH, Economics(), minimum_mw=5.0)
    result, mw, _ = solver.solve(DEFAULT_STRATEGIES[1])
    assert result.offer.sold_at(paths.da_price).min() == 3
    assert mw.max() == 0


def assert_can_be_run(store, mw):
    battery, market = store.battery, store.day.market
    root, hours = battery.efficiency**0.5, market.interval_hours
    start = battery.level * battery.energy_mwh
    stored = start + hours * np.cumsum(-root * mw.clip(max=0) - mw.clip(0) / root)
    assert len(mw) == len(store.day.intervals)
    assert np.abs(mw).max() <= battery.power_mw
    np.testing.assert_allclose(mw / market.mw_step, (mw / market.mw_step).round(), atol=1e-9)
    assert -1e-6 <= stored.min() <= stored.max() <= battery.energy_mwh + 1e-6
    assert abs(stored[-1] - start) <= market.mw_step * hours * market.intervals_per_offer + 1e-6
    assert hours * mw.clip(0).sum() <= (battery.max_cycles or 99) * battery.energy_mwh + 1e-6
    assert np.ptp(mw.reshape(-1, market.intervals_per_offer), axis=1).max() == 0


@pytest.mark.parametrize("seed", range(24))
def test_any_rounded_schedule_can_be_run(seed):
    rng = np.random.default_rng(seed)
    market = replace(
        RTE,
        interval_minutes=(15, 30, 60)[seed % 3],
        day_ahead_minutes=60 if seed % 4 == 0 else None,
        mw_step=rng.choice([0.1, 1]),
    )
    store = store_of(
        market,
        rng.choice([SUMMER, SPRING, AUTUMN]),
        power_mw=rng.uniform(1, 12),
        energy_mwh=rng.uniform(3, 30),
        efficiency=rng.choice([0.7, 0.87, 1]),
        level=rng.choice([0, 0.37, 1]),
        max_cycles=rng.choice([None, 0.9]),
        wear_cost=rng.choice([0, 2]),
    )
    price = paths_for(store, 1, seed, rng.choice([10, 60])).da_price[0]
    mw = schedule_on(store, store.by_auction(price))
    assert_can_be_run(store, mw)
    assert store.fault(mw) is None
    assert store.profit(mw, price) > 0


@pytest.mark.parametrize("shape", ["quantity", "curve"])
@pytest.mark.parametrize("strategy", DEFAULT_STRATEGIES, ids=lambda each: each.name)
def test_a_pairs_figures_describe_what_is_sent(strategy, shape):
    market = replace(RTE, interval_minutes=30, day_ahead_minutes=60)
    store = store_of(market, AUTUMN, farm="ridge", grid_limit_mw=3.05, wear_cost=1)
    paths, strategy = paths_for(store, 60, 5, 15), strategy.model_copy(update={"shape": shape})
    farm = Economics(surplus_penalty=3, shortfall_penalty=3)
    result, mw, _ = scheduler(store, paths, SMOOTH, farm, minimum_mw=2.5).solve(strategy)
    assert_can_be_run(store, mw)
    sold = result.offer.sold_at(paths.da_price)
    assert sold.min() >= 2.5
    assert (sold + mw).max() <= 3.05
    off = np.minimum(paths.wind_mw, 3.05 - mw) - sold
    cash = paths.da_price * (sold + mw) + paths.rt_price * off - 3 * np.abs(off) - mw.clip(0)
    np.testing.assert_allclose(result.evaluation.profits, cash.sum(axis=1) / 2)


@pytest.mark.parametrize(
    ("mw", "words"),
    [
        ([-0.55, 0.5], "steps of 0.1"),
        ([-1.1, 1], "exceeds 1 MW"),
        ([1, -1], "draws more"),
        ([-1, -1, 1, 0.8], "stores more"),
        ([-0.5, 0.5], "does not end"),
        ([-1, 0.9, -1, 0.9], "max_cycles"),
    ],
)
def test_a_schedule_that_cannot_be_run_is_told_why(mw, words):
    assert words in store_of(max_cycles=0.8).fault(np.pad(mw, (0, 24 - len(mw))))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"efficiency": 90}, "efficiency"),
        ({"level": 1.2}, "level"),
        ({"power_mw": 0.05}, "power_mw must be at least 0.1"),
        ({"energy_mwh": 0.1}, "energy_mwh must be at least 0.105"),
        ({"max_cycles": 0.01}, "max_cycles must be at least 0.05"),
        ({"market": "mars"}, "market is 'mars'"),
        ({"name": "ridge"}, "a farm has the same name"),
        ({"send": "bold"}, "sends 'bold'"),
        ({"farm": "ridge"}, "farm and grid_limit_mw go together"),
        ({"farm": "reef", "grid_limit_mw": 5}, "farm is 'reef'"),
        ({"farm": "ridge", "grid_limit_mw": 5, "node": "2"}, "market and node"),
        ({"farm": "ridge", "grid_limit_mw": 5, "send": "cvar"}, "send is the farm's"),
    ],
)
def test_impossible_settings_are_refused_by_name(keys, words):
    farm = {"name": "ridge", "market": "pjm", "node": 1, "capacity_mw": 9, "wind": {"series": "m"}}
    with pytest.raises(ValidationError, match=words):
        Settings.model_validate({"farm": [farm], "battery": [KEYS | keys]})
