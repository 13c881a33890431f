"""Synthetic data in the publishers' layouts."""
