"""The report's figures and charts for farms: the day, its risk, and the backtest."""
