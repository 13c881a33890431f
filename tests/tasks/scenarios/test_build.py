import datetime as dt
import hashlib
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.scenarios import ScenarioSet
from schemas.settings.farm import Outage
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from tasks.scenarios.build import day_seed
from tests.support.farm_history import FARM, WEDNESDAY, build, history, truth, wind_forecast

OUTAGE = Outage(start="2024-07-17T06:00", end="2024-07-17T09:00", available_mw=10)
DERATED = FARM.model_copy(update={"outage": (OUTAGE,)})


def digest(day):
    sets = (day.paths, day.reduced, day.fresh)
    values = np.concatenate([[each.da_price, each.rt_price, each.wind_mw] for each in sets], axis=1)
    return hashlib.sha256(values.tobytes()).hexdigest()


def test_another_process_with_more_threads_gives_the_same_bits():
    script = (
        "from tests.tasks.scenarios.test_build import *; print(digest(build(history(days=200))))"
    )
    threads = {"OMP_NUM_THREADS": "4", "OPENBLAS_NUM_THREADS": "4", "PYTHONHASHSEED": "99"}
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[3],
        env=os.environ | threads,
        text=True,
    )
    assert printed.strip() == digest(build(history(days=200)))


def test_the_seed_depends_on_setting_scheme_and_day():
    changes = [{}, {"seed": 2}, {"scheme": "independent"}]
    seeds = {day_seed(ScenarioSettings(**each), WEDNESDAY) for each in changes}
    seeds.add(day_seed(ScenarioSettings(), dt.date.min))
    assert len(seeds) == 4
    assert all(0 <= seed < 2**63 for seed in seeds)
    assert digest(build(history())) != digest(build(history(), scenarios={"seed": 2}))


def test_values_of_the_delivery_day_are_never_used():
    known = history()
    leaked = pd.concat([known.da_price, truth().da_price[known.day.intervals]])
    assert digest(build(replace(known, da_price=leaked))) == digest(build(known))


def test_fresh_paths_are_other_draws_of_the_same_distribution():
    day = build(history())
    seen, fresh = ((each.rt_price * each.wind_mw).sum(axis=1) for each in (day.paths, day.fresh))
    assert not set(seen) & set(fresh)
    assert (fresh < np.quantile(seen, 0.1)).mean() == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize("method", ["calibrated", "sarima"])
@pytest.mark.parametrize(("date", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_clock_changes_keep_the_daily_peak_on_the_local_clock(method, date, hours):
    date = dt.date.fromisoformat(date)
    known = history(date, wind_forecast=wind_forecast(date))
    local = known.da_price.index.tz_convert("America/New_York")
    paths = build(replace(known, da_price=known.da_price + 50 * (local.hour == 18)), method=method)
    assert paths.paths.periods == hours
    assert paths.paths.da_price.mean(axis=0).argmax() == 18 + hours - 24


@pytest.mark.parametrize(("generate", "keep", "kept"), [(1, 1, 1), (50, 1, 1), (20, 100, 20)])
def test_any_counts_work(generate, keep, kept):
    day = build(history(), scenarios={"generate": generate, "keep": keep})
    assert (len(day.paths), len(day.reduced), len(day.fresh)) == (generate, kept, 1000)


@pytest.mark.parametrize(
    ("table", "counts"),
    [
        ({}, (5000, 2000)),
        ({"generate": 20_000}, (20_000, 20_000)),
        ({"reduction": "fast_forward"}, (1000, 2000)),
        ({"scheme": "independent", "generate": 500, "fresh": 300}, (500, 300)),
    ],
)
def test_default_counts_follow_the_other_keys(table, counts):
    settings = ScenarioSettings(**table)
    assert (settings.generate, settings.fresh) == counts


def test_the_value_at_best_recipe_optimises_on_the_kept_paths():
    recipe = {"reduction": "fast_forward", "optimise_on": "kept", "keep": 30}
    low = {"order": (1, 0, 0), "seasonal_order": (0, 0, 0)}
    orders = dict.fromkeys(("da_price", "rt_price", "wind"), low)
    day = build(
        history(days=25),
        method="sarima",
        estimator="exact",
        fallbacks=False,
        scenarios=recipe,
        **orders,
    )
    assert (len(day.paths), len(day.reduced), len(day.fresh)) == (30, 30, 1000)


def test_wind_stays_within_what_an_outage_leaves():
    wind = build(history(), DERATED).paths.wind_mw
    assert wind[:, 6:9].max() == 10 < wind[:, 9].max() <= 80
    assert wind.min() >= 0


def test_the_independent_scheme_is_every_combination_of_five_paths():
    settings = {"scheme": "independent", "generate": 500}
    day = build(history(), method="sarima", real_time="price", scenarios=settings)
    paths = day.reduced
    for values in (paths.da_price, paths.rt_price, paths.wind_mw):
        assert len(np.unique(values, axis=0)) == 5
    assert len(np.unique(np.hstack([paths.da_price, paths.rt_price, paths.wind_mw]), axis=0)) == 125
    covariance = np.cov(paths.da_price[:, 9], paths.wind_mw[:, 9], aweights=paths.probability)
    assert covariance[0, 1] == pytest.approx(0, abs=1e-9)


def test_plain_sarima_links_the_series_through_their_residuals():
    paths = build(history(), method="sarima", real_time="price").paths
    assert np.corrcoef(paths.da_price.sum(axis=1), paths.wind_mw.sum(axis=1))[0, 1] < -0.25
    assert np.corrcoef(paths.da_price.sum(axis=1), paths.rt_price.sum(axis=1))[0, 1] > 0.1


def test_orders_and_transforms_are_settings_and_the_fit_is_recorded():
    chosen = {"order": (1, 0, 0), "seasonal_order": (0, 1, 1), "transform": "none"}
    day = build(history(), da_price=chosen, wind={"transform": "normal_scores"}, sarima_days=30)
    record = day.models[0]
    assert (record.model, record.observations) == ("calibrated SARIMA(1,0,0)(0,1,1)24", 720)
    assert list(record.parameters) == ["ar.L1", "ma.S.L24"]
    assert day.paths.da_price.mean() == pytest.approx(build(history()).paths.da_price.mean(), 0.1)


def test_setting_one_key_of_a_series_keeps_its_other_defaults():
    settings = ForecastSettings(rt_price={"order": (1, 0, 0)}, wind={"max_age_days": 5})
    assert (settings.rt_price.max_age_days, settings.wind.transform) == (8, "arcsine")
    with pytest.raises(ValidationError, match="above min_history_days"):
        ForecastSettings(window_days=14)


def test_own_scenarios_replace_forecasting():
    values = np.full((2, 24), 30.0)
    own = ScenarioSet(np.array([0.2, 0.8]), values, values + 1, values)
    day = build(history(days=3, own_scenarios=own), DERATED)
    assert (day.fresh, day.models, day.paths.probability.tolist()) == (None, (), [0.2, 0.8])
    assert day.paths.wind_mw[0, 5:10].tolist() == [30, 10, 10, 10, 30]
    assert day.notes[0].startswith("6 wind values")
    with pytest.raises(InputError, match="24 periods, but 2024-11-03 has 25"):
        build(history(dt.date(2024, 11, 3), own_scenarios=own))
