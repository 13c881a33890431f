"""How one producer's best response moves with its confidence, its costs or a rival's bid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.settings.load import explain
from schemas.settings.producers import Producer
from tasks.producers.demand import Demand
from tasks.producers.market import Game, index_of
from tasks.producers.response import best_response

Varied = Literal["confidence", "cost_linear", "cost_quadratic", "bid_linear", "bid_quadratic"]

_CONFIDENCES = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99)
_SHARES = np.linspace(0.8, 1.2, 9)


@dataclass(frozen=True)
class Study:
    """Vary the producer's own confidence or cost, or the bid of `rival`."""

    producer: str
    varied: Varied
    rival: str | None = None
    values: tuple[float, ...] = ()
    """Default: confidences from 0.5 to 0.99, or 80% to 120% of the given coefficient."""


@dataclass(frozen=True)
class SensitivityPoint:
    value: float
    bid_linear: float
    bid_quadratic: float
    assured_profit: float
    expected_profit: float


def sensitivity(
    producers: Sequence[Producer], demand: Demand, confidence: float, study: Study
) -> list[SensitivityPoint]:
    """The best response at each of the study's values, with everything else held fixed.

    `demand` has one market, and `confidence` applies to producers that have none of their own.
    Units are those of `best_bids`. Raises InputError for an unknown name or an impossible value.
    """
    responder = index_of(study.producer, producers)
    changed = _changed_producer(study, producers)
    points = []
    for value in study.values or _default_values(producers[changed], study.varied):
        variant = list(producers)
        variant[changed] = _with_value(producers[changed], study.varied, value)
        game = Game.of(variant, demand, confidence)
        position = game.position(responder)
        response = best_response(position, game.confidence[responder])
        bid = response.bid
        figures = bid.linear, bid.quadratic, response.assured_profit, position.expected_profit(bid)
        points.append(SensitivityPoint(value, *(figure.item() for figure in figures)))
    return points


def _changed_producer(study: Study, producers: Sequence[Producer]) -> int:
    if not study.varied.startswith("bid_"):
        if study.rival is not None:
            raise InputError(
                f"A rival's {study.varied} does not move a best response, only its bid does. "
                "Leave out the rival, or vary bid_linear or bid_quadratic."
            )
        return index_of(study.producer, producers)
    if study.rival in (None, study.producer):
        raise InputError(f"Name the rival whose {study.varied} varies (--rival).")
    return index_of(str(study.rival), producers)


def _default_values(producer: Producer, varied: Varied) -> Sequence[float]:
    if varied == "confidence":
        return _CONFIDENCES
    if (given := getattr(producer, varied)) == 0:
        raise InputError(
            f"The {varied} of {producer.name} is 0; give the values to try (--values)."
        )
    return [float(f"{given * share:.12g}") for share in _SHARES]


def _with_value(producer: Producer, varied: Varied, value: float) -> Producer:
    try:
        return Producer.model_validate(producer.model_dump() | {varied: value})
    except ValidationError as error:
        raise InputError(f"Among the values to try, {explain(error, Producer)}") from None
