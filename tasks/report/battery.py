"""Charts of a battery's day: the price, the power and the stored energy."""

import pandas as pd

from schemas.scenarios import Floats
from tasks.battery.schedule import BatteryDay
from tasks.report import canvas
from tasks.report.canvas import Chart, Key
from tasks.report.farm.day_charts import fan


def schedule_charts(battery_day: BatteryDay, mw: Floats, prices: pd.DataFrame) -> list[Chart]:
    """`prices` has the quantiles of the forecast, if there is one, and the `actual` price."""
    day, battery = battery_day.day, battery_day.battery
    power = canvas.day_axes(day, "MW")
    keys = Key("Discharge and sell", canvas.BLUE), Key("Buy and charge", canvas.ORANGE)
    canvas.bars(power, mw.clip(min=0), keys[0])
    canvas.bars(power, mw.clip(max=0), keys[1])
    power.set_ylim(-1.1 * battery.power_mw, 1.1 * battery.power_mw)
    energy = canvas.day_axes(day, "MWh")
    stored = [battery_day.level_mwh, *battery_day.stored_mwh(mw)]
    energy.fill_between(range(len(stored)), stored, facecolor=canvas.PALE_BLUE)
    energy.plot(stored, color=canvas.BLUE)
    energy.set_ylim(0, 1.05 * battery.energy_mwh)
    return [
        *([fan(day, "da_price", prices)] if len(prices) else []),
        Chart("Power", canvas.svg_of(power), keys),
        Chart(
            "Stored energy", canvas.svg_of(energy), caption=f"Full at {battery.energy_mwh:g} MWh."
        ),
    ]
