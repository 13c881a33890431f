"""The SARIMA process, the estimation of its coefficients, and its fit to one series."""
