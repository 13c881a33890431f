"""Britain: N2EX's prices from NESO, and Elexon's imbalance prices, forecasts and unit output."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from schemas.inputs import Kind
from schemas.markets import DeliveryDay, Market
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.client import Client, Service
from tasks.download.feed import DAY, HOUR, Feed, Needs, Span, days_of
from tasks.download.ranged import RangeQuery, json_records, price_title, records_file, zone_prices

_LONDON = ZoneInfo("Europe/London")
_WEEK = 7 * DAY
# Each forecast's data set, and how long before a run its last issues for the day may have come.
# No single demand forecast covers tomorrow before the gate, so several issues are needed.
_FORECASTS = {
    "elexon:load_forecast": ("NDF", 3 * HOUR),
    "elexon:wind_forecast": ("WINDFOR", 5 * HOUR),
}


def neso_service(settings: FetchSettings) -> Service:
    return Service("NESO", settings.neso.url, settings.neso.requests_per_minute)


def elexon_service(settings: FetchSettings) -> Service:
    elexon = settings.elexon
    return Service("Elexon", elexon.url, elexon.requests_per_minute, parallel_downloads=4)


def neso_feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    """Elexon's market index is no auction price, so Britain's day-ahead prices come from here."""
    get = partial(_n2ex_prices, settings.fetch.neso.resource)
    query = RangeQuery("neso/n2ex", get, "neso_n2ex_prices", 365 * DAY, 30 * DAY)
    for key, _ in zone_prices(needs, settings, "elexon"):
        if key.stage == "da":
            yield query.feed(price_title("NESO", key), key, needs, now, revised=False)


def elexon_feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    for key, _ in zone_prices(needs, settings, "elexon"):
        if key.stage == "rt":
            get = partial(_system_prices, now)
            query = RangeQuery("elexon/prices", get, "elexon_system_prices", _WEEK, DAY, 1, 0.04)
            yield query.feed(price_title("Elexon", key), key, needs, now, delay=DAY + 2 * HOUR)
    for key in needs:
        name, title = key.name.lower(), f"Elexon series {key.name}"
        if key.kind is Kind.FORECAST and name in _FORECASTS:
            used_in = {farm.market for farm in settings.farms if key.name in farm.forecast_series}
            used_in |= {each.market for each in settings.batteries if key.name in each.regressors}
            markets = {settings.markets[market] for market in used_in}
            get = partial(_issues, *_FORECASTS[name], markets, now)
            query = RangeQuery("elexon/issues", get, name.replace(":", "_"), _WEEK, DAY, 1, 0.05)
            yield query.feed(title, key, needs, now, delay=DAY, revised=False, by_receipt=True)
        elif key.kind is Kind.WIND and name.startswith("elexon:"):
            get = partial(_unit_output, name.removeprefix("elexon:").upper())
            query = RangeQuery("elexon/output", get, "elexon_unit_output", 90 * DAY)
            yield query.feed(title, key, needs, now, delay=9 * DAY)


def _n2ex_prices(resource: str, span: Span, client: Client) -> dict[str, bytes]:
    """The table's dates are in UTC."""
    sql = (
        f'SELECT "Date", "Delivery Period", "Price" FROM "{resource}" '
        f"""WHERE "Date" >= '{span.start:%Y-%m-%d}' AND "Date" <= '{span.end - HOUR:%Y-%m-%d}' """
        'ORDER BY "Date", "Delivery Period"'
    )
    records = _get(client, "datastore_search_sql", {"sql": sql}, "result", "records")
    return records_file("n2ex", records)


def _system_prices(now: dt.datetime, span: Span, client: Client) -> dict[str, bytes]:
    hours = span.hours()
    records = [
        record
        for date in sorted(set(hours[hours <= now].tz_convert(_LONDON).date))
        for record in _get(client, f"balancing/settlement/system-prices/{date}", {}, "data")
    ]
    return records_file("system_prices", records)


def _issues(
    dataset: str,
    lead: dt.timedelta,
    markets: set[Market],
    now: dt.datetime,
    span: Span,
    client: Client,
) -> dict[str, bytes]:
    """For each delivery day, the issues from shortly before its scheduled run until its gate."""
    days = [DeliveryDay(each, date) for each in markets for date in days_of(span.hours(), each)]
    records = []
    for first, last in sorted({(day.scheduled_run - lead, day.gate_closure) for day in days}):
        if first < now:
            query = {"publishDateTimeFrom": _stamp(first), "publishDateTimeTo": _stamp(last)}
            records += _get(client, f"datasets/{dataset}", query, "data")
    return records_file(dataset, records)


def _unit_output(unit: str, span: Span, client: Client) -> dict[str, bytes]:
    query = {"from": _stamp(span.start), "to": _stamp(span.end), "bmUnit": unit}
    return records_file("B1610", _get(client, "datasets/B1610/stream", query))


def _get(client: Client, path: str, query: dict[str, str], *envelope: str) -> list[dict[str, Any]]:
    return client.get(path, query, lambda reply: json_records(reply, *envelope))


def _stamp(moment: dt.datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%MZ}"
