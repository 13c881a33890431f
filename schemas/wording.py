"""Counts, amounts and lists as the terminal shows them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """`1 row` or `1,200 rows`."""
    return f"{number:,} {noun}" + "s" * (number != 1)


def amount(value: float | None, decimals: int = 0, *, missing: str = "-") -> str:
    """With thousands separators, and no sign on a zero."""
    return missing if value is None else f"{value:z,.{decimals}f}"


def level(share: float) -> str:
    """A confidence level with all the digits that it was given."""
    return f"{100 * share:.6g}%"


def first_few(lines: Sequence[str], others: str, most: int) -> list[str]:
    """The first `most` lines, and one that counts the `others` if that is shorter."""
    if len(lines) <= most + 1:
        return list(lines)
    return [*lines[:most], f"... and {len(lines) - most:,} more {others}."]
