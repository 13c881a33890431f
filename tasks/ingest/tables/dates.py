"""Calendar dates as people spell them, read with `strptime`."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache

_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_BY_NAME = ("%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d")
_MONTHS = {
    "jan": "jan|ene|gen|jän",
    "feb": "f[eé][bv]",
    "mar": "m[aä]r|mr[zt]|maa",
    "apr": "a[pvb]r",
}
_MONTHS |= {"may": "ma[yijg]|mei", "jun": "jui?n|giu", "jul": "jui?l|lug", "aug": "aug|ao[uû]|ago"}
_MONTHS |= {"sep": "se[pt]", "oct": "o[ckt]t|out", "nov": "nov", "dec": "d[eéi]c|de[sz]"}
"""How the months' names begin in the languages of western Europe."""


@lru_cache(maxsize=1 << 15)
def read_date(text: str) -> tuple[dt.date | None, dt.date | None, bool]:
    """A lower-case date read month first and day first, and whether its spelling allows both.

    A long file has few distinct dates, so each is read once.
    """
    if text.isdecimal() and len(text) in (7, 8):
        text = text.zfill(8)
        year_first = text[:2] in ("19", "20") and text[4:6] <= "12"
        parts = [text[:4], text[4:6], text[6:]] if year_first else [text[:2], text[2:4], text[4:]]
    else:
        bare = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", with_english_months(text)))
        parts = [part[:3] if part.isalpha() else part for part in _parts(bare)]
    # 24-03-14 is a day in 2024 to some programs and in 2014 to others.
    if len(parts) != 3 or re.fullmatch(r"\d\d?[- ]\d\d?[- ]\d\d", text):
        return None, None, False
    spaced = " ".join(parts)
    if any(map(str.isalpha, parts)) or len(parts[0]) == 4:
        date = _first_fit(spaced, "%Y %m %d", *_BY_NAME)
        return date, date, False
    month_first = _first_fit(spaced, "%m %d %Y", "%m %d %y")
    return month_first, _first_fit(spaced, "%d %m %Y", "%d %m %y"), True


def with_english_months(text: str) -> str:
    """The text with any name of a month as its English abbreviation."""
    for month, openings in _MONTHS.items():
        text = re.sub(rf"(?i)(?<![^\W\d])(?:{openings})[^\W\d]*", month, text)
    return text


def _parts(text: str) -> list[str]:
    return re.findall(r"\d+|[a-z]+", text) if re.fullmatch(r"[-/., a-z\d]*", text) else []


def _first_fit(text: str, *formats: str) -> dt.date | None:
    for spelling in formats:
        with suppress(ValueError):
            date = dt.datetime.strptime(text, spelling).date()  # noqa: DTZ007 - only a date
            return date if 1800 <= date.year <= 2200 else None
    return None
