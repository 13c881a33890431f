"""Names that have moved to `flows._assets` and `flows._daily.fingerprint`."""

from flows._assets import assets, require_assets
from flows._assets.farm.history import farm_of
from flows._daily.fingerprint import recorded_settings

__all__ = ["assets", "farm_of", "recorded_settings", "require_assets"]
