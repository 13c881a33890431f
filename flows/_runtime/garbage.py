"""Keeping Python's garbage collector out of the start and the end of a process."""

import atexit
import gc


def collect_rarely() -> None:
    """Imports make many objects and no garbage; sweeping them costs a fifth of a start."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
