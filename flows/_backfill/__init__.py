"""The steps of the `backfill` flow."""
