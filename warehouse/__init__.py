"""The DuckDB file: connections, migrations, views, and typed reads and writes."""
