"""Energinet's Energi Data Service: Denmark's day-ahead and imbalance prices."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass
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


@dataclass(frozen=True)
class _Prices:
    """A price, with the data set of its quarter-hours and the closed one of the hours before."""

    dataset: str
    column: str
    hourly_dataset: str
    hourly_column: str
    quarters_from: dt.datetime
    delay: dt.timedelta


_PRICES = {
    "da": _Prices(
        "DayAheadPrices",
        "DayAheadPrice",
        "Elspotprices",
        "SpotPrice",
        dt.datetime(2025, 9, 30, 22, tzinfo=dt.UTC),
        0 * HOUR,
    ),
    "rt": _Prices(
        "ImbalancePrice",
        "ImbalancePrice",
        "RegulatingBalancePowerdata",
        "ImbalancePrice",
        dt.datetime(2025, 3, 3, 23, tzinfo=dt.UTC),
        3 * HOUR,
    ),
}


def service(settings: FetchSettings) -> Service:
    energinet = settings.energinet
    return Service("Energinet", energinet.url, energinet.requests_per_minute, rate_per_path=True)


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    for key, zone in zone_prices(needs, settings, "energinet"):
        prices, title = _PRICES[key.stage], price_title("Energinet", key)
        currency = "DKK" if settings.markets[key.market].currency_code == "DKK" else "EUR"
        quarters = since({key: needs[key]}, prices.quarters_from)
        query = _query(prices.dataset, "TimeUTC", prices.column + currency, zone.node)
        yield query.feed(title, key, quarters, now, delay=prices.delay, revised=key.stage == "rt")
        query = _query(prices.hourly_dataset, "HourUTC", prices.hourly_column + currency, zone.node)
        yield query.feed(
            f"{title}, hourly",
            key,
            {key: needs[key].difference(quarters[key])},
            prices.quarters_from,
            max_age=None,
            revised=False,
            optional=len(quarters[key]) * HOUR > least_history(settings),
        )


def _query(dataset: str, time: str, value: str, area: str) -> RangeQuery:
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
