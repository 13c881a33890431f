"""SARIMA forecasts of prices and wind."""
