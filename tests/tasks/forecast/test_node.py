"""Day-ahead price paths for an asset that has neither output nor real-time prices."""

import numpy as np
import pytest

from schemas.errors import HistoryError
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from tasks.forecast.price.node import forecast_node
from tasks.forecast.scores import forecast_table
from tasks.scenarios.build import draw_scenarios
from tests.support.farm_history import at_interval, build, history


def node_scenarios(known, forecast=None, **scenarios):
    settings = ForecastSettings(**forecast or {})
    predicted = forecast_node(known.day, "store", "1", known.da_price, settings)
    return draw_scenarios(predicted, ScenarioSettings(generate=1000, fresh=1000, **scenarios))


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_node_has_the_day_ahead_paths_of_a_farm_there(minutes):
    known = at_interval(history(), minutes)
    alone, farm = node_scenarios(known), build(known)
    assert np.array_equal(alone.fresh.da_price, farm.fresh.da_price)
    assert np.array_equal(alone.paths.rt_price, farm.paths.da_price)
    assert not alone.reduced.wind_mw.any()
    assert set(forecast_table(known, alone)["variable"]) == {"da_price"}


def test_the_papers_methods_work_for_a_node():
    day = node_scenarios(history(), {"method": "sarima"}, scheme="independent")
    assert day.paths.da_price.shape == (5, 24)


def test_only_the_day_ahead_history_can_be_too_short():
    with pytest.raises(HistoryError, match=r"'store'.*day-ahead prices") as raised:
        node_scenarios(history(days=10))
    assert "real-time" not in str(raised.value)
