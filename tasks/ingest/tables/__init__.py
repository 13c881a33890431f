"""Any table that a user hands over, whatever its container, as columns of cells."""
