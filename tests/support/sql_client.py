"""A SQL client in a process of its own, as DBeaver or a notebook would be."""

import subprocess
import sys
from contextlib import contextmanager

_CLIENT = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    try:
        print(connection.execute(line).fetchall(), flush=True)
    except duckdb.Error as error:
        print("Error:", *str(error).split(), flush=True)
"""


@contextmanager
def analyst(path, read_only=False, killed=False):
    """Yields a function that runs a line of SQL there. `killed` ends it without a checkpoint."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", _CLIENT, path, str(read_only)]
    with subprocess.Popen(command, **pipes) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert ask("SELECT 1") == "[(1,)]"
        yield ask
        if killed:
            process.kill()
