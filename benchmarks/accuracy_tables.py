"""The accuracy tables, read from the views of each study's warehouse."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.accuracy_studies import (
    DOMINANCE,
    HELD_OUT_PLANTS,
    HUBS,
    PLANTS,
    POOLED,
    STUDIES,
    SUMMER,
    VALUE_AT_BEST,
    WESTERN,
    Study,
)
from flows._inputs.farm_inputs import farm_history
from flows._settle.farm_actuals import farm_actuals
from schemas.markets import PJM, DeliveryDay
from warehouse.storage.connection import reading

_COMPARED = (WESTERN, HUBS, SUMMER, VALUE_AT_BEST, DOMINANCE)
_VARIABLES = {"da_price": "day-ahead", "rt_price": "real-time", "wind": "wind"}

_SCORES = """
    SELECT variable, avg(crps) / avg(baseline_crps) AS ratio, avg(crps) AS crps,
        avg(coverage_90) AS coverage, count(*) AS days
    FROM forecast_scores WHERE list_contains($farms, farm) GROUP BY variable"""
# The ratio's margin takes each calendar week, over all farms, as one observation.
_RISK = """
    WITH weeks AS (
        SELECT strategy, count(*) AS days, sum(expected_profit) AS expected,
            sum(profit) AS realised, count_if(profit < var) AS breaches
        FROM settlements JOIN risk_metrics USING (farm, delivery_date, strategy)
        GROUP BY strategy, date_trunc('week', delivery_date)
    )
    SELECT strategy, sum(expected) / sum(days) AS expected, sum(expected) / sum(realised) AS ratio,
        1.96 * stddev(expected - realised) * sqrt(count(*)) / sum(realised) AS margin,
        sum(breaches) / sum(days) AS breached, sum(days) AS days, sum(realised) AS realised
    FROM weeks GROUP BY strategy"""
_MEANS = """
    WITH outcomes AS (
        SELECT stage || '_price' AS variable, interval_start, price AS value FROM prices
        WHERE $node IN (node, node_name)
        UNION ALL SELECT 'wind', interval_start, mw * $scale FROM wind WHERE series = $series
    )
    SELECT variable, sum(mean) AS forecast, sum(value) AS outcome
    FROM forecasts JOIN outcomes USING (variable, interval_start)
    WHERE farm = $farm GROUP BY variable"""
_PROFITS = """
    WITH days AS (
        SELECT strategy AS name, profit FROM settlements
        UNION ALL SELECT baseline, profit FROM baselines
    ), ranked AS (
        SELECT *, percent_rank() OVER (PARTITION BY name ORDER BY profit) AS rank FROM days
    )
    SELECT name, avg(profit) AS realised, avg(profit) FILTER (rank <= 0.1) AS worst_tenth,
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
    for study in STUDIES:
        found = _query(study, folder, _DAYS).reset_index().iloc[0]
        counts = (f"{found[name]:.0f}" for name in ("days", "settled", "fallbacks"))
        rows.append([study.title, f"{found['first']:%F} to {found['last']:%F}", *counts])
    return markdown(["study", "delivery days", "farm-days", "settled", "with a fallback"], rows)


def pooled_rows(folders: Sequence[Path]) -> list[list[str]]:
    """Calibration over the PJM studies together, and the time. A cell for each version's folder."""
    columns = []
    for folder in folders:
        risks = pd.concat(_query(study, folder, _RISK) for study in POOLED)
        scores = pd.concat(_scores(study, folder) for study in POOLED)
        cells = {}
        for name in POOLED[-1].risks:
            each = risks.loc[name]
            ratio = each.expected @ each.days / each.realised.sum()
            breached = each.breached @ each.days / each.days.sum()
            cells[f"expected over realised profit, PJM pooled, `{name}`"] = f"{ratio:.3f}"
            cells[f"days below the 10% VaR, PJM pooled, `{name}`"] = f"{breached:.1%}"
        means = pd.concat(_means(study, folder) for study in POOLED)
        for variable, words in _VARIABLES.items():
            each, sums = scores.loc[variable], means.loc[variable].sum()
            cells[f"CRPS, PJM pooled, {words}"] = f"{each.crps @ each.days / each.days.sum():.3f}"
            cells[f"mean forecast over outcome, {words}"] = f"{sums.forecast / sums.outcome:.3f}"
            coverage = each.coverage @ each.days / each.days.sum()
            cells[f"90% coverage, PJM pooled, {words}"] = f"{coverage:.1%}"
        days = _query(WESTERN, folder, _DAYS).index[0]
        cells[f"backfill of {days} days, five strategies"] = f"{WESTERN.seconds(folder):.0f} s"
        columns.append(cells)
    return [[measure, *(cells[measure] for cells in columns)] for measure in columns[0]]


def calibration_table(folder: Path) -> str:
    """The default settings, with the papers' recipes beside them."""
    scores = [_scores(study, folder) for study in _COMPARED]
    risks = [_query(study, folder, _RISK) for study in _COMPARED]
    means = [_means(study, folder).eval("ratio = forecast / outcome") for study in _COMPARED]
    strategies = {name: f"`{name}`" for name in WESTERN.risks}
    measures = (
        ("CRPS over baseline", scores, _VARIABLES, "ratio", ".3f"),
        ("90% coverage", scores, _VARIABLES, "coverage", ".1%"),
        ("mean forecast over outcome", means, _VARIABLES, "ratio", ".3f"),
        ("expected over realised profit", risks, strategies, "ratio", ".3f"),
        ("days below the 10% VaR", risks, strategies, "breached", ".1%"),
    )
    rows = [
        [
            f"{measure}, {words}",
            *(format(each.at[name, column], form) if name in each.index else "" for each in found),
        ]
        for measure, found, names, column, form in measures
        for name, words in names.items()
    ]
    return markdown(["measure", *(study.title for study in _COMPARED)], rows)


def wind_forecast_table(folder: Path) -> str:
    """Paths around a bought forecast, against that forecast and against the baseline."""
    study = replace(PLANTS, farms=HELD_OUT_PLANTS)
    wind, error = _scores(study, folder).loc["wind"], _forecast_error(study, folder)
    risk = _query(PLANTS, folder, _RISK).loc["cvar"]
    against = f"wind CRPS ({wind.crps:.2f} MW) over the forecast's mean error ({error:.2f} MW)"
    rows = [
        [f"{against}, two plants", f"{wind.crps / error:.3f}"],
        ["wind CRPS over baseline, two plants", f"{wind.ratio:.3f}"],
        ["90% coverage of wind, two plants", f"{wind.coverage:.1%}"],
        ["expected over realised profit, `cvar`, four plants", f"{risk.ratio:.3f}"],
        ["days below the 10% VaR, `cvar`, four plants", f"{risk.breached:.1%}"],
    ]
    return markdown(["measure", PLANTS.title], rows)


def profit_table(folder: Path) -> str:
    """Dollars a farm-day for each strategy and baseline."""
    rows = []
    for study in _COMPARED:
        profits, risks = _query(study, folder, _PROFITS), _query(study, folder, _RISK)
        gains = _query(study, folder, _GAINS)
        baselines = profits.index.difference(study.risks) if study in (WESTERN, HUBS) else []
        for name in (*study.risks, *baselines):
            realised = [f"{dollars:,.0f}" for dollars in profits.loc[name]]
            if name in baselines:
                rows.append([study.title, f"baseline: {name}", "", *realised, ""])
                continue
            risk = risks.loc[name]
            expected = f"{risk.expected:,.0f} ({risk.ratio:.2f} ± {risk.margin:.2f})"
            gain = "; ".join(map(_gain, gains.loc[[name]].itertuples()))
            rows.append([study.title, name, expected, *realised, gain])
    header = [
        "study",
        "strategy",
        "expected (over realised)",
        "realised",
        "worst tenth",
        "worst day",
    ]
    return markdown([*header, "best tenth", "gain over median_forecast (95%)"], rows)


def _gain(farm: pd.Series) -> str:
    if pd.isna(farm.gain_low):
        return f"{farm.mean_gain:+,.0f}"
    return f"{farm.mean_gain:+,.0f} ({farm.gain_low:+,.0f} to {farm.gain_high:+,.0f})"


def _forecast_error(study: Study, folder: Path) -> float:
    """The forecast's mean absolute error in MW, over the days that were scored."""
    settings, errors = study.settings(folder), []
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


def _means(study: Study, folder: Path) -> pd.DataFrame:
    """Each variable's sum of mean forecasts and sum of outcomes, over the study's farms."""
    sums = (
        _query(
            study,
            folder,
            _MEANS,
            farm=farm["name"],
            node=farm["node"],
            series=farm["wind"]["series"],
            scale=farm["capacity_mw"] / farm["wind"]["rated_mw"],
        )
        for farm in study.farms
    )
    return pd.concat(sums).groupby("variable").sum()


def _scores(study: Study, folder: Path) -> pd.DataFrame:
    return _query(study, folder, _SCORES, farms=[farm["name"] for farm in study.farms])


def _query(study: Study, folder: Path, sql: str, **parameters: object) -> pd.DataFrame:
    """The result, indexed by its first column."""
    # Opened directly, since `reading` would upgrade the release's warehouses.
    with duckdb.connect(study.warehouse(folder), read_only=True) as connection:
        result = connection.execute(sql, parameters).df()
    return result.set_index(result.columns[0])


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
