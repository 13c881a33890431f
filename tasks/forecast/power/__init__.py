"""Forecasts of a farm's output."""
