"""Starting, finding and stopping the Prefect server that offerflow runs for itself."""

import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Self

from schemas.errors import OfferflowError

_STOP_SECONDS = 15


class LocalServer:
    """A server on loopback, in a process that ends when this one does, however this one ends.

    Without a port it only records runs. With one (0 picks a free one) it also schedules them,
    serves the web interface and is announced to other offerflow commands.
    """

    def __init__(self, port: int | None = None) -> None:
        self._port = port
        self._url = ""

    def __enter__(self) -> Self:
        self._log = tempfile.TemporaryFile("w+", errors="replace")
        port = [] if self._port is None else [str(self._port)]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "flows._runtime.server_process", *port],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            start_new_session=True,  # after Ctrl-C it must still record how the run ended
        )
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._process.communicate(timeout=_STOP_SECONDS)  # closing its input tells it to stop
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()
        self._log.close()

    def url(self) -> str:
        """The API's address. It takes requests at once and answers them when it has started."""
        assert self._process.stdout
        self._url = self._url or self._process.stdout.readline().strip()
        if not self._url:
            self._process.wait()
            self.raise_if_dead()
        return self._url

    def raise_if_dead(self) -> None:
        if self._process.poll() is None:
            return
        self._log.seek(0)
        last_words = self._log.read().strip().rpartition("\n")[2]
        raise OfferflowError(
            "The local Prefect server stopped: "
            + (last_words or f"it ended with code {self._process.returncode}.")
        ) from None


def announcement() -> Path:
    """The file in which the server of `offerflow serve` leaves its address."""
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "offerflow-server"


def announced_url() -> str | None:
    """The address of the server that `offerflow serve` is running, if it is."""
    path = announcement()
    if not path.exists():
        return None
    from filelock import FileLock, Timeout

    try:
        # The server holds the lock for life; another command that is asking, only for a moment.
        with FileLock(path.with_suffix(".lock"), timeout=0.2):
            return None  # left by a server that has ended
    except Timeout:
        return path.read_text(encoding="utf-8") or None


def listen(port: int) -> socket.socket:
    listener = socket.create_server(("127.0.0.1", port))
    # Without it each reply on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
