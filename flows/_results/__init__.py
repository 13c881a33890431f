"""Stored results on their way to the user: status, export and frontier."""
