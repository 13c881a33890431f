"""The DuckDB file itself: connections, safe writes, migrations and pruning."""
