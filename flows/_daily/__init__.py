"""The steps of the `daily-offers` flow, which a backfill shares."""
