"""Setting up a worker process. This imports nothing heavy, so that it takes effect at once."""

import importlib
import logging
import os
import sys
import threading
import time

from flows._runtime.garbage import collect_rarely


def start_worker(parent: int) -> None:
    collect_rarely()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # solvers print from C; stdout is for results
    logging.disable()  # what matters about a day travels in its run's notes
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def import_models() -> None:
    for name in (
        "tasks.farm.day",
        "tasks.offers.risks.quantile",
        "pyomo.contrib.solver.solvers.highs",
        "statsmodels.tsa.statespace.tools",
    ):
        importlib.import_module(name)


def _end_with(parent: int) -> None:
    """In a thread, so that the process follows a killed parent even in the middle of a solve."""
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(0)
