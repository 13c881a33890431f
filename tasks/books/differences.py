"""The settings on which runs differ."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from schemas.records.books import Setup

_ABSENT = "none"
_NAMED_LISTS = {"strategies": "strategy", "producers": "producer"}
# Outages belong to single days, paths move with the folder, and `send` changes no result.
_IGNORED = {"send", "farm.send", "farm.outage", "farm.scenario_file", "farm.wind.power_curve"}


def differing(setups: Sequence[Setup], strategy: str | None = None) -> dict[str, list[str | None]]:
    """For each setting that is not the same in all setups, its value in each, as text.

    With `strategy`, the other strategies' settings are left out. A value is None where the
    setting did not exist yet when the run was made; that alone is no difference.
    """
    flat = [dict(_flattened(_by_name(setup, strategy))) for setup in setups]
    found = {}
    for key in dict.fromkeys(key for each in flat for key in each):
        values = [each.get(key) for each in flat]
        parts = key.rsplit(".", 1)
        # An optional table is one key where it is unset, and several where it is set.
        unset = [each.get(parts[0]) == _ABSENT for each in flat]
        values = [_ABSENT if gone else value for value, gone in zip(values, unset, strict=True)]
        if len(set(values) - {None}) > 1:
            found[key] = values
    for key, singular in _NAMED_LISTS.items():
        names = [", ".join(sorted(each["name"] for each in setup.get(key, ()))) for setup in setups]
        if len(set(names)) > 1 and (strategy is None or singular == "producer"):
            found[key] = list(names)
    return found


def _by_name(setup: Setup, strategy: str | None) -> dict[str, Any]:
    named = dict(setup)
    for key, singular in _NAMED_LISTS.items():
        named[singular] = {each["name"]: each for each in named.pop(key, ())}
    if strategy is not None:
        named["strategy"] = {strategy: named["strategy"].get(strategy, {})}
    return named


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table.items():
        if (key := prefix + name) in _IGNORED:
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{key}.")
        elif isinstance(value, str):
            yield key, value
        else:
            yield key, _ABSENT if value is None else json.dumps(value).removesuffix(".0")
