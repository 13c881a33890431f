"""A farm's outages from its planner's lists, in which a later list revises an earlier one."""

import datetime as dt
from itertools import groupby
from typing import NamedTuple

from schemas.settings.outage import Outage
from warehouse.storage.connection import Connection

_START_OF_TIME = dt.datetime.min.replace(tzinfo=dt.UTC)
_END_OF_TIME = dt.datetime.max.replace(tzinfo=dt.UTC)


class _Notice(NamedTuple):
    """A row of `outage_notices`, with the times of its file."""

    file_id: int
    received_at: dt.datetime
    modified_at: dt.datetime
    listed_at: dt.datetime | None
    start: dt.datetime
    end: dt.datetime
    available_mw: float | None
    available_share: float
    known_at: dt.datetime | None


def listed_outages(
    connection: Connection, farm: str, known_by: dt.datetime | None = None
) -> list[Outage]:
    """The outages of the farm with this name, as they were known by then; by default now.

    A list is whole from the time of its issue on: it withdraws what earlier lists said of later
    hours, and replaces an outage with the same start. Outages that were over by then stay. Of a
    list that was still to be issued, only the outages count that it says were already known.
    A withdrawn outage stays as one that limits nothing, so that settlement can correct a run's.
    """
    cutoff = known_by or _END_OF_TIME
    outages: list[Outage] = []
    previous = _START_OF_TIME
    for issued, notices in _lists(connection, farm):
        known = [each for each in notices if min(each.known_at or issued, issued) <= cutoff]
        if issued > cutoff:
            known = [each for each in known if (each.known_at or issued) > previous]
        else:
            outages = [each if each.end <= issued else _until(each, issued) for each in outages]
        added = _latest_versions(known, issued)
        revised = {each.start for each in added}
        outages = [each for each in outages if each.start not in revised] + added
        previous = issued
    return sorted(outages, key=lambda each: (each.start, each.end))


def _lists(connection: Connection, farm: str) -> list[tuple[dt.datetime, list[_Notice]]]:
    """Each list with the time of its issue, oldest first.

    That is its `--issued`, else the latest `known_at` in it, else its arrival. A list that arrives
    after another and has nothing newer can only withdraw, so it too counts from its arrival. One
    that is saved again, after a different one, counts once more from then.
    """
    rows = connection.execute(
        """
        SELECT
            file_id, received_at, modified_at, listed_at, outage_start, outage_end, available_mw,
            available_share, known_at
        FROM outage_notices JOIN source_files USING (file_id) WHERE farm = ?
        ORDER BY received_at, modified_at, sha256, file_id, outage_start, outage_end, known_at
        """,
        [farm],
    ).fetchall()
    lists: list[tuple[dt.datetime, list[_Notice]]] = []
    repeats = []
    for _, group in groupby(map(_Notice._make, rows), key=lambda notice: notice.file_id):
        notices = list(group)
        arrived, saved, stated = notices[0][1:4]
        newest = max((each.known_at for each in notices if each.known_at), default=arrived)
        is_outdone = any(
            time >= newest and held[0].received_at < arrived and held[0].modified_at < saved
            for time, held in lists
        )
        lists.append((min(stated or (arrived if is_outdone else newest), arrived), notices))
        if saved > arrived and not stated:
            repeats.append((saved, notices))
    return sorted(lists + repeats, key=lambda each: each[0])


def _until(outage: Outage, moment: dt.datetime) -> Outage:
    """The outage cut off at `moment`, or withdrawn if it had not begun."""
    if outage.start >= moment:
        return outage.model_copy(update={"available_mw": None, "available_share": 1.0})
    return outage.model_copy(update={"end": moment.astimezone(dt.UTC)})


def _latest_versions(notices: list[_Notice], issued: dt.datetime) -> list[Outage]:
    """Of the notices with one start, those that became known last."""
    dated = [(min(each.known_at or issued, issued), each) for each in notices]
    latest = {each.start: time for time, each in sorted(dated, key=lambda pair: pair[0])}
    return [
        Outage(
            start=each.start.astimezone(dt.UTC),
            end=each.end.astimezone(dt.UTC),
            available_mw=each.available_mw,
            available_share=each.available_share,
            known_at=time.astimezone(dt.UTC),
        )
        for time, each in dated
        if time == latest[each.start]
    ]
