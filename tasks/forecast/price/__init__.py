"""Forecasts of the day-ahead price and of the real-time price."""
