"""Corrections and quantiles that are learnt from a model's past errors."""
