"""The accuracy tables, read from the views of each study's warehouse."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.accuracy_studies import DOMINANCE, HUBS, PLANTS, VALUE_AT_BEST, WESTERN, Study
from flows._day.farm_inputs import farm_actuals, farm_history
from schemas.markets import PJM, DeliveryDay
from warehouse.connection import reading

_COMPARED = (WESTERN, HUBS, VALUE_AT_BEST, DOMINANCE)
_VARIABLES = {"da_price": "day-ahead", "rt_price": "real-time", "wind": "wind"}
_CRPS_TARGETS = {"da_price": 0.70, "rt_price": 0.87, "wind": 1.00}

_SCORES = """
    SELECT variable, avg(crps) / avg(baseline_crps) AS ratio, avg(crps) AS crps,
        avg(coverage_90) AS coverage
    FROM forecast_scores GROUP BY variable"""
# The ratio's margin takes each calendar week, over all farms, as one piece of evidence.
_PROMISES = """
    WITH weeks AS (
        SELECT strategy, count(*) AS days, sum(expected_profit) AS promised, sum(profit) AS earned,
            count_if(profit < var) AS breaches
        FROM settlements JOIN risk_metrics USING (farm, delivery_date, strategy)
        GROUP BY strategy, date_trunc('week', delivery_date)
    )
    SELECT strategy, sum(promised) / sum(days) AS promised, sum(promised) / sum(earned) AS ratio,
        1.96 * stddev(promised - earned) * sqrt(count(*)) / sum(earned) AS margin,
        sum(breaches) / sum(days) AS breached
    FROM weeks GROUP BY strategy"""
_EARNINGS = """
    WITH days AS (
        SELECT strategy AS name, profit FROM settlements
        UNION ALL SELECT baseline, profit FROM baselines
    ), ranked AS (
        SELECT *, percent_rank() OVER (PARTITION BY name ORDER BY profit) AS rank FROM days
    )
    SELECT name, avg(profit) AS earned, avg(profit) FILTER (rank <= 0.1) AS worst_tenth,
        min(profit) AS worst, avg(profit) FILTER (rank >= 0.9) AS best_tenth
    FROM ranked GROUP BY name"""
_GAINS = """
    SELECT strategy, farm, mean_gain, gain_low, gain_high FROM gain_intervals
    WHERE baseline = 'median_forecast' ORDER BY farm"""
_DAYS = """
    SELECT count(*) AS days, count(s.run_id) AS settled, min(delivery_date) AS first,
        max(delivery_date) AS last,
        count_if(f.run_id IN (
            SELECT run_id FROM risk_metrics WHERE status = 'fallback'
            UNION SELECT run_id FROM forecast_models WHERE fallback_reason IS NOT NULL
        )) AS fallbacks
    FROM farm_days f LEFT JOIN settled_days s USING (farm, delivery_date)"""


def days_table(folder: Path) -> str:
    rows = []
    for study in (WESTERN, HUBS, PLANTS, VALUE_AT_BEST, DOMINANCE):
        found = _query(study, folder, _DAYS).reset_index().iloc[0]
        counts = (f"{found[name]:.0f}" for name in ("days", "settled", "fallbacks"))
        rows.append([study.title, f"{found['first']:%F} to {found['last']:%F}", *counts])
    return _markdown(["study", "delivery days", "farm-days", "settled", "with a fallback"], rows)


def targets_table(folder: Path) -> str:
    """Each target for the default settings, with the papers' recipes beside them."""
    scores = [_query(study, folder, _SCORES) for study in _COMPARED]
    promises = [_query(study, folder, _PROMISES) for study in _COMPARED]
    rows = []
    for variable, words in _VARIABLES.items():
        limit, ratios = _CRPS_TARGETS[variable], [each.ratio[variable] for each in scores]
        rows.append(_row(f"CRPS over baseline, {words}", ratios, "{:.3f}".format, None, limit))
    for variable, words in _VARIABLES.items():
        shares = [each.coverage[variable] for each in scores]
        rows.append(_row(f"90% coverage, {words}", shares, "{:.1%}".format, 0.87, 0.93))
    for risk in WESTERN.risks:
        ratios = [each.ratio.get(risk) for each in promises]
        rows.append(_row(f"promised over earned, {risk}", ratios, "{:.3f}".format, 0.95, 1.05))
    for risk in WESTERN.risks:
        shares = [each.breached.get(risk) for each in promises]
        rows.append(_row(f"days below the 10% VaR, {risk}", shares, "{:.1%}".format, 0.07, 0.13))
    return _markdown(["measure", "target", *(study.title for study in _COMPARED)], rows)


def wind_forecast_table(folder: Path) -> str:
    """Paths around a bought forecast, against that forecast and against the baseline."""
    wind = _query(PLANTS, folder, _SCORES).loc["wind"]
    error = _forecast_error(folder)
    promise = _query(PLANTS, folder, _PROMISES).loc["neutral"]
    against = f"wind CRPS ({wind.crps:.2f} MW) over the forecast's mean error ({error:.2f} MW)"
    rows = [
        _row(against, [wind.crps / error], "{:.3f}".format, None, 0.9),
        _row("wind CRPS over baseline", [wind.ratio], "{:.3f}".format, None, 0.7),
        _row("90% coverage, wind", [wind.coverage], "{:.1%}".format, 0.87, 0.93),
        _row("promised over earned, neutral", [promise.ratio], "{:.3f}".format, 0.95, 1.05),
        _row("days below the 10% VaR, neutral", [promise.breached], "{:.1%}".format, 0.07, 0.13),
    ]
    return _markdown(["measure", "target", PLANTS.title], rows)


def profit_table(folder: Path) -> str:
    """Dollars a farm-day for each strategy and baseline."""
    rows = []
    for study in _COMPARED:
        earnings, promises = _query(study, folder, _EARNINGS), _query(study, folder, _PROMISES)
        gains = _query(study, folder, _GAINS)
        baselines = earnings.index.difference(study.risks) if study in (WESTERN, HUBS) else []
        for name in (*study.risks, *baselines):
            earned = [f"{dollars:,.0f}" for dollars in earnings.loc[name]]
            if name in baselines:
                rows.append([study.title, f"baseline: {name}", "", *earned, ""])
                continue
            promise = promises.loc[name]
            promised = f"{promise.promised:,.0f} ({promise.ratio:.2f} ± {promise.margin:.2f})"
            gain = "; ".join(map(_gain, gains.loc[[name]].itertuples()))
            rows.append([study.title, name, promised, *earned, gain])
    header = ["study", "strategy", "promised (over earned)", "earned", "worst tenth", "worst day"]
    return _markdown([*header, "best tenth", "gain over median_forecast (95%)"], rows)


def _gain(farm: pd.Series) -> str:
    if pd.isna(farm.gain_low):
        return f"{farm.mean_gain:+,.0f}"
    return f"{farm.mean_gain:+,.0f} ({farm.gain_low:+,.0f} to {farm.gain_high:+,.0f})"


def _forecast_error(folder: Path) -> float:
    """The forecast's mean absolute error in MW, over the days that were scored."""
    settings, errors = PLANTS.settings(folder), []
    with reading(settings.warehouse) as connection:
        for farm in settings.farms:
            [span] = connection.execute(
                "SELECT min(delivery_date), max(delivery_date) FROM forecast_scores WHERE farm = ?",
                [farm.name],
            ).fetchall()
            first, last = (DeliveryDay(PJM, date) for date in span)
            actual = farm_actuals(connection, farm, first.start, last.end)["wind_mw"]
            forecast = farm_history(connection, settings, farm, last).wind_forecast
            assert forecast is not None
            errors.append((forecast[0.5].reindex(actual.index) - actual).abs())
    return float(pd.concat(errors).mean(skipna=False))


def _row(
    measure: str,
    values: Sequence[float | None],
    show: Callable[[float], str],
    low: float | None,
    high: float,
) -> list[str]:
    def cell(value: float | None) -> str:
        if value is None:
            return ""
        return f"{show(value)} {'met' if (low or 0) <= value <= high else '**missed**'}"

    target = f"at most {show(high)}" if low is None else f"{show(low)} to {show(high)}"
    return [measure, target, *map(cell, values)]


def _query(study: Study, folder: Path, sql: str) -> pd.DataFrame:
    """The result, indexed by its first column."""
    with reading(study.settings(folder).warehouse) as connection:
        result = connection.execute(sql).df()
    return result.set_index(result.columns[0])


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
