"""Numbers, times and strategies in a trader's words."""

import datetime as dt
import shlex
from typing import Any

import pandas as pd

from schemas.markets import CURRENCY_SYMBOLS, DeliveryDay, Market
from schemas.records.runs import AssetDay

_MISSING = "–"
VARIABLE_NAMES = {"da_price": "Day-ahead price", "rt_price": "Real-time price", "wind": "Output"}
_RISKS_IN_WORDS = {
    "neutral": "Risk-neutral",
    "cvar": "CVaR",
    "var": "VaR",
    "vab": "Value at best",
    "ssd": "Stochastic dominance",
    "manual": "Edited by hand and imported",
    "median_forecast": "The median forecast itself",
}


def is_known(value: object) -> bool:
    return not pd.isna(value)


def number(value: float | None, decimals: int = 0, *, unit: str = "", signed: bool = False) -> str:
    """A number with thousands separators and a true minus sign. `unit` goes before the digits."""
    if value is None or pd.isna(value):
        return _MISSING
    rounded = round(value, decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    if sign and unit:
        sign += "\N{WORD JOINER}"  # or a line could break here, and a loss read as a profit
    space = "\N{NO-BREAK SPACE}" * unit[-1:].isalpha()
    return f"{sign}{unit}{space}{abs(rounded):,.{decimals}f}"


def money(value: float | None, currency: str, decimals: int = 0, *, signed: bool = False) -> str:
    """An amount in a currency given by its code or its symbol."""
    return number(value, decimals, unit=CURRENCY_SYMBOLS.get(currency, currency), signed=signed)


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None or pd.isna(share):
        return _MISSING
    if 0 < share < 10.0 ** -(decimals + 2):
        return f"<{10.0**-decimals:g}%"
    return f"{number(100 * share, decimals)}%"


def long_date(date: dt.date) -> str:
    return f"{date:%A} {date.day} {date:%B %Y}"


def short_date(date: dt.date) -> str:
    return f"{date.day} {date:%b %Y}"


def local_time(moment: dt.datetime, market: Market) -> str:
    local = moment.astimezone(market.zone)
    return f"{short_date(local)}, {local:%H:%M %Z}"


def zone_names(day: DeliveryDay) -> str:
    """`EDT`, or `EDT/EST` on the day when the clocks change."""
    return "/".join(dict.fromkeys(day.intervals.tz_convert(day.market.zone).strftime("%Z")))


def hour_endings(day: DeliveryDay) -> list[str]:
    """`HE01` to `HE24` for each interval. A star marks the second pass of a repeated hour."""
    return [f"HE{start.hour + 1:02d}{'*' * start.fold}" for start in _local_starts(day)]


def interval_endings(day: DeliveryDay) -> list[str]:
    """`00:15` to `24:00`, read on the clock that ran when the interval began."""
    labels = []
    for start in _local_starts(day):
        hour, minute = divmod(start.hour * 60 + start.minute + day.market.interval_minutes, 60)
        labels.append(f"{hour:02d}:{minute:02d}{'*' * start.fold}")
    return labels


def strategy_in_words(strategy: Any) -> str:
    """Describe a `Strategy`, or a row of `risk_metrics`, in a few words."""
    words = _RISKS_IN_WORDS.get(strategy.risk, strategy.risk)
    if is_known(strategy.alpha) and is_known(strategy.beta):
        words += f" at α\xa0{strategy.alpha:g}, β\xa0{strategy.beta:g}"
    curves, hourly = strategy.shape == "curve", strategy.scope == "hour"
    return words + ", price curves" * curves + ", hour by hour" * hourly


def export_command(asset: AssetDay, strategy: str) -> str:
    """The command that writes a strategy's offer and records it as sent."""
    which = ["--date", str(asset.day.date), "--farm", asset.name, "--strategy", strategy]
    return shlex.join(["offerflow", "export", *which, "--mark-sent"])


def costs_in_words(costs: pd.DataFrame, currency: str) -> str:
    """The means of `expected_profit_cost` and `cvar_cost`, as the end of a sentence."""
    return " and ".join(
        f"{'lowers' if cost >= 0 else 'raises'} {name} by {money(abs(cost), currency)}"
        for name, cost in (
            ("expected profit", costs["expected_profit_cost"].mean()),
            ("CVaR", costs["cvar_cost"].mean()),
        )
    )


def judged_on(out_of_sample: bool) -> str:
    if out_of_sample:
        return "Judged out of sample, on other scenarios than the optimiser's own."
    return "Judged on the optimiser's own scenarios, which flatter an offer."


def _local_starts(day: DeliveryDay) -> list[dt.datetime]:
    return [start.astimezone(day.market.zone) for start in day.intervals.to_pydatetime()]
