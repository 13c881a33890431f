"""Synthetic data in the publishers' layouts."""

from tasks.sample.all_sources import write_sample

__all__ = ["write_sample"]
