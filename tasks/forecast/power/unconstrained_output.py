"""Past output without outages and meter faults."""

import numpy as np

from schemas.capacity import available_capacity, available_share
from schemas.scenarios import Floats
from schemas.wording import counted
from tasks.forecast.history.coverage import holes
from tasks.forecast.history.timeline import Timeline
from tasks.forecast.interface import ForecastInputs
from tasks.forecast.power.curtailment import LEAST_SHARE

IMPOSSIBLE_SHARE = 1.5
_STANDSTILL_HOURS = 72
"""No calm keeps a whole farm at zero for this long."""
_FEWEST_DAYS = 10
_NOTED_HOURS = 14 * 24
"""Older faults are left out too, but would repeat the same note for a year."""


def past_output(inputs: ForecastInputs, timeline: Timeline) -> tuple[Floats, list[str]]:
    """`unconstrained_output` along `timeline`. Past available shares are already undone."""
    farm = inputs.farm
    outages = farm, inputs.history.day.market, timeline.hours, 60
    share = available_share(*outages)
    cap_mw = available_capacity(*outages) / share.clip(LEAST_SHARE) * (share >= LEAST_SHARE)
    output = timeline.align_past(inputs.hourly.wind_mw)
    return unconstrained_output(output, cap_mw.round(9), round(farm.capacity_mw, 9))


def unconstrained_output(
    output: Floats, available_mw: Floats, capacity_mw: float
) -> tuple[Floats, list[str]]:
    """Hourly MW within capacity, NaN where it was held down or misread, and notes on that."""
    clipped = output.clip(0, capacity_mw)
    misread = np.abs(output) > IMPOSSIBLE_SHARE * capacity_mw
    held = (available_mw < capacity_mw) & (clipped >= 0.98 * available_mw)
    free = np.where(misread | held, np.nan, clipped)
    notes = []
    if recent := int(misread[-_NOTED_HOURS:].sum()):
        notes.append(
            f"The wind forecast leaves out {counted(recent, 'recent hour')} with a reading far "
            "beyond the farm's capacity."
        )
    for start, end in holes(np.where(free > 0, free, np.nan)):
        hours = int((free[start:end] == 0).sum())
        if hours < _STANDSTILL_HOURS:
            continue
        if end == len(free):
            notes.append(
                f"The farm has produced nothing for {hours:,} hours, so the forecast expects "
                "little. If that outage is over, list it under [[farm.outage]]."
            )
            continue
        free[start:end] = np.nan
        if end > len(free) - _NOTED_HOURS:
            notes.append(f"The wind forecast takes {hours:,} hours of no output for an outage.")
    known = np.isfinite(free).sum()
    if known < min(24 * _FEWEST_DAYS, np.isfinite(output).sum() / 2):
        return clipped, [
            f"Under {_FEWEST_DAYS} days of output are free of outages and meter faults, so all of "
            "it is used and the wind forecast may be far off."
        ]
    return free, notes
