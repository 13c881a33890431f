"""From the history known at gate closure to a day's scenario sets."""

import numpy as np

from schemas.capacity import available_capacity
from schemas.history import FarmHistory
from schemas.scenarios import DayScenarios, ModelRecord, ScenarioSet
from schemas.settings.farm import Farm
from schemas.settings.forecast import ForecastSettings, ScenarioSettings
from tasks.forecast.coverage import bridge, require_history
from tasks.forecast.estimation import diagnose, fit_sarima, usable_hours
from tasks.forecast.sarima import Orders
from tasks.forecast.timeline import Timeline
from tasks.forecast.transforms import fit_transform
from tasks.scenarios.reduction import reduce_scenarios
from tasks.scenarios.seed import day_seed


def build_scenarios(
    history: FarmHistory,
    farm: Farm,
    forecast: ForecastSettings,
    scenarios: ScenarioSettings,
    *,
    fallbacks: bool = True,
) -> DayScenarios:
    """Fit, simulate and reduce."""
    seed = day_seed(scenarios.seed, farm.name, history.day.date)
    if (own := history.own_scenarios) is not None:
        return DayScenarios(own, reduce_scenarios(own, scenarios.keep), None, (), seed)
    timeline = Timeline.ending_with(history.day, forecast.window_days)
    known = {"da_price": history.da_price, "rt_price": history.rt_price, "wind": history.wind_mw}
    series = {name: timeline.align_past(values) for name, values in known.items()}
    require_history(series, timeline, farm.name, forecast)
    series["rt_price"] -= series["da_price"]
    rng, count = np.random.default_rng(seed), scenarios.generate
    paths, records = [], []
    for name, raw in series.items():
        settings, values = getattr(forecast, name), bridge(raw, forecast.bridge_hours)
        transform = fit_transform(settings.transform, values)
        scores = transform.forward(values)
        profile = np.nanmean(scores[timeline.slots], axis=0)[timeline.clock]
        orders = Orders(settings.order, settings.seasonal_order)
        model = fit_sarima(scores - profile, orders, forecast.estimator)
        completed = model.complete(scores - profile)
        errors = model.innovations(completed)[usable_hours(scores, orders)]
        steps = len(timeline) - 1 - np.flatnonzero(np.isfinite(values))[-1]
        noise = rng.normal(0, errors.std(), (2 * count, steps)) @ model.propagation(steps)
        centre = (completed + profile)[timeline.delivery]
        paths.append(transform.inverse(centre + noise[:, -len(centre) :]))
        hours, bridged = int(np.isfinite(raw).sum()), int(np.isfinite(values).sum())
        diagnostics = diagnose(errors, len(model.coefficients))
        records.append(
            ModelRecord(name, str(orders), hours, bridged - hours, model.parameters, diagnostics)
        )
    da_price, spread, wind = paths
    wind = np.clip(wind, 0, available_capacity(farm, history.day.intervals))
    seen, fresh = (
        ScenarioSet(np.full(count, 1 / count), da_price[at], (da_price + spread)[at], wind[at])
        for at in (slice(count), slice(count, None))
    )
    return DayScenarios(seen, reduce_scenarios(seen, scenarios.keep), fresh, tuple(records), seed)
