"""Quantiles of a wind, solar or hybrid plant's output, learnt from weather forecasts."""
