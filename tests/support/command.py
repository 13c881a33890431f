"""Running the installed `offerflow` command as a user would."""

import os
import subprocess
import sysconfig
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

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


class Background:
    """A running program whose output, both streams together, can be read at any time."""

    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def wait_until(self, condition, timeout=400, every=0.05):
        """The condition's first true value. Fails if the program ends first."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert self.process.poll() is None, f"it ended early:\n{self.output}"
            assert time.monotonic() < deadline, f"it did not get there:\n{self.output}"
            time.sleep(every)
        return value

    def finish(self, expect=0):
        assert self.process.wait(600) == expect, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)


@contextmanager
def started(folder, program, *arguments, env=None):
    """Start an installed program. It and its children do not outlive the block."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(
            [SCRIPTS / program, *map(str, arguments)],
            cwd=folder,
            env=user_environment(env),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        background = Background(process, Path(log.name))
        try:
            yield background
        finally:
            for child in background.descendants() if process.poll() is None else ():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()
            process.wait()


def survivors(processes, timeout=60):
    """Those that are still running after a generous wait."""

    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + timeout
    while (alive := list(filter(runs, processes))) and time.monotonic() < deadline:
        time.sleep(0.1)
    return alive
