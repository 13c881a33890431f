"""The solver methods, which lead from a plant and a strategy to the best decision."""
