"""The flags of `offerflow solve` as checked settings, with errors that name the flag."""

import datetime as dt
import math
import re
import sys
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from schemas.errors import InputError
from schemas.markets import MARKETS, Market
from schemas.offer_price import check_offer_price
from schemas.offers import SettlementRule
from schemas.scenarios import Floats, ScenarioSet
from schemas.settings.load import explain, load_settings, settings_path
from schemas.settings.strategy import RISKS, MetricSettings, Staircase, Strategy
from tasks.offers.rules import output_quantile_mw

_Settings = TypeVar("_Settings", bound=BaseModel)


def checked(section: type[_Settings], **values: Any) -> _Settings:
    """A section of settings from flags of the same names; None takes the default."""
    try:
        return section(**{key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        keys = re.compile(rf"^({'|'.join(values)})\b", re.MULTILINE)
        message = keys.sub(lambda key: _flag(key[0]), explain(error, section))
        raise InputError(message) from None


def check_sizes(capacity: float, penalty: float, period_hours: float) -> None:
    for flag, value in (("--capacity", capacity), ("--period-hours", period_hours)):
        if not 0 < value <= 1e6:
            raise InputError(f"{flag}: should be above 0 and at most a million (got {value:g})")
    if not 0 <= penalty < math.inf:
        raise InputError(f"--penalty: should be a number of 0 or more (got {penalty:g})")


def strategy(risk: str, **keys: Any) -> Strategy:
    """A script that loops over models may pass every flag to all, so idle ones only warn."""
    idle = dict.fromkeys(RISKS[risk].unread_keys if risk in RISKS else (), f"risk {risk}")
    if keys["shape"] == "quantity":
        idle["max_steps"] = "shape quantity"
    for key, model in idle.items():
        if keys.pop(key, None) is not None:
            print(f"Warning: {_flag(key)} has no effect on {model}.", file=sys.stderr)
    for key in ("benchmark", "position"):
        keys[key] = _staircase(_flag(key), keys.get(key))
    return checked(Strategy, name="solve", risk=risk, **keys)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _staircase(flag: str, text: str | None) -> Staircase | None:
    """`LEVEL:PROBABILITY,...`, or one level alone, which is then certain."""
    if text is None:
        return None
    try:
        if ":" not in text:
            return ((float(text), 1.0),)
        pairs = (level.split(":") for level in text.split(","))
        return tuple((float(level), float(probability)) for level, probability in pairs)
    except ValueError:
        raise InputError(
            f"{flag}: cannot read {text!r}. Write one number, or LEVEL:PROBABILITY pairs "
            "with commas between them."
        ) from None


def levels(strategy: Strategy, var_level: float | None, vab_level: float | None) -> MetricSettings:
    """Unless told otherwise, the figure that the model optimises is shown at the model's level."""
    if var_level is None and strategy.risk in ("var", "cvar"):
        var_level = strategy.alpha
    if vab_level is None and strategy.risk == "vab":
        vab_level = strategy.alpha
    return checked(MetricSettings, var_level=var_level, vab_level=vab_level)


def market(name: str | None) -> Market | None:
    """A built-in market, or else one from the settings, with its newest rules."""
    if name is None:
        return None
    name, markets = name.lower(), MARKETS
    if name not in markets and settings_path().exists():
        markets = dict(load_settings(None).markets)
    if name not in markets:
        raise InputError(f"--market: should be one of {', '.join(markets)} (got {name!r})")
    return markets[name].on(dt.date.max)


def settlement(rules: Market | None, imbalance: Any, price_impact: float | None) -> SettlementRule:
    """The market's rule, with what the flags change."""
    if imbalance not in (None, "single", "two_price"):
        raise InputError(f"--imbalance: should be single or two_price (got {imbalance!r})")
    if not 0 <= (price_impact or 0) < math.inf:
        raise InputError(f"--price-impact: should be a number of 0 or more (got {price_impact:g})")
    rule = SettlementRule.of(rules)
    impact = rule.price_impact if price_impact is None else price_impact
    return SettlementRule(imbalance or rule.imbalance, impact, rule.curtails_on)


def check_price(offer_price: float | None, rules: Market | None) -> None:
    try:
        if rules:
            check_offer_price(offer_price, rules)
    except InputError as error:
        raise InputError(str(error).replace("offer_price", "--offer-price:")) from None


def band_mw(
    scenarios: ScenarioSet, capacity: float, minimum: float, limit: str, rules: Market | None
) -> tuple[Floats | float, Floats | float]:
    """The least and the most to offer in each period, from --offer-minimum and --offer-limit."""
    if (highest := scenarios.wind_mw.max()) > capacity * 1.05:
        print(
            f"Warning: the file's wind reaches {highest:g} MW, above --capacity {capacity:g}. "
            "It is used as it stands.",
            file=sys.stderr,
        )
    try:
        level = 1.0 if limit == "capacity" else float(limit)
    except ValueError:
        level = math.nan
    if not 0 < level <= 1:
        raise InputError(
            "--offer-limit: should be capacity, or a quantile above 0 and at most 1 "
            f"(got {limit!r})"
        )
    if not 0 <= minimum <= level:
        raise InputError(f"--offer-minimum: should be from 0 to {level:g} (got {minimum:g})")
    least = output_quantile_mw(scenarios, minimum, rules) if minimum else 0.0
    if limit == "capacity":
        return least, capacity
    return least, np.minimum(output_quantile_mw(scenarios, level, rules), capacity)
