"""Checks of the names and days that commands and flows are given."""

import datetime as dt
from collections.abc import Iterable

from schemas.errors import InputError


def check_name(kind: str, name: str, known: Iterable[str]) -> None:
    names = list(dict.fromkeys(known))
    if name not in names:
        choices = f"Choose from {', '.join(map(repr, names))}." if names else "There is none."
        raise InputError(f"No {kind} is named {name!r}. {choices}")


def check_range(start: dt.date | None, end: dt.date | None) -> None:
    """None leaves that end of the range open."""
    if start and end and end < start:
        raise InputError(f"END ({end}) is before START ({start}). Swap them.")
