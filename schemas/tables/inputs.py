"""Pandera schemas of the rows that readers hand on. A check's `error` is the rejection's reason."""

import pandas as pd
import pandera.pandas as pa

from schemas.inputs import Kind
from schemas.weather import quantity_of

_UTC = pd.DatetimeTZDtype("us", "UTC")
_EARLIEST, _LATEST = pd.Timestamp("1970-01-01", tz="UTC"), pd.Timestamp("2100-01-01", tz="UTC")


def _number(
    name: str, low: float, high: float, unit: str = "", dtype: str = "float64"
) -> pa.Column:
    reason = f"{name} is outside {low:,} to {high:,} {unit}".strip()
    return pa.Column(dtype, pa.Check.in_range(low, high, error=reason))


def _moment(name: str, nullable: bool = False) -> pa.Column:
    reason = f"{name} is outside the years {_EARLIEST.year} to {_LATEST.year - 1}"
    return pa.Column(_UTC, pa.Check.in_range(_EARLIEST, _LATEST, error=reason), nullable=nullable)


def _label(*allowed: str) -> pa.Column:
    return pa.Column("category", pa.Check.isin(allowed) if allowed else None)


def _is_possible_weather(rows: pd.DataFrame) -> pd.Series:
    possible = pd.Series(False, rows.index)
    for variable in rows["variable"].cat.categories:
        if quantity := quantity_of(variable):
            in_range = rows["value"].between(quantity.low, quantity.high)
            possible |= (rows["variable"] == variable) & in_range
    return possible


def _table(key: list[str], *checks: pa.Check, **columns: pa.Column) -> pa.DataFrameSchema:
    common = {
        "interval_start": _moment("the time"),
        "minutes": _number("the interval", 1, 1440, "minutes", "int64"),
        "revision": _number("the version", 0, 30_000, dtype="int64"),
        "issued_at": _moment("the issue time", nullable=True),
    }
    return pa.DataFrameSchema(
        common | columns,
        checks=list(checks),
        strict=True,
        metadata={"key": [*key, "interval_start", "revision", "issued_at"]},
    )


# Wind farms draw a little power when idle, so output may be slightly negative.
_POWER = (-900, 1_000_000, "MW")

INPUT_TABLES = {
    Kind.PRICE: _table(
        ["market", "node", "stage"],
        market=_label(),
        node=_label(),
        node_name=_label(),
        stage=_label("da", "rt", "rt_surplus", "rt_shortfall"),
        price=_number("the price", -100_000_000, 100_000_000, "per MWh"),
    ),
    Kind.WIND: _table(["series"], series=_label(), mw=_number("the output", *_POWER)),
    Kind.WIND_SPEED: _table(
        ["series", "height_m"],
        series=_label(),
        height_m=_number("the height", 1, 2000, "m"),
        speed_m_s=_number("the wind speed", 0, 120, "m/s"),
    ),
    Kind.DEMAND: _table(
        ["measure"],
        measure=_label("actual", "forecast_j1", "forecast_j"),
        mw=_number("French demand", 10_000, 200_000, "MW"),
    ),
    Kind.FORECAST: _table(
        ["series", "quantile"],
        series=_label(),
        quantile=_number("the quantile", 0.001, 0.999),
        mw=_number("the forecast", *_POWER),
    ),
    Kind.WEATHER: _table(
        ["series", "variable"],
        pa.Check(_is_possible_weather, error="a weather value is impossible in its unit"),
        series=_label(),
        variable=_label(),
        value=pa.Column("float64"),
    ),
    Kind.OUTAGE: _table(
        ["series", "minutes", "available_mw", "available_share"],
        series=_label(),
        minutes=pa.Column("int64", pa.Check.gt(0)),
        available_mw=pa.Column("float64", pa.Check.ge(0), nullable=True),
        available_share=_number("the available share", 0, 1),
        listed_at=_moment("the list's issue time", nullable=True),
    ),
}


def key_columns(kind: Kind) -> list[str]:
    """The columns that tell one row of a batch from another."""
    return list((INPUT_TABLES[kind].metadata or {})["key"])
