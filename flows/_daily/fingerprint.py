"""SHA-256 digests of inputs, settings and code, which tell what must be computed again."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from fnmatch import fnmatch
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from flows._assets import KINDS, kind_of
from schemas.markets import DeliveryDay, market_record
from schemas.records.runs import AssetDay
from schemas.settings.root import Settings
from warehouse.storage.connection import Connection

_ROOT = Path(__file__).parents[2]
_SOURCES = ("flows/_*/**/*.py", "schemas/**/*.py", "tasks/**/*.py", "warehouse/**/*.py")
# The file readers are among these, because the data that they load are digested instead.
_COMPUTES_NO_RESULT = (
    *(f"flows/{name}/" for name in ("_backfill", "_fetch", "_ingest", "_results", "_runtime")),
    *(f"flows/_assets/*/{name}.py" for name in ("export", "report")),
    *(f"tasks/{name}/" for name in ("books", "download", "export", "report", "sample")),
    *(f"tasks/ingest/{name}/" for name in ("layouts", "tables")),
    *(f"warehouse/{name}/" for name in ("reports", "storage")),
)
_ONLY_SETTLES = ("flows/_assets/*/settle.py", "flows/_settle/", "tasks/settlement/")
_NUMERICAL = (
    *("duckdb", "highspy", "holidays", "numpy", "pandas"),
    *("pvlib", "pyomo", "scikit-learn", "scipy", "statsmodels"),
)
_OTHER_LIBRARIES = ("offerflow", "pandera", "prefect")


def recorded_settings(settings: Settings, asset: AssetDay) -> str:
    """The settings that shape the asset's day and are needed to settle it, as JSON."""
    recorded = kind_of(asset).history.recorded(settings, asset)
    recorded["operations"] = {"replay_as_of": settings.operations.replay_as_of}
    return json.dumps(recorded, ensure_ascii=False)


def day_fingerprint(asset: AssetDay, recorded: str, history: object) -> str:
    """A digest of a day's history, its `recorded` settings and the code that computes it."""
    bearing = json.loads(recorded)
    # These only choose the history, which is digested itself. The strategy to send counts, as a
    # run explains that offer, but the farm's own key adds nothing to it.
    for key in ("publication", "own_scenarios"):
        bearing.pop(key, None)
    if farm := bearing.get("farm"):
        del farm["send"], farm["scenario_file"]
    return fingerprint(asset, bearing, history, versions_of(asset.kind)["code"])


def input_digests(asset: AssetDay, narrowed: Settings, history: object) -> dict[str, str]:
    """A short digest of each input of a day, by the name under which the trader knows it."""
    inputs = kind_of(asset).history.inputs(narrowed, history)
    return {name: fingerprint(values)[:16] for name, values in inputs.items()}


def sources_digest(connection: Connection, narrowed: Settings, asset: AssetDay) -> str | None:
    """A digest of the loaded files and all else that decides a day's history.

    It is far cheaper than reading the history. It is None if a scenario file is read from disk.
    """
    recorded = recorded_settings(narrowed, asset)
    if json.loads(recorded).get("own_scenarios"):
        return None
    files = connection.execute("SELECT count(*), sum(hash(file)) FROM source_files file").fetchall()
    markets = [market_record(market) for market in narrowed.markets.values()]
    code = versions_of(asset.kind)["code"]
    return fingerprint(files, recorded, markets, narrowed.cutoff(asset.day), code)[:16]


@cache
def versions_of(kind: str) -> dict[str, str]:
    """The versions that a run of this kind of asset records."""
    libraries = {name: version(name) for name in sorted((*_NUMERICAL, *_OTHER_LIBRARIES))}
    return {"python": platform.python_version(), **libraries, "code": code_digest(kind)[:16]}


@cache
def code_digest(work: str) -> str:
    """A digest of the source files and numerical libraries behind a result.

    `work` is a kind of asset, for its runs, or "settlement". A file counts unless it is excluded
    here, so new code is never overlooked.
    """
    unused = (*_ONLY_SETTLES, *KINDS[work].unused_code) if work in KINDS else ("tasks/scenarios/",)
    excluded = [f"{pattern}*" for pattern in (*_COMPUTES_NO_RESULT, *unused)]
    names = (path.relative_to(_ROOT).as_posix() for each in _SOURCES for path in _ROOT.glob(each))
    sources = {
        name: (_ROOT / name).read_text("utf-8")
        for name in names
        if not any(fnmatch(name, pattern) for pattern in excluded)
    }
    return fingerprint(sources, [version(name) for name in _NUMERICAL])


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
