"""Adds up a farm whose SCADA system exports a file for each turbine."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from schemas.errors import InputError
from schemas.inputs import Batch, Kind, Note, ReadOptions, Rejected, SourceFile
from tasks.ingest.files import FoundFile
from tasks.ingest.layouts.own.turbines import add_up
from tasks.ingest.reading import Reading, read_file
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.table import ReadContext

_DATE_IN_NAME = re.compile(r"(?<!\d)(19|20)\d\d([-_]?[01]\d([-_]?[0-3]\d)?)?(?!\d)")


def read_turbine_files(
    files: list[FoundFile], context: ReadContext, options: ReadOptions
) -> Reading:
    """The files as one source, named by their folder.

    A file's turbine is the one that its title or a column names, or else its path without dates.
    """
    digests = sorted(Content(found, options.encoding).sha256 for found in files)
    source = SourceFile(
        os.path.commonpath([found.name for found in files]),
        hashlib.sha256("".join(digests).encode()).hexdigest(),
        "own_table",
        max(found.modified_at for found in files),
    )
    facts: dict[str, str] = {}
    alone = replace(options, sum=False, silent_turbines=None)
    readings = (read_file(file, alone, context) for file in files)
    parts = _parts(readings, source.name, facts, options.silent_turbines)
    return Reading(source, parts, facts, tuple(digests))


def _parts(
    readings: Iterator[Reading], folder: str, facts: dict[str, str], silent: str | None
) -> Iterator[Batch | Rejected | Note]:
    batches: list[Batch] = []
    turbines = defaultdict(set)
    for reading in readings:
        name = os.path.relpath(reading.source.name, folder)
        for part in reading.parts:
            if isinstance(part, Batch):
                turbine = reading.facts.get("turbine") or _DATE_IN_NAME.sub("", name)
                batches.append(replace(part, rows=part.rows.assign(turbine=turbine)))
                for series in part.rows["series"].unique() if part.kind is Kind.WIND else ():
                    turbines[series].add(turbine)
            elif isinstance(part, Rejected):
                yield Rejected(part.rows.assign(reason=f"{name}: " + part.rows["reason"]))
            else:
                yield part
        facts |= reading.facts | {"turbine": ""}
    if any(batch.kind is not Kind.WIND for batch in batches):
        raise InputError(f"{folder}: --sum adds files of output only, not of forecasts or prices.")
    frame = pd.concat([batch.rows for batch in batches], ignore_index=True)
    sums, disputed, notes = add_up(frame, turbines, is_forecast=False, silent=silent)
    if len(disputed) > len(sums) or sums.empty or all(len(own) < 2 for own in turbines.values()):
        raise InputError(
            f"{folder}: its files do not add up to a farm. {' '.join(notes)} Load the files of all "
            "turbines together, named so that they differ only in the turbine and the date."
        )
    yield from map(Note, notes)
    rows = sums.astype({"series": "category"}).reset_index(drop=True)
    yield Batch(Kind.WIND, batches[0].rule, rows)
