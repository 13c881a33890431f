"""A farm's day, from its history to the rows that are stored."""
