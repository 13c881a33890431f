"""A desk with one metered farm of 50 MW in DK1, and synthetic days whose profit is easy to work.

Unless a test says otherwise, every hour has a day-ahead price of 40, an imbalance price of 60 and
an output of 30 MW, and the strategy `cvar` offers 20 MW. An hour then earns 800 + 600.
"""

import datetime as dt
import json
from dataclasses import dataclass

import numpy as np

from schemas.markets import DeliveryDay
from schemas.offers import Offer
from schemas.scenarios import DayScenarios, ScenarioSet
from schemas.tables.farm import validated
from tasks.farm.tables import scenario_tables
from tests.support.desk import Desk
from tests.support.inputs import prices, store, wind
from tests.support.reports import command
from tests.support.stored_runs import store_tables, tables_of
from warehouse.storage.connection import writing

JUNE_10 = dt.date(2024, 6, 10)
SETTINGS = """
[[market]]
name = "dk1"
timezone = "Europe/Copenhagen"
gate_closure = "12:00"
currency = "EUR"
price_floor = -500
price_cap = 4000
{market}

[[farm]]
name = "bank"
market = "dk1"
node = "1"
capacity_mw = 50
wind = {{ series = "meter" }}
{farm}
"""


def june(day):
    return JUNE_10.replace(day=day)


@dataclass(frozen=True)
class SmallDesk(Desk):
    def set_up(self, farm="", market=""):
        self.configure(SETTINGS.format(farm=farm, market=market))
        return self

    def day(self, date=JUNE_10):
        return DeliveryDay(self.settings.markets["dk1"], date)

    def happen(self, date=JUNE_10, *, da=40, rt=60, mw=30):
        """Store the day's actuals. Each is one figure, or one for each interval."""
        day = self.day(date)
        starts, step = day.intervals, {"minutes": day.market.interval_minutes}
        da, rt, mw = (np.broadcast_to(values, len(starts)) for values in (da, rt, mw))
        with writing(self.settings.warehouse) as connection:
            store(
                connection,
                prices("da", starts, da, market="dk1", **step),
                prices("rt", starts, rt, market="dk1", **step),
                wind(starts, mw, **step),
            )

    def offer(self, *dates, offer=None, farm=0, **origin):
        """Store a run for each date. Its two scenarios have imbalance prices of 10 and 50."""
        settings = self.settings
        with writing(settings.warehouse) as connection:
            for day in map(self.day, dates or [JUNE_10]):
                flat = np.ones((2, len(day.intervals)))
                hours = day.market.interval_hours
                paths = ScenarioSet([0.5, 0.5], 40 * flat, [[10], [50]] * flat, 30 * flat, hours)
                offers = {"neutral": Offer.of_quantities(50 * flat[0])}
                offers["cvar"] = offer or Offer.of_quantities(20 * flat[0])
                drawn = validated(scenario_tables(DayScenarios(paths, paths, None, (), 0), day))
                terms = settings.farms[farm].on(day.date)
                store_tables(
                    connection, tables_of(offers, day) | drawn, day=day, farm=terms, **origin
                )

    def take(self, what, text, *flags, name=None):
        """Import a file with this text, and return what the command printed."""
        path = self.folder / (name or f"{what}.csv")
        path.write_text(text, encoding="utf-8")
        return command(self, "import", what, path, *flags).stdout

    def profit(self):
        return self.query("SELECT sum(profit) FROM interval_pnl")[0][0]

    def statement(self, start=JUNE_10, end=JUNE_10, *flags):
        return json.loads(command(self, "statement", start, end, "--format", "json", *flags).stdout)
