"""Paths of the gap between two published imbalance prices, on synthetic rules for it."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support.farm_history import WEDNESDAY, at_interval, build, history

RULES = {
    "a share of the price": lambda da, rt: 0.1 * abs(rt),
    "day-ahead on the helping side": lambda da, rt: 2 * abs(rt - da),
    "a fee": lambda da, rt: 0 * rt + 7,
}


def with_gap(known, rule):
    return replace(known, imbalance_gap=rule(known.da_price, known.rt_price).dropna())


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
@pytest.mark.parametrize(
    ("date", "minutes", "scenarios"),
    [
        (WEDNESDAY, 60, {"reduction": "fast_forward"}),
        (WEDNESDAY, 60, {"scheme": "independent"}),
        (dt.date(2024, 11, 3), 15, {}),
    ],
)
def test_every_set_follows_the_markets_rule(rule, date, minutes, scenarios):
    day = build(with_gap(at_interval(history(date), minutes), rule), scenarios=scenarios)
    for paths in (day.paths, day.reduced, day.fresh):
        wanted = rule(paths.da_price, paths.rt_price)
        np.testing.assert_allclose(paths.imbalance_gap, wanted, atol=1e-4)


def test_an_occasional_gap_keeps_its_frequency_its_mean_and_its_side():
    def occasional(da, rt):
        chance = np.where(rt > da, 0.4, 0.05)
        return pd.Series(30.0 * (np.random.default_rng(1).random(len(rt)) < chance), rt.index)

    known = history(days=120)
    known = replace(known, imbalance_gap=occasional(known.da_price[:-48], known.rt_price))
    day = build(known)
    gap, short = day.paths.imbalance_gap, day.paths.rt_price > day.paths.da_price
    assert (gap > 0).mean() == pytest.approx((known.imbalance_gap > 0).mean(), abs=0.04)
    assert gap.mean() == pytest.approx(known.imbalance_gap.mean(), rel=0.2)
    assert gap[short].mean() > 3 * gap[~short].mean()
    kept = day.reduced.probability @ day.reduced.imbalance_gap
    assert kept.mean() == pytest.approx(gap.mean(), rel=0.05)


def test_a_gap_changes_no_other_path_and_a_gap_of_zero_is_none():
    single = build(history()).paths
    for rule, has_gap in ((RULES["a fee"], True), (lambda da, rt: 0 * rt, False)):
        paths = build(with_gap(history(), rule)).paths
        assert (paths.imbalance_gap is not None) == has_gap
        assert np.array_equal(paths.rt_price, single.rt_price)
        assert np.array_equal(paths.wind_mw, single.wind_mw)
