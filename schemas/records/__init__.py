"""The records of runs and their results, as the flows and the warehouse exchange them."""
