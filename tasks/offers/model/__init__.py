"""The one optimisation model, written in Pyomo and solved by HiGHS, for any kind of plant."""
