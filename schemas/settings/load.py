"""Reading offerflow.toml, with errors that name the key and the remedy."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from schemas.errors import InputError
from schemas.settings.root import Settings


def settings_path(config: str | Path | None = None) -> Path:
    """The settings file: `config`, else `OFFERFLOW_CONFIG`, else ./offerflow.toml."""
    return Path(config or os.environ.get("OFFERFLOW_CONFIG") or "offerflow.toml").absolute()


def load_settings(config: str | Path | None = None) -> Settings:
    """Read and check the settings file. Paths in it are relative to its folder."""
    path = settings_path(config)
    try:
        table = tomllib.loads(_text_of(path))
        return Settings.model_validate(table, context={"folder": path.parent})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, Settings)}") from None


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """One line for each key at fault. A misspelt key hides the complaint that it is missing."""
    problems = error.errors()
    misspelt = {item["loc"][:-1] for item in problems if item["type"] == "extra_forbidden"}
    lines: dict[str, list[str]] = {}
    for problem in problems:
        if problem["type"] == "missing" and problem["loc"][:-1] in misspelt:
            continue
        if problem["type"] == "too_short" and problem["input"]:
            continue  # pydantic does not count the members that it has refused
        key, section = _locate(problem["loc"], model)
        lines.setdefault(key, []).append(_complaint(problem, section))
    return "\n".join(
        f"{key}: " * bool(key) + ", or ".join(complaints) for key, complaints in lines.items()
    )


def sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    """The settings tables that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _text_of(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError(
            f"There is no settings file at {path}. Write one with `offerflow init`, "
            "or name yours with --config."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None


def _locate(location: tuple[int | str, ...], model: type[BaseModel]) -> tuple[str, type[BaseModel]]:
    """The key as the user would write it, and the table that holds it."""
    key, holder = "", model
    inner: type[BaseModel] | None = model
    for part in location:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif inner is not None:  # past the last table, parts only name the arms of a union
            holder = inner
            key += f".{part}" if key else part
            fields = {field.alias or name: field for name, field in holder.model_fields.items()}
            inner = next(sections_in(fields[part].annotation), None) if part in fields else None
    return key, holder


def _complaint(problem: ErrorDetails, section: type[BaseModel]) -> str:
    if problem["type"] == "extra_forbidden":
        keys = [field.alias or name for name, field in section.model_fields.items()]
        typed = str(problem["loc"][-1]).lower()
        nearest = difflib.get_close_matches(typed, keys, n=1, cutoff=0.5)
        advice = f"Did you mean {nearest[0]}?" if nearest else f"Valid keys: {', '.join(keys)}."
        return f"unknown key. {advice}"
    if problem["type"] == "missing":
        return "this key is required"
    if problem["type"] == "value_error":
        return problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "tuple_type":
        if isinstance(problem["input"], dict):
            return f"write it with double brackets, as [[{problem['loc'][-1]}]]"
        return f"should be a list in square brackets (got {problem['input']!r})"
    return f"{problem['msg'].removeprefix('Input ')} (got {problem['input']!r})"
