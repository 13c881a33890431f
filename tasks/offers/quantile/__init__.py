"""The fast search for the quantile models, value at risk and value at best."""
