"""What stored offers earned, and how good their forecasts were."""
