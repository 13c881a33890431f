"""The steps of the `ingest` flow."""
