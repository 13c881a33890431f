"""SHA-256 digests of inputs, settings and code, which tell what must be computed again."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from flows._daily.assets import recorded_settings
from schemas.history import FarmHistory
from schemas.markets import DeliveryDay
from schemas.records.producers import DemandHistory
from schemas.records.runs import AssetDay
from schemas.settings.root import Settings

_ROOT = Path(__file__).parents[2]
# Readers are left out because what they load is digested itself.
_COMPUTES_NO_RESULT = (
    "tasks/books",
    "tasks/export",
    "tasks/report",
    "tasks/sample",
    "tasks/ingest",
)
_NOT_PART_OF = {
    "farm": ("tasks/producers", "tasks/settlement", "flows/_settle/"),
    "producers": (
        "tasks/offers",
        "tasks/scenarios",
        "tasks/settlement",
        "flows/_settle/",
    ),
    "settlement": ("tasks/scenarios", "flows/_daily/jobs.py"),
}
_NUMERICAL = ("highspy", "numpy", "pandas", "pyomo", "scipy", "statsmodels")
_OTHER_LIBRARIES = ("offerflow", "duckdb", "pandera", "prefect")


def day_fingerprint(
    settings: Settings, asset: AssetDay, history: FarmHistory | DemandHistory
) -> str:
    """A digest of the history, the settings that bear on the day, and the code that computes it."""
    bearing = json.loads(recorded_settings(settings, asset))
    # These only choose the history, which is digested itself, or which offer is exported.
    for key in ("publication", "send", "own_scenarios"):
        bearing.pop(key, None)
    if farm := bearing.get("farm"):
        del farm["send"], farm["scenario_file"]
    return fingerprint(asset, bearing, history, versions_of(asset.kind)["code"])


@cache
def versions_of(kind: str) -> dict[str, str]:
    """The versions that a run of this kind of asset records."""
    libraries = {name: version(name) for name in sorted((*_NUMERICAL, *_OTHER_LIBRARIES))}
    code = fingerprint(code_digest(kind), [libraries[name] for name in _NUMERICAL])
    return {"python": platform.python_version(), **libraries, "code": code[:16]}


@cache
def code_digest(work: str) -> str:
    """A digest of the source files behind a `farm` run, a `producers` run or a `settlement`.

    New files count unless they are excluded here, so a change is never overlooked.
    """
    patterns = (
        "schemas/**/*.py",
        "tasks/**/*.py",
        "flows/_daily/jobs.py",
        "flows/_settle/*.py",
    )
    excluded = _COMPUTES_NO_RESULT + _NOT_PART_OF[work]
    names = (path.relative_to(_ROOT).as_posix() for each in patterns for path in _ROOT.glob(each))
    return fingerprint(
        {name: (_ROOT / name).read_text("utf-8") for name in names if not name.startswith(excluded)}
    )


def fingerprint(*inputs: object) -> str:
    """SHA-256 of dataclasses, mappings, sequences, numeric arrays and frames, and scalars."""
    digest = hashlib.sha256()
    for part in _parts(inputs):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, DeliveryDay):  # without the floors of other days
        value = value.market.on(value.date), value.date
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value) if each.compare}
    if isinstance(value, pd.Series):
        value = value.to_frame("value")
    if isinstance(value, pd.DataFrame):
        value = list(value.columns), pd.util.hash_pandas_object(value).to_numpy()
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray):
        yield repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _parts(item)
    else:
        yield repr(value).encode()
