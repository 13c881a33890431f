"""One file for each risk model, with a function `build(strategy)`. `RISKS` lists them."""
