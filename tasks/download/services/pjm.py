"""PJM Data Miner: prices, wind output, and the wind and load forecasts."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

from schemas.inputs import Kind, ReadOptions
from schemas.markets import PJM
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.api_key import KeyRule
from tasks.download.cache import safe_name
from tasks.download.client import Service
from tasks.download.feed import (
    DAY,
    HOUR,
    Download,
    Feed,
    Needs,
    Probe,
    Span,
    Wanted,
    node_needs,
    since,
)
from tasks.download.services import pjm_api
from tasks.download.services.pjm_api import DataMiner
from tasks.download.services.pjm_prices import NodePrices

_FUEL_MIX = SeriesKey(Kind.WIND, "pjm:fuel_mix_wind")
_WIND_FORECAST = SeriesKey(Kind.FORECAST, "pjm:wind_forecast")
_WIND_FORECAST_KEPT = 29 * DAY
# Verified real-time prices wait for the next business day, which a holiday weekend puts off.
_VERIFIED_DELAY = 5 * DAY
_ROWS_PER_HOUR = {
    "wind_gen": 6,
    "gen_by_fuel": 12,
    "hourly_wind_power_forecast": 300,
    "load_frcstd_hist": 110,
    "load_frcstd_7_day": 25,
}


def service(settings: FetchSettings) -> Service:
    pjm = settings.pjm
    key = KeyRule(pjm.key_variable, pjm.key_block, "header", "Ocp-Apim-Subscription-Key")
    return Service("PJM", pjm.url, pjm.requests_per_minute, key)


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    miner = DataMiner(settings.fetch.pjm.page_rows, now)
    yield from _price_feeds(needs, miner)
    yield from _wind_feeds(needs, miner)
    yield from _forecast_feeds(needs, miner)


def _price_feeds(needs: Needs, miner: DataMiner) -> Iterator[Feed]:
    day_ahead, real_time = (node_needs(needs, PJM, stage) for stage in ("da", "rt"))
    nodes = tuple(sorted({key.name for key in (*day_ahead, *real_time)}))
    prices, folder = NodePrices(miner, nodes), safe_name("+".join(nodes))
    options = ReadOptions(nodes=nodes)
    for title, name, hours, delay in (
        ("day-ahead", "da_hrl_lmps", day_ahead, dt.timedelta(0)),
        ("real-time", "rt_hrl_lmps", real_time, _VERIFIED_DELAY),
    ):
        plan, probe = partial(prices.plan, name), prices.probe(name, delay)
        yield Feed(
            f"PJM {title} prices",
            f"pjm/{name}/{folder}",
            hours,
            plan,
            probe,
            delay,
            options=options,
        )
    yield Feed(
        "PJM unverified prices",
        f"pjm/rt_unverified_lmps/{folder}",
        since(real_time, miner.now - _VERIFIED_DELAY),
        prices.plan_unverified,
        prices.probe_unverified(),
        2 * HOUR,
        revised=False,
        provisional=True,
        optional=True,
        options=options,
    )


def _wind_feeds(needs: Needs, miner: DataMiner) -> Iterator[Feed]:
    wind = {k: v for k, v in needs.items() if k.kind is Kind.WIND and k.name.startswith("pjm:")}
    mix = {_FUEL_MIX: wind.pop(_FUEL_MIX)} if _FUEL_MIX in wind else {}
    for title, name, layout, hours, delay in (
        ("fuel mix", "gen_by_fuel", "pjm_fuel_mix", mix, 3 * HOUR),
        ("wind", "wind_gen", "pjm_wind", wind, 2 * DAY),
    ):
        recent = Span(miner.hour - delay - DAY, miner.hour)
        probe = Probe(partial(miner.first_page, name, recent, {}), layout, delay)
        yield Feed(f"PJM {title}", f"pjm/{name}", hours, partial(_plan, miner, name), probe, delay)


def _forecast_feeds(needs: Needs, miner: DataMiner) -> Iterator[Feed]:
    """The load forecasts' history is posted daily, so this morning's issue has another feed."""
    wind = {key: hours for key, hours in needs.items() if key == _WIND_FORECAST}
    load = {
        key: hours
        for key, hours in needs.items()
        if key.kind is Kind.FORECAST and key.name.startswith("pjm:load_forecast")
    }
    kept, ahead = since(wind, miner.now - _WIND_FORECAST_KEPT), since(load, miner.now)
    for title, name, layout, hours, delay in (
        ("wind forecast", "hourly_wind_power_forecast", "pjm_wind_forecast", kept, 0 * DAY),
        ("load forecast", "load_frcstd_7_day", "pjm_load_forecast", ahead, 0 * DAY),
        ("load forecast history", "load_frcstd_hist", "pjm_load_forecast", load, DAY),
    ):
        hour = Span(miner.hour - delay, miner.hour - delay + HOUR)
        yield Feed(
            f"PJM {title}",
            f"pjm/{name}",
            hours,
            partial(_plan, miner, name),
            Probe(partial(miner.first_page, name, hour, {}), layout, 2 * delay + 6 * HOUR),
            delay,
            revised=False,
            by_receipt=True,
        )


def _plan(miner: DataMiner, feed: str, wanted: Wanted) -> list[Download]:
    rows_per_hour = _ROWS_PER_HOUR[feed]
    return [
        miner.download(
            piece,
            partial(miner.deliveries, feed, [{}], rows_per_hour, piece),
            rows_per_hour,
        )
        for span in pjm_api.ranges(wanted.hours)
        for piece in pjm_api.pages_worth(span, rows_per_hour)
    ]
