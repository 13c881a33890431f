"""A series made ready for modelling: its coverage, its timeline and its transforms."""
