"""Telling what a reply means: data, or which kind of failure."""

import datetime as dt
import email.utils
import html
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tasks.download.api_key import ApiKey
from tasks.download.errors import (
    BadKey,
    CutOff,
    ErrorPage,
    NotPublished,
    Outage,
    RateLimited,
    Refused,
)

_GIST_CHARACTERS = 240
_HEAD_BYTES = 65_536
_HEADER_WITHIN = 3
_MESSAGE_KEYS = ("errors", "error", "message", "detail", "reason")


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    content: bytes


def check_status(reply: Reply, key: ApiKey | None, address: str) -> None:
    """Raise the error that a status means. `address` must hold nothing private."""
    if reply.status in (200, 206):
        return
    text = gist(reply.content)
    said = f"HTTP {reply.status}" + (f": {text}" if text else "")
    if reply.status in (204, 404, 410):
        raise NotPublished(f"not published ({said}, at {address})")
    if reply.status in (401, 403) and key:
        raise BadKey(f"the API key was refused ({said}). Check {key.origin}")
    if reply.status == 429:
        raise RateLimited(f"the rate limit was reached ({said})", _retry_after(reply.headers))
    if reply.status >= 500 or reply.status == 408:
        raise Outage(f"the service has an outage ({said})", _retry_after(reply.headers))
    raise Refused(f"the request was refused ({said})")


def error_page(content: bytes) -> ErrorPage:
    return ErrorPage(f"an error page came with status 200 in place of data ({gist(content)})")


def check_csv(content: bytes, heading: bytes) -> None:
    """Check that one of the first lines holds `heading` and that the last line is whole.

    As for the readers, case, spaces and underscores make no difference to a heading.
    """
    lines = content[:_HEAD_BYTES].splitlines()[:_HEADER_WITHIN]
    wanted = heading.translate(None, b" _")
    headers = [
        line for line in lines if wanted in line.lower().translate(None, b" _") and b"," in line
    ]
    if not headers or _is_markup(content):
        raise error_page(content) if content else CutOff("the reply was cut off: it is empty")
    last = content[-_HEAD_BYTES:].rstrip().splitlines()[-1]
    if last.count(b",") < headers[0].rstrip(b", ").count(b","):
        raise CutOff("the reply was cut off in the middle of a row")


def parse_json(content: bytes) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if content.lstrip()[:1] in (b"{", b""):
            raise CutOff("the reply was cut off: its JSON does not end") from None
        raise error_page(content) from None


def gist(content: bytes) -> str:
    """What an error reply says, as one short printable line."""
    text = content[:_HEAD_BYTES].decode("utf-8", "replace")
    # An acknowledgement of ENTSO-E gives its reason after many identifiers.
    if reason := re.search(r"<Reason>.*?<text>([^<]*)", text, re.DOTALL):
        text = reason[1]
    try:
        text = "; ".join(_messages(json.loads(text))) or text
    except (ValueError, RecursionError):
        text = re.sub(r"(?is)<(script|style)\b.*?(?:</\1>|\Z)|<[^<>]*>", " ", text)
    words = "".join(c if c.isprintable() else " " for c in html.unescape(text)).split()
    line = " ".join(words)
    return line if len(line) <= _GIST_CHARACTERS else line[:_GIST_CHARACTERS] + "…"


def _messages(error: object) -> list[str]:
    """The messages in a JSON error, without the echo of the request that comes with them."""
    if isinstance(error, list):
        return [message for item in error for message in _messages(item)]
    if isinstance(error, dict):
        said = _messages([error.get(name) for name in _MESSAGE_KEYS])
        # Elexon and NESO list their complaints by the name of the field at fault.
        return said or _messages([value for value in error.values() if isinstance(value, list)])
    return [error] if isinstance(error, str) else []


def _is_markup(content: bytes) -> bool:
    return content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", b"{"))


def _retry_after(headers: Mapping[str, str]) -> float | None:
    value = headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", value):
        return float(value)
    moment = _http_date(value)
    return seconds_until(moment, headers) if moment else None


def seconds_until(moment: dt.datetime, headers: Mapping[str, str]) -> float:
    """By the service's own clock if a reply's `headers` give it, since ours may differ."""
    now = _http_date(headers.get("date", "")) or dt.datetime.now(dt.UTC)
    return max((moment - now).total_seconds(), 0.0)


def _http_date(text: str) -> dt.datetime | None:
    try:
        moment = email.utils.parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
