"""Standard output and error on any terminal, and when nobody reads them any more."""

import io
import os
import sys
from pathlib import Path


def prepare_streams() -> None:
    """Show a character that the terminal's encoding lacks as an escape, instead of failing."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started the command
            setattr(sys, name, Path(os.devnull).open("r+"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def write_utf8() -> None:
    """For data, in which an escape would be a wrong value."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")


def release_streams() -> None:
    """Drop what cannot be written, or Python would try again as it exits, and complain."""
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
