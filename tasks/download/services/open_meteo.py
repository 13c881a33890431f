"""Open-Meteo's weather forecasts: the newest run, and past runs as they were known at the gate.

The newest run is overwritten by the next, so it is stored with the time of the call. For the past
only `_previous_day2` is safe: day 1 holds runs that came out after the gate, and the historical
forecast service joins the first hours of every run, which is close to a reanalysis.
"""

import datetime as dt
import json
import os
from collections.abc import Iterator
from functools import partial
from typing import Any

from schemas.markets import DeliveryDay
from schemas.series import SeriesKey
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from schemas.settings.weather import WeatherSource
from tasks.download.api_key import KeyRule
from tasks.download.client import Client, Service
from tasks.download.errors import BadKey, RateLimited, Refused
from tasks.download.feed import DAY, Feed, Needs, Span, since
from tasks.download.needs import weather_key
from tasks.download.ranged import RangeQuery
from tasks.download.replies import Reply, error_page, gist, parse_json

_VARIABLES = (
    "wind_speed_100m",
    "wind_direction_100m",
    "wind_speed_10m",
    "shortwave_radiation",
    "direct_radiation",
    "cloud_cover",
    "temperature_2m",
)
_PAUSE_SECONDS = {b"Minutely": 60, b"Hourly": 3600, b"Daily": 86_400}
_RUN_STARTS_WITHIN = dt.timedelta(minutes=15)


def live_service(settings: FetchSettings) -> Service:
    return _service("Open-Meteo", "api", settings.open_meteo.url, settings)


def past_service(settings: FetchSettings) -> Service:
    url = settings.open_meteo.past_url or settings.open_meteo.url
    return _service("Open-Meteo's previous runs", "previous-runs-api", url, settings)


def _service(title: str, host: str, url: str | None, settings: FetchSettings) -> Service:
    own, key = settings.open_meteo, None
    if own.subscription or os.environ.get(own.key_variable, "").strip():
        key = KeyRule(own.key_variable, own.key_block, "header", "X-Api-Key")
        host = f"customer-{host}"
    url = url or f"https://{host}.open-meteo.com"
    return Service(title, url, own.requests_per_minute, key, check_reply=_check_reply)


def live_feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    """Only a fetch for tomorrow's offers has a use for the newest run."""
    for key, (source, tomorrow) in _places(needs, settings, now).items():
        if (needs[key] >= tomorrow.end).any():
            get = partial(_forecast, source, _issue_time(tomorrow, now))
            query = RangeQuery("open-meteo/live", get, "own_table", 16 * DAY)
            yield _feed(query, f"Newest weather for {key.name}", key, since(needs, now), now)


def past_feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    """Not every plan includes them, and the newest run is enough for an offer."""
    for key, (source, _) in _places(needs, settings, now).items():
        if settings.fetch.open_meteo.past_forecasts:
            get = partial(_forecast, source, None)
            query = RangeQuery("open-meteo/past", get, "own_table", 365 * DAY, 14 * DAY)
            yield _feed(query, f"Past weather for {key.name}", key, needs, now, optional=True)


def _feed(
    query: RangeQuery, title: str, key: SeriesKey, needs: Needs, now: dt.datetime, **how: bool
) -> Feed:
    return query.feed(title, key, needs, now, max_age=None, revised=False, by_receipt=True, **how)


def _places(
    needs: Needs, settings: Settings, now: dt.datetime
) -> dict[SeriesKey, tuple[WeatherSource, DeliveryDay]]:
    """Each needed place and model, with the next delivery day of a farm that uses it."""
    return {
        weather_key(source): (source, settings.markets[farm.market].tomorrow(now))
        for farm in settings.farms
        for source in farm.weather
        if source.is_downloaded and weather_key(source) in needs
    }


def _issue_time(day: DeliveryDay, now: dt.datetime) -> dt.datetime:
    """The scheduled run's own download is dated at its planned time, so that its replay sees it."""
    planned = day.scheduled_run
    return planned if planned <= now < min(planned + _RUN_STARTS_WITHIN, day.gate_closure) else now


def _forecast(
    source: WeatherSource, issued_at: dt.datetime | None, span: Span, client: Client
) -> dict[str, bytes]:
    """The newest run, with `issued_at` added to the reply; without one, the previous runs."""
    suffix = "" if issued_at else "_previous_day2"
    query = {
        "latitude": str(source.latitude),
        "longitude": str(source.longitude),
        "models": source.model,
        "hourly": ",".join(name + suffix for name in _VARIABLES),
        "start_hour": f"{span.start:%Y-%m-%dT%H:%M}",
        # Inclusive, as it must be: radiation is the mean of the hour that ends at its stamp.
        "end_hour": f"{span.end:%Y-%m-%dT%H:%M}",
        "wind_speed_unit": "ms",
        "cell_selection": "nearest",  # the default would move a coastal farm ashore
    }
    body = client.get("v1/forecast", query, _read)
    hourly = body["hourly"]
    if all(value is None for name in hourly.keys() - {"time"} for value in hourly[name]):
        if issued_at:
            raise Refused(f"the model {source.model} has no forecast for this place")
        return {}
    if issued_at:
        hourly["issued_at"] = [f"{issued_at:%Y-%m-%dT%H:%M:%SZ}"] * len(hourly["time"])
    body.pop("generationtime_ms", None)  # so that the same forecast makes the same file
    return {"forecast.json": json.dumps(body).encode()}


def _check_reply(reply: Reply) -> None:
    head = reply.content[:1000]
    if reply.status in (400, 401) and b"API key" in head:
        raise BadKey(f"the API key was refused ({gist(head)}). See [fetch.open_meteo]")
    for limit, seconds in _PAUSE_SECONDS.items():
        if reply.status == 429 and limit in head and "retry-after" not in reply.headers:
            raise RateLimited(f"the rate limit was reached ({gist(head)})", seconds)


def _read(reply: Reply) -> dict[str, Any]:
    """A failure in mid-stream, and a place that the model does not cover, come with status 200."""
    if (failure := reply.content.find(b"Unexpected error while streaming")) >= 0:
        raise error_page(reply.content[failure:])
    if b'"latitude":nan' in reply.content[:100].replace(b" ", b""):
        raise Refused("the weather model does not cover this place. Name another `model`")
    body = parse_json(reply.content)
    hourly = body.get("hourly") if isinstance(body, dict) else None
    is_table = isinstance(hourly, dict) and all(isinstance(v, list) for v in hourly.values())
    if not is_table or "time" not in body["hourly"]:
        raise error_page(reply.content)
    return dict(body)
