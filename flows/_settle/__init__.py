"""The steps of the `settle` flow."""
