"""A history's data under the names by which a trader knows them."""

from collections import defaultdict
from collections.abc import Mapping, Sized
from typing import Any

ALL_SOURCES = "*"
"""The name of a run's digest of all that decides its inputs. If it is unchanged, so are they."""
_NOT_DATA = ("day", "notes", "delay_days", "is_unconstrained")


def named_inputs(history: object, names: Mapping[str, str | None]) -> dict[str, list[Any]]:
    """The values of the dataclass `history`, by the name of the series that they came from.

    `names` gives the name of each field, or None to leave it out. For a field that maps several
    series, `{}` in the name stands for the key. A field without an entry goes by its own name, so
    that no input is overlooked. An empty one is left out.
    """
    found = defaultdict(list)
    for field, held in vars(history).items():
        keyed = isinstance(held, Mapping)
        name = names.get(field, field.replace("_", " ") + " {}" * keyed)
        if name is None or field in _NOT_DATA:
            continue
        for key, values in held.items() if keyed else [(None, held)]:
            if values is not None and (not isinstance(values, Sized) or len(values)):
                found[name.format(key) if keyed else name].append(values)
    return dict(found)


def differing_inputs(before: Mapping[str, str], after: Mapping[str, str]) -> tuple[str, ...]:
    """The names whose digests differ, or that only one of the two has."""
    names = [name for name in {**after, **before} if name != ALL_SOURCES]
    return tuple(name for name in names if before.get(name) != after.get(name))
