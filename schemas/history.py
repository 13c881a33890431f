"""What was known at a run's cutoff: the only input of a day's forecasts."""

from dataclasses import dataclass, field

import pandas as pd

from schemas.markets import DeliveryDay
from schemas.scenarios import ScenarioSet


@dataclass(frozen=True, eq=False)
class FarmHistory:
    """One farm's inputs: means over the market's intervals, on sorted UTC starts.

    A missing interval has no entry, and a source with a longer step is repeated. A series with
    nothing in the window holds its last known interval, which shows how stale it is.
    """

    day: DeliveryDay
    da_price: pd.Series
    rt_price: pd.Series
    wind_mw: pd.Series
    """At the farm's scale."""
    wind_forecast: pd.DataFrame | None = None
    """MW at the farm's scale, through the delivery day. Each interval holds the latest issue known
    to the run for its own day, so past rows are a fair record of the forecaster.
    Columns are quantile levels as floats; a point forecast is the single column 0.5."""
    regressors: dict[str, pd.Series] = field(default_factory=dict)
    """Forecast series by name, chosen as `wind_forecast` is. One with no values is left out."""
    own_scenarios: ScenarioSet | None = None
    """The user's scenario set for this day, which replaces forecasting."""
    notes: tuple[str, ...] = ()
    """What the trader should know about these inputs, such as a pairing with a weather year."""
    delay_days: dict[str, float] = field(default_factory=dict)
    """For `da_price`, `rt_price` and `wind`: how old the newest value is at gate closure when its
    publisher is on time. Left out where no rule says."""
    imbalance_gap: pd.Series | None = None
    """Where a market publishes two imbalance prices: that for a shortfall less that for a surplus,
    on the index of `rt_price`, which is then their midpoint. None with a single price."""
    vendor_forecasts: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Where a farm has several vendors, each one's forecast by its series. `wind_forecast` is then
    the one that covers most of the day."""
    weather: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Weather forecasts by series: a column for each variable of the view `weather`, and a row for
    each UTC hour until shortly after the day, from the newest run known to its own day's run."""
    is_unconstrained: bool = False
    """Whether `wind_mw` is already without curtailed intervals, and as if all turbines had run."""
