"""Prices, output and forecasts: storing them, and reading them as they were known."""
