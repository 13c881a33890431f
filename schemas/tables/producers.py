"""Pandera schemas of what the producers' run and its settlement hand to the warehouse."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaError, SchemaErrors

from schemas.errors import ModelError

_AMOUNT = pa.Column(float, pa.Check.in_range(-np.inf, np.inf, include_min=False, include_max=False))
_NOT_NEGATIVE = pa.Column(float, pa.Check.in_range(0, np.inf, include_max=False))
_POSITIVE = pa.Column(float, pa.Check.in_range(0, np.inf, include_min=False, include_max=False))
_SHARE = pa.Column(float, pa.Check.in_range(0, 1 + 1e-9))
_CLEARED = {
    "mw": _NOT_NEGATIVE,
    "clearing_price": _POSITIVE,
    "demand_mw": _POSITIVE,
    "profit": _AMOUNT,
}


def _by_interval(owner: str, columns: dict[str, pa.Column], check: pa.Check) -> pa.DataFrameSchema:
    key = {owner: pa.Column(str), "interval_start": pa.Column("datetime64[us, UTC]")}
    return pa.DataFrameSchema(key | columns, [check], unique=list(key), coerce=True)


def _supply_meets_demand(rows: pd.DataFrame) -> bool:
    supply = rows.groupby("interval_start")["mw"].transform("sum")
    return bool(np.allclose(supply, rows["demand_mw"], rtol=1e-5))


def _quantiles_rise(rows: pd.DataFrame) -> pd.Series:
    return rows["p50_mw"].between(rows["p10_mw"], rows["p90_mw"])


def _certified(rows: pd.DataFrame) -> pd.Series:
    return rows["certified_probability"] >= rows["confidence"] - 1e-6


_BALANCED = pa.Check(_supply_meets_demand, name="supply meets demand")
_SCHEMAS = {
    "demand_forecast_history": _by_interval(
        "party",
        {
            "mu": _AMOUNT,
            **dict.fromkeys(("sigma", "mean_mw", "p10_mw", "p50_mw", "p90_mw"), _POSITIVE),
        },
        pa.Check(_quantiles_rise, name="quantiles rise"),
    ),
    "producer_bid_history": _by_interval(
        "producer",
        {
            **dict.fromkeys(("bid_linear", "cost_linear", "remaining_gain"), _NOT_NEGATIVE),
            **dict.fromkeys(("bid_quadratic", "cost_quadratic"), _POSITIVE),
            **dict.fromkeys(("confidence", "certified_probability"), _SHARE),
            **dict.fromkeys(("assured_profit", "final_assured_profit", "expected_profit"), _AMOUNT),
        },
        pa.Check(_certified, name="assured profit is reached with its confidence"),
    ),
    "dispatch_history": _by_interval("producer", _CLEARED, _BALANCED),
    "producer_earning_history": _by_interval(
        "producer", _CLEARED | {"revenue": _NOT_NEGATIVE, "cost": _NOT_NEGATIVE}, _BALANCED
    ),
}


def validated(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables, checked and typed. Raises ModelError on an impossible value."""
    try:
        return {name: _SCHEMAS[name].validate(rows) for name, rows in tables.items()}
    except (SchemaError, SchemaErrors) as error:
        raise ModelError(f"The producers' results failed validation: {error}") from error
