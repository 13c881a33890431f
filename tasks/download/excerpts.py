"""The wanted days of a rolling file.

The warehouse keeps every row of every file it loads. A file that holds the past year and changes
daily would add a year's rows each day, so it is kept whole but only an excerpt is loaded.
"""

import datetime as dt
import re

_DATE = re.compile(
    rb"(?:^|[\t,\"])([0-9]{4}-[0-9]{2}-[0-9]{2})|^\"?([0-9]{1,2})/([0-9]{1,2})/([0-9]{4})"
)


def excerpt(text: bytes, first: dt.date, last: dt.date) -> bytes:
    """The text without its lines dated outside `first` to `last`. No line is altered."""
    low, high = first.isoformat().encode(), last.isoformat().encode()
    lines = text.splitlines(keepends=True)
    return b"".join(line for line in lines if low <= (_date_of(line) or low) <= high)


def _date_of(line: bytes) -> bytes | None:
    if (match := _DATE.search(line)) is None:
        return None
    return match[1] or b"%s-%02d-%02d" % (match[4], int(match[2]), int(match[3]))
