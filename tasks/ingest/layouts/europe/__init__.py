"""The replies of Europe's data services."""
