"""A backfill's worker process: pickled jobs arrive on its input, and runs leave on its output."""

import logging
import os
import pickle
import queue
import sys
import threading

from flows._runtime.garbage import collect_rarely


def _receive(jobs: queue.SimpleQueue[bytes]) -> None:
    """In a thread, so that the process ends with its parent even in the middle of a solve."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _main() -> None:
    collect_rarely()
    # Solvers print from C, so the replies get a descriptor of their own.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    logging.disable()  # what matters about a day travels in its run's notes
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(jobs,), daemon=True).start()

    from flows._day.jobs import compute

    while True:
        run = compute(pickle.loads(jobs.get()))
        try:
            replies.write(pickle.dumps(run))
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _main()
