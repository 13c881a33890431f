"""Synthetic offer problems, and the profit equation written out again as a check."""

from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from schemas.offers import SINGLE_PRICE, SettlementRule
from schemas.scenarios import ScenarioSet
from schemas.settings.farm import Economics
from schemas.settings.strategy import SolverSettings, Strategy
from tasks.offers.optimise import OfferCase, solve_offer

RISKS = ("neutral", "cvar", "var", "vab", "ssd")
RULES = {
    "single": SINGLE_PRICE,
    "two prices": SettlementRule("two_price"),
    "impact": SettlementRule("single", 0.8),
    "two prices and impact": SettlementRule("two_price", 0.5),
}

# Table I of Xiao, Chen, Wei and Bai, doi:10.35833/MPCE.2021.000218 (CC BY 4.0).
# Day-ahead price, real-time price and wind of hour 1, then of hour 2.
PAPER_TABLE = np.array(
    [
        [17.62, 22.18, 12.18, 16.87, 17.92, 12.22],
        [3.96, 7.24, 16.00, 3.20, 0.97, 16.00],
        [19.89, 11.22, 10.04, 19.14, 15.83, 10.07],
        [17.22, 18.03, 12.01, 16.46, 15.68, 12.05],
        [17.22, 8.03, 16.00, 16.46, 11.41, 16.00],
        [16.60, 22.10, 13.51, 15.84, 16.72, 13.54],
        [11.94, 22.09, 9.69, 11.19, 11.39, 9.72],
        [19.43, 19.42, 8.49, 18.67, 18.80, 8.52],
        [14.89, 20.83, 8.39, 14.14, 14.23, 8.42],
        [13.64, 0.55, 10.66, 12.89, 1.68, 10.69],
    ]
)


def penalties(each):
    return Economics(surplus_penalty=each, shortfall_penalty=each)


def paper_case():
    scenarios = ScenarioSet(np.full(10, 0.1), *(PAPER_TABLE[:, i::3] for i in range(3)))
    return OfferCase(scenarios, penalties(0.5), 16.0)


def random_scenarios(rng, count, periods, capacity=20.0, equal=False):
    """Prices that go negative and sometimes tie; wind that is sometimes 0 or full."""
    shape = count, periods
    da_price = rng.choice([3, 30]) + rng.normal(0, 9, (count, 1)) + rng.normal(0, 6, shape)
    da_price = da_price.round(rng.choice([-1, 2]))
    spread = rng.normal(0, 2, periods) + rng.normal(0, 8, (count, 1)) + 7 * rng.standard_t(4, shape)
    wind = capacity * (rng.uniform(0.2, 0.8, (count, 1)) + rng.normal(0, 0.25, shape)).clip(0, 1)
    probability = np.ones(count) if equal or rng.random() < 0.5 else rng.uniform(0.05, 1, count)
    return ScenarioSet(probability / probability.sum(), da_price, da_price + spread, wind)


def random_case(seed, count, periods):
    rng = np.random.default_rng(seed)
    economics = Economics(
        surplus_penalty=rng.choice([0, 0.5, 6]),
        shortfall_penalty=rng.choice([0, 0.5, 15]),
        production_credit=rng.choice([0, 8]),
        curtail=bool(rng.integers(2)),
    )
    limit = rng.choice([20.0, 20.0, 13.7, 6.0, 0.0], periods)
    limit[0] = 20.0
    return OfferCase(random_scenarios(rng, count, periods), economics, limit)


def under_rule(case, rule, seed):
    """The case under one of RULES, in half-hours, with an offer price for every other seed."""
    terms = case.economics.model_copy(update={"offer_price": [None, 0.0, None, 25.0][seed % 4]})
    paths = replace(case.scenarios, period_hours=0.5)
    return replace(case, scenarios=paths, economics=terms, settlement=RULES[rule])


def strategy(risk, **keys):
    return Strategy(name=risk, risk=risk, **keys)


def solve(case, risk, method="fast", gap=1e-7, **keys):
    return solve_offer(case, strategy(risk, **keys), SolverSettings(method=method, gap=gap))


def profits_by_hand(case, sold):
    """Shape (..., scenarios, periods), for MW sold that broadcasts to it."""
    terms, paths, rule = case.economics, case.scenarios, case.rule
    da_price, rt_price, wind, hours = (
        paths.da_price,
        paths.rt_price,
        paths.wind_mw,
        paths.period_hours,
    )
    if terms.offer_price is not None:
        sold = sold * (da_price >= terms.offer_price)

    def producing(output):
        is_long, price = output > sold, rt_price
        if rule.imbalance == "two_price":
            price = np.where(is_long == (rt_price < da_price), rt_price, da_price)
        mwh = hours * (output - sold)
        penalty = np.where(is_long, terms.surplus_penalty, terms.shortfall_penalty) * abs(mwh)
        income = hours * (da_price * sold + terms.production_credit * output)
        return income + price * mwh - penalty - rule.price_impact * mwh**2

    if not terms.curtail:
        return producing(wind)
    if rule.curtails_on == "day_ahead":
        pays = da_price + terms.production_credit >= terms.surplus_penalty
        return producing(np.where(pays, wind, np.minimum(wind, sold)))
    # The best output is an end, the sale, or the vertex of one of the parabolas.
    outputs = [0, sold, wind]
    for price, penalty in product(
        (da_price, rt_price), (-terms.surplus_penalty, terms.shortfall_penalty)
    ):
        if rule.price_impact:
            worth = price + terms.production_credit + penalty
            outputs.append(sold + worth / (2 * rule.price_impact * hours))
    return reduce(np.maximum, (producing(np.clip(output, 0, wind)) for output in outputs))


def profits_of(case, offer):
    return profits_by_hand(case, offer.sold_at(case.scenarios.da_price))


def objective_by_hand(profits, probability, chosen):
    """From the measures' definitions, without sorting. `profits` may have leading axes."""
    mean = profits @ probability
    if chosen.beta is None:
        return mean
    level, other = profits[..., :, None], profits[..., None, :]
    if chosen.risk == "cvar":
        risk = profits - np.maximum(level - other, 0) @ probability / (1 - chosen.alpha)
    else:
        risk = np.where((other >= level) @ probability >= chosen.alpha - 1e-9, profits, -np.inf)
    return (1 - chosen.beta) * mean + chosen.beta * risk.max(axis=-1)


def dominates(profits, probability, levels, tolerance=1e-4):
    """Checks every profit that either side can take, not only the benchmark's levels."""
    values, weights = np.array(levels).T
    return all(
        probability @ np.maximum(level - profits, 0)
        <= weights @ np.maximum(level - values, 0) + tolerance
        for level in (*values, *profits)
    )
