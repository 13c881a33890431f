"""Thermal producers: demand, market clearing and the best response."""

from tasks.producers.demand import Demand
from tasks.producers.market import best_bids
from tasks.producers.sensitivity import Study, sensitivity

__all__ = ["Demand", "Study", "best_bids", "sensitivity"]
