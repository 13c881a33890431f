"""What a command needs around a flow: Prefect's environment, a server and a quiet terminal."""

import atexit
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from flows._runtime.local_server import LocalServer, announced_url
from schemas.errors import InputError, OfferflowError

# Defaults for every process that runs a flow. A value that the user has set wins.
PREFECT_DEFAULTS = {
    "PREFECT_LOGGING_EXTRA_LOGGERS": "offerflow",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    # Keeps the working folder, where a user's own tasks.py may lie, off a child's import path.
    "PYTHONSAFEPATH": "1",
}
_SILENT = logging.CRITICAL + 1


@contextmanager
def prefect_session(*, schedules_port: int | None = None) -> Iterator[str]:
    """Let the block run flows, and yield the address of the Prefect API that records them.

    That is the user's own server if one is configured, else the one that `offerflow serve` is
    running, else one that lives as long as this process. It starts while the block imports its
    flow, and the first request waits for it. With `schedules_port` it is a whole server, with
    scheduler and web interface, on that port.
    """
    with ExitStack() as stack:
        unset = {name: value for name, value in PREFECT_DEFAULTS.items() if name not in os.environ}
        stack.enter_context(_environment(unset))
        url = os.environ.get("PREFECT_API_URL") or announced_url()
        # Reading the user's profile takes a second, which the server can spend on starting.
        server = None if url else _server_until_exit(schedules_port)
        _check_proxy_and_certificates()
        if configured := _configured_url():
            url = configured
            _check_reachable(url)
        else:
            url = url or (server.url() if server else "")
            stack.enter_context(_connected_to(url))
        stack.enter_context(_terminal_logging())
        try:
            yield url
        except Exception as error:
            if server and not configured:
                server.raise_if_dead()
            if _is_lost_connection(error, url):
                raise _unreachable(url, error) from None
            raise


def _server_until_exit(port: int | None) -> LocalServer:
    """Prefect sends its last logs and task states as Python exits, just before this stops it."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(LocalServer(port))


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _check_proxy_and_certificates() -> None:
    """Prefect's client reads them from the environment even for a server on this machine."""
    from tasks.download.client import open_http

    open_http().close()


def _configured_url() -> str | None:
    try:
        from prefect.settings import Settings

        return Settings().api.url
    except ValueError as error:
        reason = " ".join(str(error).splitlines()[:3]).partition(" [type=")[0]
        raise InputError(
            f"Prefect refuses its settings ({reason}). Correct the PREFECT_ variables in the "
            "environment, or your Prefect profile."
        ) from None


@contextmanager
def _connected_to(url: str) -> Iterator[None]:
    """In the environment too, so that child processes follow."""
    from prefect.settings import temporary_settings

    settings: dict[Any, str] = {
        "PREFECT_API_URL": url,
        "PREFECT_API_REQUEST_TIMEOUT": "600",  # the first request waits for the server's start
        "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",  # it is this same installation
    }
    values = dict(settings)
    for name in ("no_proxy", "NO_PROXY"):
        exempt = os.environ.get(name) or os.environ.get(name.swapcase())
        values[name] = f"{exempt},127.0.0.1" if exempt else "127.0.0.1"
    with _environment(values), temporary_settings(settings):
        yield


def _check_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # a health check would pass with a wrong key
    except Exception as error:  # a mistyped address fails in many ways, with one remedy
        raise _unreachable(url, error) from None


def _is_lost_connection(error: Exception, url: str) -> bool:
    import httpx

    if isinstance(error, httpx.TransportError):
        return str(error.request.url).startswith(url)
    return str(error).startswith("Failed to reach API")


def _unreachable(url: str, error: Exception) -> OfferflowError:
    scheme, _, rest = url.partition("://")
    shown = f"{scheme}://{rest.rpartition('@')[2]}" if rest else url
    status = getattr(getattr(error, "response", None), "status_code", None)
    reason = f"HTTP {status}" if status else str(error).partition("\n")[0] or type(error).__name__
    return OfferflowError(
        f"Cannot use the Prefect server at {shown} ({reason}). Start it, or unset PREFECT_API_URL "
        "in the environment and in your Prefect profile to let offerflow start its own."
    )


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        with suppress(OSError):  # a log that nobody reads any more must not cost the offers
            # Looked up each time: a progress bar replaces the stream while it is shown.
            print(label + record.getMessage(), file=sys.stderr)


@contextmanager
def _terminal_logging() -> Iterator[None]:
    """Show offerflow's messages only, unless PREFECT_LOGGING_LEVEL asks for Prefect's log."""
    import prefect.main  # noqa: F401  sets up Prefect's logging
    from prefect.logging.handlers import APILogHandler, PrefectConsoleHandler

    log = logging.getLogger("offerflow")
    log.setLevel(logging.INFO)
    with ExitStack() as stack:
        stack.callback(APILogHandler().flush)
        handlers: list[logging.Handler] = []
        if not any(isinstance(handler, APILogHandler) for handler in log.handlers):
            handlers.append(APILogHandler())
        if "PREFECT_LOGGING_LEVEL" not in os.environ:
            handlers.append(_Terminal())
            for handler in logging.getLogger().handlers:
                if isinstance(handler, PrefectConsoleHandler):
                    handler.setLevel(_SILENT)  # for good: Prefect logs once more at exit
        for handler in handlers:
            log.addHandler(handler)
            stack.callback(log.removeHandler, handler)
        yield
