"""ENTSO-E's Transparency Platform: a bidding zone's prices, forecasts and output by type."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from functools import partial

from schemas.inputs import Kind
from schemas.settings import Settings
from schemas.settings.fetch import FetchSettings
from schemas.zones import Zone, find_zone
from tasks.download.api_key import KeyRule
from tasks.download.client import Client, Service
from tasks.download.errors import CutOff, NotPublished, Outage, RateLimited, Refused
from tasks.download.feed import DAY, HOUR, Feed, Needs, Span
from tasks.download.ranged import RangeQuery, price_title, zone_prices
from tasks.download.remote_zip import unzipped
from tasks.download.replies import Reply, error_page, gist, seconds_until
from tasks.ingest.layouts.europe.entsoe import PLANT_TYPES
from tasks.ingest.tables.market_document import parse_document

# Some items allow a year and others a month, which is added to the UTC start. This always fits.
_LONGEST = 28 * DAY
_SERVER_TIMEOUT_SECONDS = 300
_BAN_SECONDS = 600
_NO_DATA = b"No matching data found"
_TOO_LARGE = re.compile(rb"larger than maximum allowed|exceeds (the )?allowed (maximum|limit)")
_BAN = re.compile(rb"banned until\D{0,20}(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)?")


class _TooLarge(Refused):
    """The range is too long, or holds too many series."""


def service(settings: FetchSettings) -> Service:
    entsoe = settings.entsoe
    return Service(
        "ENTSO-E",
        entsoe.url,
        entsoe.requests_per_minute,
        KeyRule(entsoe.key_variable, entsoe.key_block, "header", "SECURITY_TOKEN"),
        parallel_downloads=4,
        timeout_seconds=_SERVER_TIMEOUT_SECONDS,
        check_reply=_check_reply,
    )


def feeds(needs: Needs, settings: Settings, now: dt.datetime) -> Iterator[Feed]:
    for key, zone in zone_prices(needs, settings, "entsoe"):
        title = price_title("ENTSO-E", key)
        if key.stage == "da":
            yield _query(_day_ahead(zone)).feed(title, key, needs, now, revised=False)
        else:
            area = {"documentType": "A85", "controlArea_Domain": zone.imbalance_eic or zone.eic}
            yield _query(area).feed(title, key, needs, now, delay=2 * DAY, provisional=True)
    for key in needs:
        if parameters := _series(key.kind, key.name):
            # A forecast is overwritten in place, so the first download is the best record of it.
            is_output = key.kind is Kind.WIND
            yield _query(parameters).feed(
                f"ENTSO-E series {key.name}",
                key,
                needs,
                now,
                delay=6 * HOUR * is_output,
                revised=is_output,
            )


def _day_ahead(zone: Zone) -> dict[str, str]:
    """Without the contract type, Spain's intraday auctions would be mixed in."""
    sequence = {"classificationSequence_AttributeInstanceComponent.position": "1"}
    return {
        "documentType": "A44",
        "in_Domain": zone.eic,
        "out_Domain": zone.eic,
        "contract_MarketAgreement.type": "A01",
    } | (sequence if zone.two_auctions else {})


def _series(kind: Kind, name: str) -> dict[str, str] | None:
    """The parameters for a name such as `entsoe:DE-LU:load_forecast`, if it is one."""
    parts = name.lower().split(":")
    if len(parts) != 3 or parts[0] != "entsoe" or not (zone := find_zone(parts[1])):
        return None
    load = {"documentType": "A65", "processType": "A01", "outBiddingZone_Domain": zone.eic}
    offered = {(Kind.FORECAST, "load_forecast"): load}
    for code, plant in PLANT_TYPES.items():
        of = {"in_Domain": zone.eic, "psrType": code}
        offered[Kind.WIND, plant] = {"documentType": "A75", "processType": "A16"} | of
        forecast = {"documentType": "A69", "processType": "A01"} | of
        offered[Kind.FORECAST, f"{plant}_forecast"] = forecast
    return offered.get((kind, parts[2]))


def _query(parameters: Mapping[str, str]) -> RangeQuery:
    get = partial(_documents, parameters)
    return RangeQuery(f"entsoe/{parameters['documentType']}", get, "entsoe_document", _LONGEST)


def _documents(parameters: Mapping[str, str], span: Span, client: Client) -> dict[str, bytes]:
    """The limits change without notice, so a range that is refused for its size is halved."""
    period = {"periodStart": f"{span.start:%Y%m%d%H%M}", "periodEnd": f"{span.end:%Y%m%d%H%M}"}
    try:
        documents = client.get("", {**parameters, **period}, _read)
    except NotPublished:
        return {}
    except _TooLarge:
        if span.end - span.start <= DAY:
            raise
        middle = span.start + (span.end - span.start) // (2 * HOUR) * HOUR
        earlier = _documents(parameters, Span(span.start, middle), client)
        return earlier | _documents(parameters, Span(middle, span.end), client)
    return {f"{span.start:%Y%m%d%H}_{n}.xml": text for n, text in enumerate(documents, 1)}


def _check_reply(reply: Reply) -> None:
    """The status alone says little here: only an acknowledgement's text tells the cases apart."""
    head = reply.content[:4000]
    if reply.status in (200, 400) and _NO_DATA in head:
        raise NotPublished("no matching data")
    if reply.status == 400 and _TOO_LARGE.search(head):
        raise _TooLarge(f"the request was refused ({gist(reply.content)})")
    if reply.status in (204, 404, 410):
        raise Outage(
            f"the platform has a fault, or fetch.entsoe.url is wrong (HTTP {reply.status})"
        )
    if reply.status == 429 and (ban := _BAN.search(reply.content)):
        until = ban[1] and dt.datetime.fromisoformat(f"{ban[1].decode()}Z")
        seconds = seconds_until(until, reply.headers) + 1 if until else _BAN_SECONDS
        raise RateLimited("the service has banned the token for too many requests", seconds)


def _read(reply: Reply) -> list[bytes]:
    """The XML documents of a reply. Imbalance prices usually come zipped, but not always."""
    documents = unzipped(reply.content) if reply.content.startswith(b"PK") else [reply.content]
    for document in documents:
        try:
            root = parse_document(document)
        except ValueError:
            if b"_MarketDocument" in document[:1000]:
                raise CutOff("the reply was cut off: its XML does not end") from None
            raise error_page(document) from None
        if root.tag.startswith("Acknowledgement"):
            raise error_page(document)
    return documents
