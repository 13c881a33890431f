import numpy as np
import pandas as pd
import pytest

from schemas.settings.farm import WindSource
from tasks.ingest.power_curve import read_power_curve
from tasks.ingest.wind_power import generic_curve, hub_speed, modelled_output, power_fraction

NAN = np.nan


@pytest.mark.parametrize(
    ("speeds", "hub", "expected"),
    [
        ({80: 5, 100: 7, 120: 20}, 100, 7),
        ({50: 6}, 100, 6 * 2**0.25),
        ({50: 4, 200: 9}, 100, 6),
        ({40: 1, 50: 4, 200: 9}, 100, 6),
        ({25: 4, 50: 5}, 100, 6.25),
        ({50: 6, 100: NAN}, 100, 6 * 2**0.25),
        ({25: 0.01, 50: 2}, 100, 2 * 2**0.7),
        ({50: 0, 200: 0}, 100, 0),
    ],
)
def test_speed_at_the_hub(speeds, hub, expected):
    assert hub_speed(pd.DataFrame([speeds]), hub, shear=0.25) == pytest.approx([expected])


def test_the_generic_turbine_cuts_in_levels_off_and_cuts_out():
    speeds = pd.DataFrame({100.0: [0, 3, 7, 10, 25, 25.1]})
    output = modelled_output(speeds, WindSource(series="s", losses=0.1), capacity_mw=50)
    assert output.tolist() == pytest.approx([0, 0, 45 * 316 / 973, 45, 45, 0])


def test_a_curve_that_stops_at_rated_speed_holds_until_cut_out(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("Wind Speed [m/s],Power [kW]\n4,200\n8,1000\n12,2000\n")
    wind = WindSource(series="s", losses=0, power_curve=path)
    output = modelled_output(pd.DataFrame({100.0: [3.9, 6, 20, 26]}), wind, capacity_mw=10)
    assert output.tolist() == pytest.approx([0, 3, 10, 0])


def test_the_generic_curve_yields_about_what_a_published_class_2_curve_does(shared):
    path = shared / "data/nrel/power-curves/IEC_Class2_Normalized_Industry_Composite.csv"
    speeds = 8.5 * np.random.default_rng(1).weibull(2, 20_000)
    published = power_fraction(read_power_curve(path), speeds).mean()
    assert power_fraction(generic_curve(), speeds).mean() == pytest.approx(published, abs=0.04)
