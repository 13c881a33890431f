"""A wind farm's day-ahead offer under each risk model."""
