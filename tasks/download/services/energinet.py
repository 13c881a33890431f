"""Energinet's Energi Data Service: Denmark's day-ahead and imbalance prices."""

import datetime as dt
import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from tasks.download.client import Client, Service
from tasks.download.errors import CutOff
from tasks.download.feed import DAY, HOUR, Feed, Needs, Span, since
from tasks.download.needs import least_history
from tasks.download.ranged import RangeQuery, json_records, price_title, records_file, zone_prices
from tasks.download.replies import Reply, parse_json

# The service allows so few requests that each asks for all there is to get.
_LONGEST = 800 * DAY
# Each stage's data set of quarter-hours and the closed one of hours, with their columns of prices.
_QUARTERS = {"da": ("DayAheadPrices", "DayAheadPrice"), "rt": ("ImbalancePrice", "ImbalancePrice")}
_HOURS = {
    "da": ("Elspotprices", "SpotPrice"),
    "rt": ("RegulatingBalancePowerdata", "ImbalancePrice"),
}
_QUARTERS_FROM = {
    "da": dt.datetime(2025, 9, 30, 22, tzinfo=dt.UTC),
    "rt": dt.datetime(2025, 3, 3, 23, tzinfo=dt.UTC),
}


def service(settings: FetchSettings) -> Service:
    energinet = settings.energinet
    return Service("Energinet", energinet.url, energinet.requests_per_minute, rate_per_path=True)


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    for key, zone in zone_prices(needs, settings, "energinet"):
        title, switch = price_title("Energinet", key), _QUARTERS_FROM[key.stage]
        currency = "DKK" if settings.markets[key.market].currency_code == "DKK" else "EUR"
        quarters, is_imbalance = since({key: needs[key]}, switch), key.stage == "rt"
        query = _query(*_QUARTERS[key.stage], currency, "TimeUTC", zone.node)
        delay = 3 * HOUR * is_imbalance
        yield query.feed(title, key, quarters, now, delay=delay, revised=is_imbalance)
        query = _query(*_HOURS[key.stage], currency, "HourUTC", zone.node)
        yield query.feed(
            f"{title}, hourly",
            key,
            {key: needs[key].difference(quarters[key])},
            switch,
            max_age=None,
            revised=False,
            optional=len(quarters[key]) * HOUR > least_history(settings),
        )


def _query(dataset: str, price: str, currency: str, time: str, area: str) -> RangeQuery:
    value = price + currency

    def get(span: Span, client: Client) -> dict[str, bytes]:
        query = {
            "start": f"{span.start:%Y-%m-%dT%H:%M}",
            "end": f"{span.end:%Y-%m-%dT%H:%M}",
            "timezone": "UTC",
            "filter": json.dumps({"PriceArea": [area]}),
            "columns": f"{time},PriceArea,{value}",
            "sort": f"{time} asc",
            "limit": "0",
        }
        records = client.get(f"dataset/{dataset}", query, partial(_priced_records, value))
        return records_file(dataset, records)

    return RangeQuery(f"energinet/{dataset}", get, "energinet_prices", _LONGEST, _LONGEST)


def _priced_records(value: str, reply: Reply) -> list[dict[str, Any]]:
    """The newest imbalance rows come before their prices, and are left for the next fetch."""
    records, total = json_records(reply, "records"), parse_json(reply.content).get("total")
    if isinstance(total, int) and total > len(records):
        raise CutOff(f"the reply was cut off after {len(records):,} of {total:,} rows")
    return [record for record in records if record.get(value, "") is not None]
