"""What stored offers earned."""
