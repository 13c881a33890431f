"""A release's own code, taken from git, to measure and test beside today's."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

RELEASES = {"0.1.0": "e60cd99", "0.2.0": "6a93290"}
"""Each released version and its commit, oldest first."""
FIRST, *_, NEWEST = RELEASES
_CHECKOUT = Path(__file__).resolve().parents[1]


def release_environment(folder: Path, version: str = FIRST) -> dict[str, str] | None:
    """An environment in which `python -P` imports a release, which is unpacked into `folder`.

    None if this checkout lacks that commit, as a shallow clone or a source archive does.
    """
    if not (folder / "flows").is_dir():
        command = ["git", "archive", RELEASES[version]]
        archive = subprocess.run(command, cwd=_CHECKOUT, capture_output=True)
        if archive.returncode:
            return None
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        # So that it records its own version in a warehouse, and not the installed one.
        metadata = folder / f"offerflow-{version}.dist-info" / "METADATA"
        metadata.parent.mkdir()
        metadata.write_text(f"Metadata-Version: 2.1\nName: offerflow\nVersion: {version}\n")
    return os.environ | {"PYTHONPATH": str(folder)}
