"""A user's program, written against releases 0.1 and 0.2, that uses every name in their api.md.

Run it in an empty folder. It has no `__main__` guard, because the releases needed none.
"""

import asyncio
import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

import flows.backfill
import flows.daily
import flows.fetch
import flows.ingest
import flows.report
import flows.schedules
import flows.settle
import schemas.errors
import schemas.history
import schemas.inputs
import schemas.markets
import schemas.offers
import schemas.scenarios
import schemas.settings
import tasks.forecast
import tasks.offers
import tasks.producers
import tasks.sample
import tasks.scenarios

SETTINGS = """
farm = [
  { name = "a", market = "pjm", node = "SYNTHETIC HUB", capacity_mw = 80, wind.series = "synthetic_meter" },
  { name = "b", market = "pjm", node = "SYNTHETIC HUB", capacity_mw = 90, wind.series = "synthetic_meter" },
]
strategy = [{ name = "safe", risk = "cvar" }, { name = "bold", risk = "vab" }]
scenarios = { generate = 40, keep = 10 }
solver = { method = "fast", node_limit = 50 }
forecast = { spread_shrinkage = 0.5 }
operations.serve.pjm = "09:45"
publication.pjm_wind.at = "07:30"
"""  # noqa: E501
DAY = dt.date(2025, 3, 28)
Path("offerflow.toml").write_text(SETTINGS)
settings = schemas.settings.load_settings("offerflow.toml")
assert isinstance(settings, schemas.settings.Settings)
assert flows.schedules.locate_settings()["pjm"] is True

files = tasks.sample.write_sample(Path("data"), dt.date(2025, 3, 1), dt.date(2025, 3, 30))
files = [str(file) for file in files if "_hrl_" in file.name or "meter" in file.name]
options = schemas.inputs.ReadOptions()
assert flows.ingest.ingest(files, options=options, replace=False, config="offerflow.toml").text()
assert "safe" in flows.daily.daily_offers(DAY, market="pjm", farm=None, fetch=False).text()
assert flows.settle.settle(DAY, DAY, fetch=False).text()
before = DAY - dt.timedelta(1)
replayed = flows.backfill.backfill(before, before, farm="a", workers=1, scheduler=None, force=True)
assert "bold" in replayed.text()
assert flows.report.write_report(settings, Path("report.html"), DAY, farm="a").stat().st_size
try:  # a range that is refused before any request
    flows.fetch.fetch(DAY, before, market="pjm", refresh=False)
except schemas.errors.InputError as error:
    assert isinstance(error, schemas.errors.OfferflowError)
else:
    raise AssertionError("fetch took a reversed range")

day = schemas.markets.DeliveryDay(schemas.markets.MARKETS["pjm"], DAY)
assert (day.market.currency, day.market.price_floor, len(day.intervals)) == ("$", -500, 24)
hours = pd.date_range(end=day.start, periods=30 * 24 + 1, freq="h", unit="us")[:-25]
series = [pd.Series(30 + each, hours) for each in np.random.default_rng(1).normal(size=(3, 696))]
history = schemas.history.FarmHistory(day, *series)
farm = settings.farms[0]
drawn = tasks.scenarios.build_scenarios(history, farm, settings.forecast, settings.scenarios)
assert isinstance(drawn, schemas.scenarios.DayScenarios)
assert (len(drawn.paths), len(drawn.reduced), len(drawn.models)) == (40, 10, 3)
few = tasks.scenarios.reduce_scenarios(drawn.paths, 5, "fast_forward")
assert isinstance(few, schemas.scenarios.ScenarioSet)
result = tasks.offers.solve_offer(tasks.offers.OfferCase(few, farm, 80), settings.strategies[1])
assert isinstance(result, schemas.offers.StrategyResult)
assert (result.status, len(result.offer.periods)) == ("optimal", 24)

Strategy, Producer = type(settings.strategies[0]), schemas.settings.producers.Producer
try:
    tasks.offers.solve_offer(
        tasks.offers.OfferCase(few, farm, 80), Strategy(name="x", risk="ssd", floor=1e9)
    )
except schemas.errors.InfeasibleError:
    pass
else:
    raise AssertionError("an impossible floor was met")
try:
    short = schemas.history.FarmHistory(day, *(each[-24:] for each in series))
    tasks.scenarios.build_scenarios(short, farm, settings.forecast, settings.scenarios)
except schemas.errors.HistoryError:
    pass
else:
    raise AssertionError("one day was history enough")
for kind in (schemas.errors.ModelError, schemas.errors.WarehouseError):
    assert issubclass(kind, schemas.errors.OfferflowError)
assert schemas.errors.IncompleteError("part", replayed).summary is replayed

producers = [
    Producer(name=name, cost_linear=cost, cost_quadratic=0.5, bid_linear=40, bid_quadratic=0.6)
    for name, cost in (("ours", 25), ("theirs", 35))
]
demand = tasks.producers.Demand.of(np.array([4.36]), np.array([0.11]))
assert tasks.producers.best_bids(producers, demand, settings.bidding).assured_profit.min() > 0
study = tasks.producers.Study("ours", "confidence", values=(0.8, 0.9))
assert len(tasks.producers.sensitivity(producers, demand, 0.9, study)) == 2

# What release 0.2 added.
Path("mine.py").write_text("""
import pandas as pd
import tasks.forecast

class Flat(tasks.forecast.Forecaster):
    def forecast(self, inputs: tasks.forecast.ForecastInputs):
        assert inputs.farm.wind_forecast is inputs.hourly.wind_forecast is None
        assert inputs.settings.window_days >= inputs.settings.min_history_days > 0
        level = inputs.past.mean()
        return pd.DataFrame({0.1: level - 1, 0.9: level + 1}, inputs.intervals)
""")
own = SETTINGS.replace("spread_shrinkage = 0.5", 'wind.method = "mine.py:Flat"')
Path("offerflow.toml").write_text(own.replace('"fast"', '"smooth"'))
flows.backfill.backfill(before, before, farm="a", workers=1, book="flat", replace_sent=False)
assert "ok" in flows.daily.daily_offers(DAY, farm="b", workers=1, replace_sent=False).text()
assert flows.settle.settle(DAY, DAY, force=True).text()
assert settings.markets["pjm"].name == "pjm" and tasks.forecast.Forecaster
assert asyncio.run(flows.schedules.deploy_own_markets({})) == {"deployed": []}
print("done")
