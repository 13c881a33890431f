"""Writing a report, an export or a chart so that nobody ever reads half of one."""

import os
import shutil
from pathlib import Path

from schemas.errors import InputError
from warehouse.storage.spare import sync_folder

_DUCKDB_MARK = slice(8, 12)


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file in one step; if that fails, what it held is unchanged."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a pipe or a device cannot be renamed over
        else:
            _refuse_to_destroy(path)
            _replace(path.resolve(), content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from None


def _refuse_to_destroy(path: Path) -> None:
    if path.exists():
        with path.open("rb") as file:
            if file.read(12)[_DUCKDB_MARK] == b"DUCK" or path.suffix == ".toml":
                raise InputError(f"{path} is a warehouse or a settings file. Choose another --out.")


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".offerflow-{os.urandom(4).hex()}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)
