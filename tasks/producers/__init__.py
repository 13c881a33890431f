"""Thermal producers: demand, market clearing and the best response."""
