import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from schemas.errors import HistoryError
from schemas.scenarios import DayScenarios, ScenarioSet
from tasks.forecast.power.fallback import fallback_wind
from tasks.forecast.scores import crps, forecast_table, score_day
from tests.support.farm_history import FARM, actuals, history, wind_forecast


def table(known, values, probability):
    paths = np.tile(np.array(values, dtype=float)[:, None], len(known.day.intervals))
    scenarios = ScenarioSet(np.array(probability), paths, paths, paths)
    return forecast_table(known, DayScenarios(scenarios, scenarios, None, (), 0))


def test_crps_equals_the_normal_distributions_closed_form():
    members, z = norm.ppf((np.arange(4000) + 0.5) / 4000), 0.7
    closed = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert crps(members, z) == pytest.approx(closed, rel=1e-4)


def test_scores_of_a_hand_worked_day():
    known = history()
    known = replace(known, wind_mw=known.wind_mw * 0 + 12)
    forecasts = table(known, [10, 20], [0.3, 0.7])
    outcome = actuals().assign(wind_mw=14.0, da_price=25.0)
    scores = score_day(forecasts, outcome).set_index("variable")
    assert forecasts.loc[0, ["mean", "p25", "p50"]].tolist() == pytest.approx([17, 10, 20])
    assert scores.loc["wind"].to_dict() == pytest.approx(
        {
            "crps": 0.3 * 4 + 0.7 * 6 - 0.3 * 0.7 * 10,
            "pinball": (4 * 0.05 + 4 * 0.25 + 6 * 0.5 + 6 * 0.25 + 6 * 0.05) / 5,
            "median_error": 6,
            "coverage_90": 1,
            "baseline_crps": 2,
            "baseline_pinball": 1,
            "baseline_median_error": 2,
            "baseline_coverage_90": 0,
        }
    )
    assert scores.loc["da_price", "coverage_90"] == 0


def test_the_baseline_follows_the_local_clock_and_the_last_known_days():
    known = history(dt.date(2024, 11, 10))
    local = known.rt_price.index.tz_convert("America/New_York")
    known = replace(known, rt_price=pd.Series(100.0 * local.day_of_year + local.hour, local))
    baseline = table(known, [1], [1]).query("variable == 'rt_price'")["baseline"].iloc[1]
    last = dt.date(2024, 11, 7).timetuple().tm_yday
    assert baseline == [100 * day + 1 for day in range(last - 27, last + 1)]


def test_what_is_missing_is_not_scored():
    known = history()
    forecasts = table(replace(known, wind_mw=known.wind_mw[:0]), [1], [1])
    outcome = actuals().copy()
    outcome.iloc[3, outcome.columns.get_loc("rt_price")] = np.nan
    scores = score_day(forecasts, outcome).set_index("variable")
    assert list(scores.index) == ["da_price", "wind"]
    assert scores["baseline_crps"].isna().tolist() == [False, True]


def test_plain_wind_is_the_forecast_where_there_is_one_and_the_median_elsewhere():
    forecast = pd.DataFrame({0.25: 10.0, 0.75: 30.0}, wind_forecast().index[:-4])
    known = history(wind_forecast=forecast)
    medians = np.median(known.wind_mw.to_numpy()[-28 * 24 :].reshape(28, 24), axis=0)
    assert fallback_wind(known, FARM) == pytest.approx([20] * 20 + list(medians[20:]))


def test_plain_wind_refuses_to_guess():
    with pytest.raises(HistoryError, match="24 of the 24 hours"):
        fallback_wind(history(wind_mw=pd.Series(dtype=float)), FARM)
