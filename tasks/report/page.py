"""The report as one self-contained HTML page, put together from each asset's sections."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cache

import jinja2
from markupsafe import Markup

from schemas.records.results import DayStatus
from schemas.wording import level
from tasks.report import wording
from tasks.report.notices import notices_for

MOST_ASSETS_WITH_CHARTS = 6
"""An asset's charts take over a second and 150 kB, so a larger fleet gets tables alone."""


class Place(IntEnum):
    """The parts of the page, from top to bottom."""

    OVERVIEW = auto()
    FLEET = auto()
    DECISION = auto()
    SETTLED = auto()
    DETAILS = auto()
    BACKTEST = auto()
    BOOKS = auto()


@dataclass(frozen=True)
class Section:
    place: Place
    html: Markup
    anchor: str = ""
    """Its id on the page."""
    link: str = ""
    """Its label in the page's list of contents, if it is to have one."""


def section(
    place: Place, template: str, /, *, anchor: str = "", link: str = "", **values: object
) -> Section:
    """Fill a file of `templates/` with `values`. All text in them is escaped."""
    return Section(place, Markup(_templates().get_template(template).render(values)), anchor, link)


def render_page(
    date: dt.date, statuses: Sequence[DayStatus], sections: Sequence[Section], *, synthetic: bool
) -> str:
    """The whole page: the notices that follow from `statuses`, then the sections by place."""
    now = dt.datetime.now(dt.UTC)
    written = f"{wording.short_date(now)}, {now:%H:%M %Z}"
    page = _templates().get_template("page.html")
    return page.render(
        date=date,
        synthetic=synthetic,
        written=wording.local_time(now, statuses[0].asset.day.market) if statuses else written,
        notices=notices_for(statuses, now),
        sections=sorted(sections, key=lambda each: each.place),
    )


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        money=wording.money,
        percent=wording.percent,
        level=level,
        long_date=wording.long_date,
        short_date=wording.short_date,
        local_time=wording.local_time,
        zone_names=wording.zone_names,
        costs_in_words=wording.costs_in_words,
        judged_on=wording.judged_on,
        in_words=wording.strategy_in_words,
    )
    environment.tests["known"] = wording.is_known
    environment.globals["variable_names"] = wording.VARIABLE_NAMES
    environment.globals["export_command"] = wording.export_command
    return environment
