"""Thermal producers: demand, market clearing and the best response."""

from tasks.producers.clearing import clear
from tasks.producers.day import bid_day
from tasks.producers.demand import Demand
from tasks.producers.demand_forecast import forecast_demand
from tasks.producers.market import best_bids
from tasks.producers.sensitivity import Study, sensitivity

__all__ = ["Demand", "Study", "best_bids", "bid_day", "clear", "forecast_demand", "sensitivity"]
