"""The settings model: one file for each part of offerflow.toml."""

from schemas.settings.load import load_settings
from schemas.settings.root import Settings

__all__ = ["Settings", "load_settings"]
