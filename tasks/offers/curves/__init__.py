"""A farm as a plant of the model: its offer curves, their profit, and fast starts for them."""
