"""Loading the new and changed files of each `[[inbox]]`. It needs no Prefect.

Files are only read. What has been read is known by its size and time of last change.
"""

import datetime as dt
import glob
import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from typing import Literal

from flows._ingest.summary import FileStatus
from schemas.errors import InputError, OfferflowError
from schemas.settings.inbox import Inbox
from schemas.settings.root import Settings
from schemas.wording import counted, first_few
from warehouse.inputs.inbox import Sighting, sightings, store_sightings
from warehouse.storage.connection import reading, writing
from warehouse.storage.spare import has_writer

_QUIET_SECONDS = 2.0
"""A file that has not changed for this long, and that nobody has open to write, is complete."""
_TEMPORARY = re.compile(r"^~\$|\.(part|partial|filepart|crdownload|tmp)$", re.IGNORECASE)
"""Excel's lock files, and the names that a download has until it is complete."""


@dataclass
class InboxSummary:
    """What one look into the inboxes did."""

    accounts: list[str] = field(default_factory=list)
    """What was loaded, as `ingest` and `import` tell it."""
    waiting: list[str] = field(default_factory=list)
    """The files that are still being written."""
    problems: list[str] = field(default_factory=list)
    """A line for each file that could not be loaded, now or on an earlier look."""
    new_problems: list[str] = field(default_factory=list)
    loaded: int = 0
    """How many files were loaded."""
    rows: int = 0
    """How many values they added to the inputs."""

    def text(self) -> str:
        waiting = [f"{name} is still being written, and waits." for name in self.waiting]
        parts = [*self.accounts, "\n".join(first_few(waiting, "files", 8))]
        return "\n\n".join(filter(None, parts)) or "The inbox holds nothing new."

    def problem(self) -> str:
        """The files that were not loaded and why, or nothing if all were."""
        heading = f"{counted(len(self.problems), 'file')} in the inbox could not be loaded:"
        return "\n".join([heading, *first_few(self.problems, "files", 8)]) * bool(self.problems)


def load_inboxes(settings: Settings) -> InboxSummary:
    """Load what is new or changed. A file or an inbox that fails is reported, and stops no other.

    A file that failed is tried again each time, since the cure may lie in the settings or in
    another file.
    """
    summary = InboxSummary()
    # Awards and trades come last, since importing them settles their days.
    for inbox in sorted(settings.inboxes, key=lambda each: each.farm is not None):
        try:
            _load_inbox(settings, inbox, summary)
        except OfferflowError as error:
            summary.problems.append(f"{inbox.path}: {error}")
            summary.new_problems.append(summary.problems[-1])
    return summary


def _load_inbox(settings: Settings, inbox: Inbox, summary: InboxSummary) -> None:
    read_as = inbox.model_dump_json(exclude={"path"}, exclude_none=True)
    known: dict[str, Sighting] = {}
    if settings.warehouse.exists():
        with reading(settings.warehouse) as connection:
            known = sightings(connection, read_as)
    found = dict(_matching(inbox.path))
    names = {path: _name(path, settings.warehouse.parent) for path in found}
    due = {path: stat for path, stat in found.items() if known.get(names[path]) != _seen(stat)}
    if due and inbox.options.sum:  # some of a farm's turbines must not pass for all of them
        due = found
    unfinished = _still_written(due)
    summary.waiting += unfinished
    if unfinished and inbox.options.sum:
        return
    ready = {path: stat for path, stat in due.items() if path not in unfinished}
    if not ready:
        return
    if inbox.farm:
        problems = _import_deals(settings, inbox, ready, summary)
    else:
        changed = {path for path in ready if names[path] in known}
        problems = _ingest(settings, inbox, ready, changed, summary)
    seen = {names[path]: _seen(stat, problems.get(path)) for path, stat in ready.items()}
    news = {name: sighting for name, sighting in seen.items() if known.get(name) != sighting}
    summary.loaded += len(ready) - len(problems)
    summary.problems += dict.fromkeys(problems.values())
    summary.new_problems += dict.fromkeys(each.problem for each in news.values() if each.problem)
    if news:
        with writing(settings.warehouse) as connection:
            store_sightings(connection, read_as, news)


def _ingest(
    settings: Settings,
    inbox: Inbox,
    files: Mapping[str, os.stat_result],
    changed: set[str],
    summary: InboxSummary,
) -> dict[str, str]:
    """Load the files, and return why any of them was not loaded, by its path."""
    # The readers take a while to import, and most looks find nothing for them.
    from flows._ingest.file_loader import Arrival
    from flows._ingest.loading import ingest_paths

    arrivals = {}
    for path, stat in files.items():
        # Copying can keep a file's old time of change, but not the time when its inode changed.
        now = dt.datetime.now(dt.UTC)
        arrived = min(dt.datetime.fromtimestamp(stat.st_ctime, dt.UTC), now)
        arrivals[Path(path)] = Arrival(arrived, arrived if path in changed else None)
    result = ingest_paths(settings, arrivals, inbox.options, received_at=arrivals)
    summary.rows += result.rows
    if result.exit_code != 2:
        summary.accounts.append(result.text())
    problems = {}
    for file in result.files:
        # An archive's members are named below it, and one that holds no data is no fault.
        member = Path(file.name)
        whole = next((each for each in member.parents if each in arrivals), member)
        if file.status is FileStatus.FAILED or (file.status, whole) == (FileStatus.SKIPPED, member):
            problems[str(whole)] = file.message
    return problems


def _import_deals(
    settings: Settings, inbox: Inbox, files: Mapping[str, os.stat_result], summary: InboxSummary
) -> dict[str, str]:
    """Import awards or trades, oldest first, and return why any file was refused, by its path."""
    from flows._positions.deals import import_deals

    kind: Literal["awards", "trades"] = "awards" if inbox.kind == "awards" else "trades"
    problems = {}
    for path in sorted(files, key=lambda path: files[path].st_mtime_ns):
        try:
            done = import_deals(settings, kind, Path(path), inbox.farm, inbox.options, add=True)
        except InputError as error:
            problems[path] = str(error) if Path(path).name in str(error) else f"{path}: {error}"
        else:
            summary.accounts.append(done.text())
    return problems


def _matching(pattern: str) -> Iterator[tuple[str, os.stat_result]]:
    """The files that match, and those in folders that match, in the order of their names."""
    for path in sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207 - takes a full path
        name = path.rpartition(os.sep)[2]
        with suppress(OSError):  # it has just been taken away
            stat = os.stat(path)  # noqa: PTH116 - many thousands of them
            if S_ISDIR(stat.st_mode):
                yield from _matching(f"{glob.escape(path.rstrip(os.sep))}{os.sep}*")
            elif S_ISREG(stat.st_mode) and not _TEMPORARY.search(name):
                yield path, stat


def _still_written(files: Mapping[str, os.stat_result]) -> list[str]:
    """Those that are open for writing or go on changing. A fresh file is watched for a moment."""
    newest = max((stat.st_ctime for stat in files.values()), default=0)
    time.sleep(min(max(newest + _QUIET_SECONDS - time.time(), 0), _QUIET_SECONDS))

    def is_complete(path: str) -> bool:
        try:
            return _seen(Path(path).stat()) == _seen(files[path]) and not has_writer(Path(path))
        except OSError:  # loading will say what is wrong with it
            return Path(path).exists()

    return [path for path in files if not is_complete(path)]


def _seen(stat: os.stat_result, problem: str | None = None) -> Sighting:
    return Sighting(stat.st_size, stat.st_mtime_ns, problem)


def _name(path: str, folder: Path) -> str:
    """Relative to the warehouse, so that moving both together makes no file new."""
    return path.removeprefix(f"{folder}{os.sep}").encode(errors="backslashreplace").decode()
