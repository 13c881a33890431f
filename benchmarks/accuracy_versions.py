"""Running scripts and commands under today's code and under the newest release's."""

import os
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from benchmarks.release import NEWEST, release_environment

_HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Version:
    name: str
    environment: dict[str, str]
    folder: Path
    """Where its results are kept."""

    def run(self, script: str, *arguments: object) -> None:
        """Run a script of this folder, which then imports this version."""
        self._python(_HERE / script, *arguments)

    def offerflow(self, *arguments: object) -> None:
        """Run one of this version's commands."""
        self._python(Path(sysconfig.get_path("scripts")) / "offerflow", *arguments)

    def _python(self, *arguments: object) -> None:
        command = [sys.executable, "-P", *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{self.name}: {' '.join(command)}\n{done.stdout}{done.stderr}")


def versions(folder: Path) -> list[Version]:
    """Today's code, and the release's if this checkout has its commit."""
    environments = {
        "today": os.environ | {"PYTHONPATH": str(_HERE.parent)},
        "release": release_environment(folder / "release-code", NEWEST),
    }
    found = [Version(name, each, folder / name) for name, each in environments.items() if each]
    for version in found:
        version.folder.mkdir(parents=True, exist_ok=True)
    return found
