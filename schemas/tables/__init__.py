"""Pandera schemas of the tables that are written to the warehouse."""
