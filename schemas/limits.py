"""The largest inputs that offerflow accepts. Anything beyond them is refused before it is read."""

GIB = 1 << 30
MIB = 1 << 20

MAX_FILE_BYTES = 8 * GIB
"""One file, or one member of an archive once unpacked. SPP's yearly real-time zip is 5 GB."""
MAX_ARCHIVE_BYTES = 100 * GIB
"""All members of one zip, unpacked."""
MAX_ARCHIVE_MEMBERS = 250_000
MAX_ARCHIVE_DEPTH = 4
MAX_PACKING_RATIO = 200
"""Unpacked over packed size, judged once past `IN_MEMORY_BYTES`. Market data reaches about 30."""
MAX_UNSTREAMED_BYTES = 512 * MIB
"""JSON and (unpacked) workbooks, whose parsers need the whole document in memory."""
MAX_LINE_BYTES = MIB
MAX_FAULTY_ROWS_IN_A_RUN = 500_000
"""Rejected rows without a sound one among them, after which the file as a whole is refused."""
IN_MEMORY_BYTES = 64 * MIB
"""Smaller files are unpacked once and kept in memory; larger ones are streamed."""

MAX_SCENARIOS = 100_000
MAX_SCENARIO_ROWS = 10_000_000
MAX_SMALL_TABLE_ROWS = 10_000
"""Producer files and power curves."""


def size_in_words(size: float) -> str:
    return f"{size / GIB:,.3g} GiB" if size >= GIB else f"{size / MIB:,.3g} MiB"
