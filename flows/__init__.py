"""Prefect flows: they read the warehouse, hand the work to `tasks` and store what returns."""
