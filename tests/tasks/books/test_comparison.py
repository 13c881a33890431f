import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tasks.books.differences import differing
from tasks.books.figures import mean_interval, on_common_days


def remembering(shocks, memory):
    """Autoregressive days from shocks of shape (books, days), less 50 days that warm them up."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[:, 50:]


NOISE = {
    "normal": lambda draw, size: remembering(draw.normal(size=size), 0),
    "heavy tails": lambda draw, size: remembering(draw.standard_t(4, size), 0),
    "autocorrelated": lambda draw, size: remembering(draw.normal(size=size), 0.5),
    "skewed": lambda draw, size: remembering(draw.lognormal(size=size) - np.exp(0.5), 0),
    "both": lambda draw, size: remembering(1 - draw.exponential(size=size), 0.4),
}


@pytest.mark.parametrize("days", [28, 61, 212])
@pytest.mark.parametrize("noise", NOISE)
def test_pure_noise_is_called_a_gain_or_a_loss_in_4_to_7_percent_of_books(noise, days):
    books = NOISE[noise](np.random.default_rng(2025), (4000, days + 50))
    low, high = np.array([mean_interval(daily) for daily in books]).T
    assert 0.04 <= np.mean((low > 0) | (high < 0)) <= 0.07


def test_a_long_book_has_about_the_normal_interval_and_a_short_one_has_none():
    books = np.random.default_rng(1).normal(5, 40, (200, 1400))
    widths = [np.ptp(mean_interval(daily)) for daily in books]
    assert np.mean(widths) == pytest.approx(2 * 1.96 * 40 / np.sqrt(1400), rel=0.05)
    assert np.isnan(mean_interval(books[0, :27])).all()


def test_days_that_move_together_widen_the_interval():
    generator = np.random.default_rng(1)
    in_weeks = np.repeat(generator.normal(size=50), 7)
    shuffled = generator.permutation(in_weeks)
    assert np.ptp(mean_interval(in_weeks)) > 1.7 * np.ptp(mean_interval(shuffled))


def test_a_strategy_is_compared_on_the_days_that_every_book_has_it():
    held = {("a", "x"): "1234", ("a", "y"): "1234", ("b", "x"): "235", ("b", "z"): "2345"}
    rows = pd.DataFrame(
        [("ridge", *key, date) for key, dates in held.items() for date in dates],
        columns=["farm", "book", "strategy", "delivery_date"],
    )
    common = on_common_days(rows).groupby(["book", "strategy"])["delivery_date"].sum()
    assert common.to_dict() == dict(zip(held, ["23", "234", "23", "234"], strict=True))


def test_settings_differ_by_value_and_not_by_age_outage_or_order():
    def setup(strategies, **farm):
        return {"farm": farm, "strategies": [{"name": n, "beta": b} for n, b in strategies.items()]}

    old = setup({"a": 0.2, "b": 0.5}, wind_forecast=None, outage=[])
    new = setup({"b": 0.7, "a": 0.2}, wind_forecast={"series": "f"}, outage=[1], added_later=1)
    assert differing([old, new], "a") == {"farm.wind_forecast.series": ["none", "f"]}
    assert differing([old, new])["strategy.b.beta"] == ["0.5", "0.7"]
    assert differing([setup({"a": 1}), setup({"c": 1})]) == {"strategies": ["a", "c"]}
