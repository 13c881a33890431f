"""Who has to offer for a day, and on which settings."""

import datetime as dt
import json

from schemas.arguments import check_name
from schemas.errors import InputError
from schemas.markets import MARKETS, RTE, DeliveryDay, Market
from schemas.runs import Subject
from schemas.settings.farm import Farm
from schemas.settings.root import Settings

_SHAPED_BY = {
    "farm": {"strategies", "forecast", "scenarios", "solver", "metrics", "publication"},
    "producers": {"producers", "bidding", "publication"},
}


def subjects(
    settings: Settings,
    when: dt.date | dt.datetime,
    market: str | None = None,
    only: str | None = None,
) -> list[Subject]:
    """Every farm, then the producers, or those of one `market`, or the one farm named `only`.

    `when` is the delivery date, or a moment on the day before it, in each market's own time.
    """
    if market is not None:
        check_name("market", market, MARKETS)
    if only is not None:
        check_name("farm", only, (farm.name for farm in settings.farms))

    def day_in(market: Market) -> DeliveryDay:
        return market.tomorrow(when) if isinstance(when, dt.datetime) else DeliveryDay(market, when)

    found = [
        Subject("farm", farm.name, day_in(MARKETS[farm.market]))
        for farm in settings.farms
        if only in (None, farm.name)
    ]
    if settings.producers and only is None:
        found.append(Subject("producers", "producers", day_in(RTE)))
    return [subject for subject in found if market in (None, subject.day.market.name)]


def require_subjects(
    settings: Settings,
    when: dt.date | dt.datetime,
    market: str | None = None,
    only: str | None = None,
) -> list[Subject]:
    """As `subjects`, but finding nobody is a mistake."""
    if found := subjects(settings, when, market, only):
        return found
    wanted = f"farm {only!r}" if only else "[[farm]] or [[producer]]"
    where = f" in the market {market}" if market else ". Add one"
    raise InputError(f"The settings hold no {wanted}{where}.")


def farm_of(settings: Settings, subject: Subject) -> Farm:
    return next(farm for farm in settings.farms if farm.name == subject.name)


def recorded_settings(settings: Settings, subject: Subject) -> str:
    """Only what shapes this subject's results, so that other changes cause no recomputing."""
    recorded = settings.model_dump(mode="json", include=_SHAPED_BY[subject.kind])
    if subject.kind == "farm":
        recorded["farm"] = farm_of(settings, subject).model_dump(mode="json")
    return json.dumps(recorded, ensure_ascii=False)
