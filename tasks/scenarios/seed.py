"""One seed for each farm and day, the same in every process."""

import datetime as dt
import hashlib


def day_seed(seed: int, farm: str, date: dt.date) -> int:
    """A number from 0 to 2⁶³ − 1."""
    digest = hashlib.sha256(f"{seed}|{date.isoformat()}|{farm}".encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
