"""Opens any file as a table: tells its container by content and finds its header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from schemas.errors import InputError
from schemas.inputs import ReadOptions
from schemas.markets import MARKETS, Market
from tasks.ingest.files import ZIP_MARKS, NotData, Question
from tasks.ingest.options import WatchedOptions
from tasks.ingest.tables.content import Content
from tasks.ingest.tables.date_order import DateOrder
from tasks.ingest.tables.delimited import delimited_grids
from tasks.ingest.tables.grid import CellGrid, Grid
from tasks.ingest.tables.header import Header, is_wordy
from tasks.ingest.tables.json_records import json_grid
from tasks.ingest.tables.market_document import xml_grid
from tasks.ingest.tables.numbers import NumberStyle

_HEADER_WITHIN = 50
_JSON_OPENING = re.compile(r'((//|```).*\n\s*)*(\{\s*["}]|\[\s*[{\[\]])')
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Refusal:
    """Why a row, or one value in it, was not read."""

    line: int
    reason: str
    content: str
    is_gap: bool = False
    """The file itself says that there is no value, so nothing suggests a wrong reading."""


@dataclass(frozen=True)
class ReadContext:
    """What the settings and the warehouse know that helps to read prices."""

    markets: Mapping[str, Market] = field(default_factory=MARKETS.copy)
    farm_markets: Mapping[str, str] = field(default_factory=dict)
    """The market of each node at which the user has a farm."""
    aliases: tuple[str, ...] = ()
    """Other ids and names of the nodes asked for."""
    farms: Mapping[str, Market] = field(default_factory=dict)
    """The market of each of the user's farms, by the farm's name."""


@dataclass(eq=False)
class Table:
    """A file with a known header, and what has been learnt and refused while reading it."""

    content: Content
    grid: Grid
    header: Header
    options: WatchedOptions
    date_order: DateOrder
    footer: str | None = None
    """How a closing remark starts that the publisher always adds."""
    strict: bool = False
    """A table often typed by hand, in which one refusal is fatal and no line may be skipped."""
    context: ReadContext = field(default_factory=ReadContext)
    rows_seen: int = 0
    """The rows below the header so far, sound or not, less those that --where leaves out."""
    facts: dict[str, str] = field(default_factory=dict)
    """How the file is being read, such as its `clock` and `unit`, for `--dry-run`."""
    refusals: list[Refusal] = field(default_factory=list)
    spare_lines: set[int] = field(default_factory=set)
    """Lines that lack a value by design, and so are not reported as gaps."""
    notes: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)
    """The spelling that is kept of each name, by its lower-case form."""
    _styles: dict[int, NumberStyle] = field(default_factory=dict)

    def __post_init__(self) -> None:
        header = self.header
        self.last_column = len(header.names) - 1
        """The file's own last column, which is the one that a cut-off download damages."""
        self._seen = _top(self.content, self.grid, header.position, header.first_row + 1)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.content.name}{f', line {line}' if line else ''}: {message}")

    def ask(self, message: str, line: int | None = None, **trial: object) -> Question:
        """A refusal whose message names a flag. `trial` is one way to answer it."""
        return Question(str(self.error(message, line)), self._seen, **trial)

    def unsuitable(self, message: str, **trial: object) -> InputError:
        """A refusal of a file that the user named, and a reason to skip one in a folder."""
        return self.content.found.unsuitable(message, self._seen, **trial)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def column(self, *names: str) -> int:
        """The position of the first of `names` that is a column; one of them must be."""
        column = self.header.find(*names)
        if column is None:
            raise self.error(
                f"the column {names[0]} is missing; the file has {', '.join(self.header.names)}. "
                "Add that column, or correct its name."
            )
        return column

    def chosen(self, name: str, flag: str) -> int:
        """The one column that the user means by `name`."""
        columns = self.header.named(name) or self.header.resembling(name)
        if len(columns) == 1:
            return columns[0]
        if columns:
            raise self.ask(f"{flag} {name!r} fits {self.header.listed(columns)}. Name one.")
        everything = self.header.listed(range(len(self.header.names)))
        raise self.unsuitable(f"{flag} {name!r} is no column; the file has {everything}.")

    def number_style(self, column: int) -> NumberStyle:
        if column not in self._styles:
            rows = self.grid.head[self.header.first_row :]
            self._styles[column] = NumberStyle(self.options.decimal, rows, self.grid.separator)
        return self._styles[column]


class NoHeader(Question):
    """No row near the top is a header of the kind that was looked for.

    Its message names the file and the likeliest columns, and is for the caller to complete.
    """


def _top(content: Content, grid: Grid, first: int, last: int) -> str:
    """Some of the first rows, by the numbers that --header-row takes."""
    lines = ["The table was taken to begin here (see --header-row):"]
    for number, row in enumerate(grid.head[first : last + 1], first + 1):
        text = " | ".join("".join(filter(str.isprintable, cell[:40])) for cell in row)
        lines += [f"  row {number}: {text[:160]}{'…' * (len(text) > 160)}"] * any(row)
    if content.guessed_encoding:
        lines.append("The file is not UTF-8. If its names are garbled, give --encoding.")
    return "\n".join(lines)


def open_table(content: Content, options: ReadOptions, *tests: Callable[[Header], object]) -> Table:
    """The table under the first row that the first of `tests` accepts, or else the next."""
    grids = _grids(content, options)
    if not any(cell.strip() for grid in grids for row in grid.head for cell in row):
        raise NotData(f"{content.name}: the file is empty.")
    found = next(filter(None, (_headers(grids, test, options.header_row) for test in tests)), [])
    if not found:
        rows = (row for grid in grids for row in grid.head[:_HEADER_WITHIN])
        likeliest = max(rows, key=lambda row: sum(map(bool, row)))
        shown = ", ".join(cell[:40] for cell in likeliest[:12] if cell.isprintable())
        columns = f"{content.name}: the columns ({shown}{', …' * (len(likeliest) > 12)})"
        raise NoHeader(columns, _top(content, grids[0], 0, 4))
    if len(found) > 1:
        raise Question(
            f"{content.name}: several sheets hold data ({', '.join(str(g.sheet) for g, _ in found)}"
            "). Choose one with `ingest --sheet`, or save it as a file of its own.",
            sheet=found[0][0].sheet,
        )
    grid, header = found[0]
    watched, order = WatchedOptions(options), DateOrder(stated=options.date_order)
    watched.consulted |= {"header_row", "encoding" if grid.sheet is None else "sheet"}
    if isinstance(grid, CellGrid) and grid.sheet is None:
        watched.consulted.add("records")
    return Table(content, grid, header, watched, order, notes=[*grid.notes])


def _headers(
    grids: list[Grid], test: Callable[[Header], object], row: int | None
) -> list[tuple[Grid, Header]]:
    """The header of each sheet that has one, or of the first separator that gives one."""
    found = []
    for grid in grids:
        if header := next(filter(test, _candidates(grid, row)), None):
            found.append((grid, header))
            if grid.sheet is None:
                break
    return found


def _candidates(grid: Grid, stated: int | None) -> Iterator[Header]:
    if stated is None:
        rows = enumerate(grid.head[:_HEADER_WITHIN])
        yield from (Header(grid.head, position) for position, row in rows if any(row))
    elif stated == 0:
        width = Counter(map(len, filter(any, grid.head))).most_common(1)
        data = (
            n for n, row in enumerate(grid.head) if not is_wordy(row) and len(row) == width[0][0]
        )
        yield from (Header(grid.head, position, True, False) for position in islice(data, 1))
    elif stated <= len(grid.head):
        yield Header(grid.head, stated - 1, is_stated=True)


def _grids(content: Content, options: ReadOptions) -> list[Grid]:
    # Each container's library is imported only for a file that needs it.
    if content.start.startswith((*ZIP_MARKS, _OLD_WORKBOOK_MARK)):
        from tasks.ingest.tables.workbook import sheet_grids

        return sheet_grids(content, options.sheet)
    if content.start.startswith(b"PAR1"):
        from tasks.ingest.tables.parquet import ParquetGrid

        return [ParquetGrid(content)]
    if document := xml_grid(content):
        return [document]
    text = content.opening_text[:2000].lstrip()
    if _JSON_OPENING.match(text):
        return [json_grid(content, options.records)]
    if re.match(r"(?is)<([!?]|html|\w.*(</|/>))", text):
        raise content.found.unsuitable("a web page or XML, not a table. Download it again as CSV.")
    if len(re.findall("[\0-\b]", text)) > 0.02 * len(text) + 2:
        raise content.found.unsuitable("not a table. Use CSV, xlsx, JSON or Parquet.")
    return delimited_grids(content)
