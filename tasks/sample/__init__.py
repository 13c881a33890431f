"""Synthetic data in the publishers' layouts."""

from tasks.sample.all_sources import write_sample
from tasks.sample.farm import FORECAST_SERIES, METER_SERIES, write_meter, write_wind_forecast
from tasks.sample.pjm import PJM_NODE, PJM_NODE_NAME, write_pjm
from tasks.sample.rte import write_rte
from tasks.sample.spp import SPP_NODE, write_spp

__all__ = [
    "FORECAST_SERIES",
    "METER_SERIES",
    "PJM_NODE",
    "PJM_NODE_NAME",
    "SPP_NODE",
    "write_meter",
    "write_pjm",
    "write_rte",
    "write_sample",
    "write_spp",
    "write_wind_forecast",
]
