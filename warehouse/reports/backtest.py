"""Reading farms' settled days for the report."""

from typing import Any

import pandas as pd

from schemas.records.results import Backtest
from schemas.records.runs import MAIN_BOOK, AssetDay
from warehouse.storage.connection import Connection

_DAYS = """
SELECT strategy, delivery_date, s.profit, var, breached, cumulative_gain
FROM settlements s
LEFT JOIN var_breaches USING (farm, strategy, delivery_date)
LEFT JOIN (FROM gain_over_baseline WHERE baseline = 'median_forecast')
    USING (farm, strategy, delivery_date)
WHERE farm = $farm ORDER BY strategy, delivery_date
"""

# If the reported level was changed along the way, the VaR test shown is that of the commonest.
_STRATEGIES = """
WITH realised AS (
    SELECT farm, strategy, count(*) AS days, avg(profit) AS mean_profit,
        min(profit) AS worst_profit, count_if(status = 'fallback')::BIGINT AS fallback_days,
        count(DISTINCT (risk, alpha, beta, shape, scope))
            FILTER (status <> 'fallback') AS definitions
    FROM settlements JOIN risk_metrics USING (farm, delivery_date, strategy)
    WHERE farm = $farm GROUP BY farm, strategy
), tested AS (
    FROM var_tests WHERE farm = $farm
    QUALIFY row_number() OVER (PARTITION BY strategy ORDER BY days DESC, var_level) = 1
)
SELECT realised.*, mean_gain, gain_low, gain_high,
    promised_over_earned AS expected_over_realised,
    var_level, tested.days AS var_days, breaches, breach_rate, rejected
FROM realised
LEFT JOIN (FROM gain_intervals WHERE farm = $farm AND baseline = 'median_forecast')
    USING (farm, strategy)
LEFT JOIN promised_vs_earned USING (farm, strategy)
LEFT JOIN tested USING (farm, strategy)
ORDER BY strategy
"""

_BASELINES = """
SELECT baseline, count(*) AS days, avg(profit) AS mean_profit, min(profit) AS worst_profit
FROM baselines WHERE farm = $farm GROUP BY baseline ORDER BY mean_profit
"""

_PROFIT_RANKS = """
SELECT strategy, delivery_date, avg((sign(s.profit - d.profit) + 1) / 2) AS rank
FROM settlements s JOIN profit_distributions d USING (farm, strategy, delivery_date)
WHERE farm = $farm GROUP BY strategy, delivery_date
"""

_FORECAST_SCORES = """
SELECT variable, count(*) AS days, avg(crps) AS crps, avg(coverage_90) AS coverage_90,
    sum(crps) FILTER (baseline_crps IS NOT NULL) / nullif(sum(baseline_crps), 0) AS crps_ratio
FROM forecast_scores WHERE farm = $farm GROUP BY variable ORDER BY variable
"""

_TO_SEND = """
SELECT farm, currency, count(*) AS days, avg(profit) AS mean_profit,
    avg(expected_profit) AS expected_profit, min(profit) AS worst_day,
    avg((profit < var)::INTEGER) AS breach_rate, count(DISTINCT setup) AS setups,
    count_if(estimated_intervals > 0)::BIGINT AS estimated_days
FROM fleet_offers
JOIN (SELECT run_id, setup FROM book_runs) USING (run_id)
JOIN settled_runs USING (run_id)
WHERE book = $book AND to_send AND profit IS NOT NULL GROUP BY farm, currency ORDER BY ALL
"""


def desk_result(connection: Connection, asset: AssetDay) -> tuple[Any, pd.DataFrame] | None:
    """A day's row of `daily_pnl` and its rows of `interval_pnl`; None if it is not settled."""
    day, whose = "WHERE farm = ? AND delivery_date = ?", [asset.name, asset.day.date]
    totals = connection.execute(
        "SELECT p.*, s.note, expected_profit FROM daily_pnl p JOIN settled_runs s USING (run_id)"
        f" LEFT JOIN risk_metric_history USING (run_id, strategy) {day}",
        whose,
    ).df()
    if totals.empty:
        return None
    intervals = connection.execute(f"FROM interval_pnl {day} ORDER BY interval_start", whose).df()
    return next(totals.itertuples()), intervals


def to_send_results(connection: Connection) -> pd.DataFrame:
    """P&L and VaR breaches of the offers to send, by farm and currency, over all settled days."""
    return connection.execute(_TO_SEND, {"book": MAIN_BOOK}).df()


def estimated_days(connection: Connection, farm: str) -> dict[str, int]:
    """How many of a farm's settled days are estimated, for each currency that it has any in."""
    rows = connection.execute(
        "SELECT currency, count(DISTINCT delivery_date) FILTER (estimated) FROM book_results"
        " WHERE book = ? AND farm = ? GROUP BY currency",
        [MAIN_BOOK, farm],
    ).fetchall()
    return dict(rows)


def backtest_of(connection: Connection, asset: AssetDay) -> Backtest | None:
    """Every settled day of the farm, or None if there is none."""

    def rows(query: str) -> pd.DataFrame:
        return connection.execute(query, {"farm": asset.name}).df()

    days = rows(_DAYS)
    if days.empty:
        return None
    dates = days["delivery_date"]
    return Backtest(
        asset,
        days,
        strategies=rows(_STRATEGIES),
        baselines=rows(_BASELINES),
        profit_ranks=rows(_PROFIT_RANKS),
        forecast_scores=rows(_FORECAST_SCORES),
        band_costs=rows("FROM band_costs SEMI JOIN settled_runs USING (run_id) WHERE farm = $farm"),
        unsettled_days=(dates.max() - dates.min()).days + 1 - dates.nunique(),
    )
