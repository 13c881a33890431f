"""Reading a battery's stored days for the report."""

import pandas as pd

from warehouse.storage.connection import Connection

_METRICS = """
SELECT m.*, a.* EXCLUDE (run_id, strategy), r.profit
FROM risk_metric_history m
LEFT JOIN apart_metric_history a USING (run_id, strategy)
LEFT JOIN battery_results r USING (run_id, strategy)
WHERE run_id = ? ORDER BY m.rowid
"""
_PRICES = """
SELECT interval_start, p05, p25, p50, p75, p95, da_price AS actual
FROM forecast_history LEFT JOIN interval_pnl USING (run_id, interval_start)
WHERE run_id = ? AND variable = 'da_price' ORDER BY interval_start
"""
_BACKTEST = """
SELECT
    strategy, currency, count(*) AS days, avg(profit) AS mean_profit, min(profit) AS worst_day,
    avg(expected_profit) AS expected_profit, avg(mean_profile_profit) AS mean_profile_profit,
    sum(profit) / nullif(sum(hindsight_profit), 0) AS hindsight_share,
    avg((profit < var)::INTEGER) AS breach_rate
FROM battery_results JOIN (SELECT run_id, currency FROM book_runs) USING (run_id)
WHERE battery = ? AND farm IS NULL AND profit IS NOT NULL GROUP BY ALL ORDER BY currency, strategy
"""


def battery_metrics(connection: Connection, run_id: str) -> pd.DataFrame:
    """A run's risk figures, with those of farm and battery apart and the realised `profit`."""
    return connection.execute(_METRICS, [run_id]).df()


def day_ahead_prices(connection: Connection, run_id: str) -> pd.DataFrame:
    """The quantiles of a run's price forecast by interval, and the `actual` price once settled."""
    return connection.execute(_PRICES, [run_id]).df()


def battery_backtest(connection: Connection, battery: str) -> pd.DataFrame:
    """The means over the days that a battery was settled alone, by strategy and currency."""
    return connection.execute(_BACKTEST, [battery]).df()
