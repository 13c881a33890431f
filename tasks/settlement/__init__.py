"""What stored offers earned."""

from tasks.settlement.earnings import earnings

__all__ = ["earnings"]
