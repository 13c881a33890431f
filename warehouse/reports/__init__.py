"""Reading stored results for the report, the export and the terminal."""
