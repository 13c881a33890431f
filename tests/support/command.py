"""Running the installed `offerflow` command as a user would."""

import os
import subprocess
import sysconfig
from pathlib import Path

SCRIPTS = Path(sysconfig.get_path("scripts"))


def user_environment(changes=None):
    """This process's environment without the tests' own help. A value of None unsets a name."""
    environment = {**os.environ, "PYTHONSAFEPATH": None, "COLUMNS": "200", **(changes or {})}
    return {name: str(value) for name, value in environment.items() if value is not None}


def offerflow(folder, *arguments, expect=0, env=None, timeout=600):
    """Run a command in `folder` and check its exit code (None: any) and that it ends tidily.

    A command that runs a flow starts its own Prefect server, which is slow, unless the test
    uses the `prefect_server` fixture.
    """
    result = subprocess.run(
        [SCRIPTS / "offerflow", *map(str, arguments)],
        cwd=folder,
        env=user_environment(env),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert expect in (None, result.returncode), (
        f"exit {result.returncode}\n{result.stdout}\n{result.stderr}"
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result
