"""Pandera schemas of what the runs and settlements of farms and batteries hand to the warehouse."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaError, SchemaErrors

from schemas.errors import ModelError
from schemas.scenarios import VARIABLES

_FINITE = pa.Check(np.isfinite, name="finite")
_SHARE = pa.Check.in_range(0, 1 + 1e-9)
_NOT_NEGATIVE = pa.Check.ge(0)
_TEXT = pa.Column(str)
_MOMENT = pa.Column("datetime64[us, UTC]")
_VARIABLE = pa.Column(str, pa.Check.isin(VARIABLES))


def _number(*checks: pa.Check, nullable: bool = False) -> pa.Column:
    return pa.Column(float, [_FINITE, *checks], nullable=nullable)


def _table(columns: dict[str, pa.Column], key: list[str], *checks: pa.Check) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(columns, list(checks), unique=key, coerce=True)


def _in_order(*names: str) -> pa.Check:
    """Each of these columns is at most the next, up to rounding; nulls pass."""

    def holds(rows: pd.DataFrame) -> bool:
        return not (np.diff(rows[list(names)].to_numpy(float), axis=1) < -1e-4).any()

    return pa.Check(holds, name=" <= ".join(names))


def _curves_rise(offers: pd.DataFrame) -> bool:
    by_interval = offers.sort_values("step").groupby(["strategy", "interval_start"])
    return not (by_interval[["price", "mw"]].diff() < 0).any(axis=None)


def _probabilities_sum_to_one(scenarios: pd.DataFrame) -> bool:
    return bool(np.allclose(scenarios.groupby("interval_start")["probability"].sum(), 1))


def _departures_add_up(rows: pd.DataFrame) -> bool:
    return bool(np.allclose(rows[list(_DEPARTURES)].sum(axis="columns"), rows["sold_mw"]))


def _profits_are_finite(paths: pd.DataFrame) -> bool:
    return all(np.isfinite(profits).all() for profits in paths["profits"])


_MONEY = ("expected_profit", "var", "cvar", "vab", "min_profit", "max_profit", "objective")
_DEPARTURES = ("median_mw", "outage_mw", "spread_mw", "risk_mw", "band_mw", "offer_price_mw")
_FAN = ("p05", "p25", "p50", "p75", "p95")
_SCORES = ("crps", "pinball", "median_error")

_SCHEMAS = {
    "offer_history": _table(
        {
            "strategy": _TEXT,
            "interval_start": _MOMENT,
            "step": pa.Column(int, pa.Check.ge(1)),
            "price": _number(nullable=True),
            "mw": _number(_NOT_NEGATIVE),
        },
        ["strategy", "interval_start", "step"],
        pa.Check(_curves_rise, name="curves rise"),
    ),
    "risk_metric_history": _table(
        {
            "strategy": _TEXT,
            **{name: _number(nullable=True) for name in _MONEY},
            "loss_probability": _number(_SHARE, nullable=True),
            "gap": _number(_NOT_NEGATIVE, nullable=True),
            "solver_gap": _number(_NOT_NEGATIVE, nullable=True),
        },
        ["strategy"],
        _in_order("min_profit", "cvar", "var", "max_profit"),
        _in_order("cvar", "expected_profit", "max_profit"),
    ),
    "profit_path_history": _table(
        {"strategy": _TEXT},
        ["strategy"],
        pa.Check(_profits_are_finite, name="finite profits"),
    ),
    "dominance_benchmark_history": _table(
        {
            "interval_start": pa.Column("datetime64[us, UTC]", nullable=True),
            "profit": _number(),
            "probability": _number(_SHARE),
            "region_left": _number(),
            "region_right": _number(),
        },
        ["strategy", "interval_start", "level"],
    ),
    "scenario_history": _table(
        {
            "interval_start": _MOMENT,
            "probability": _number(_SHARE),
            "da_price": _number(),
            "rt_price": _number(),
            "wind_mw": _number(_NOT_NEGATIVE),
            "imbalance_gap": _number(_NOT_NEGATIVE, nullable=True),
        },
        ["scenario", "interval_start"],
        pa.Check(_probabilities_sum_to_one, name="probabilities sum to 1"),
    ),
    "forecast_history": _table(
        {
            "variable": _VARIABLE,
            "interval_start": _MOMENT,
            **{name: _number() for name in ("mean", *_FAN)},
        },
        ["variable", "interval_start"],
        _in_order(*_FAN),
    ),
    "forecast_model_history": _table(
        {"variable": _TEXT, "model": _TEXT, "observations": pa.Column(int, _NOT_NEGATIVE)},
        ["variable", "model"],
    ),
    "offer_departure_history": pa.DataFrameSchema(
        checks=pa.Check(_departures_add_up, name="parts add up")
    ),
    "band_cost_history": _table(
        {"expected_profit_cost": _number(), "cvar_cost": _number()}, ["strategy"]
    ),
    "battery_run_history": _table({"battery": _TEXT}, ["battery"]),
    "battery_schedule_history": _table(
        {"interval_start": _MOMENT, "mw": _number(), "stored_mwh": _number(_NOT_NEGATIVE)},
        ["strategy", "interval_start"],
    ),
    "apart_metric_history": _table(
        {"apart_expected_profit": _number(), "apart_var": _number(), "apart_cvar": _number()},
        ["strategy"],
        _in_order("apart_cvar", "apart_var"),
    ),
    "earning_history": _table(
        {
            **{name: _number() for name in ("profit", "da_revenue", "rt_revenue", "produced_mwh")},
            "production_credit": _number(),
            "contract_payment": _number(),
            "curtailed_mwh": _number(_NOT_NEGATIVE),
            "penalties": _number(_NOT_NEGATIVE),
            "sold_mwh": _number(),
        },
        ["run_id", "is_baseline", "name"],
    ),
    "interval_result_history": _table(
        {
            "interval_start": _MOMENT,
            **{name: _number() for name in ("sold_mw", "traded_mw", "produced_mw", "profit")},
        },
        ["run_id", "interval_start"],
    ),
    "forecast_score_history": _table(
        {
            "variable": _VARIABLE,
            **{name: _number(pa.Check.ge(-1e-9)) for name in _SCORES},
            **{f"baseline_{name}": _number(nullable=True) for name in _SCORES},
            "coverage_90": _number(_SHARE),
        },
        ["run_id", "variable"],
    ),
}


def validated(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables that have rows, checked and typed. Raises ModelError on an impossible value."""
    checked = {}
    for name, rows in tables.items():
        if not rows.empty:
            try:
                checked[name] = _SCHEMAS[name].validate(rows)
            except (SchemaError, SchemaErrors) as error:
                raise ModelError(f"Results for {name} failed validation: {error}") from error
    return checked
