"""The steps of the `fetch` flow."""
