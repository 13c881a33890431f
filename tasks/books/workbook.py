"""Tables as the sheets of a workbook, in which text is never taken for a formula or a link.

XlsxWriter makes the workbook with its headers and formats. It writes one cell at a time, which
takes ten times too long for a year of intervals, so Arrow spells out the rows a column at a time.
"""

import io
import re
from collections.abc import Mapping
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

_MOST_ROWS = 1_048_575
"""Below the header of one sheet. A longer table goes on in further sheets."""
_SERIAL_OF_1970 = 25_569
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", r"[\x00-\x1f]": " "}


def workbook(tables: Mapping[str, pd.DataFrame], number_format: str = "General") -> bytes:
    """An xlsx file with a sheet for each table. Unknown values are empty cells.

    `number_format` is how a spreadsheet shows the columns of floats. It never rounds their values.
    """
    sheets = {
        f"{name} {part}" if part > 1 else name: pa.Table.from_pandas(
            table[first : first + _MOST_ROWS], preserve_index=False
        )
        for name, table in tables.items()
        for part, first in enumerate(range(0, max(len(table), 1), _MOST_ROWS), start=1)
    }
    empty, styles = _headers_only(sheets, number_format)
    rows = {f"xl/worksheets/sheet{n}.xml": table for n, table in enumerate(sheets.values(), 1)}
    buffer = io.BytesIO()
    with ZipFile(empty) as parts, ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as whole:
        for name in parts.namelist():
            xml = parts.read(name).decode()
            whole.writestr(name, _with_rows(xml, rows[name], styles) if name in rows else xml)
    return buffer.getvalue()


def _headers_only(
    sheets: Mapping[str, pa.Table], number_format: str
) -> tuple[io.BytesIO, dict[pa.DataType, int]]:
    """The workbook without its rows, and the number of the style of figures and of dates."""
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        formats = {
            pa.float64(): book.add_format({"num_format": number_format}),
            pa.date32(): book.add_format({"num_format": "yyyy-mm-dd"}),
        }
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table.column_names, heading)
            sheet.freeze_panes(1, 0)
            for column, field in enumerate(table.schema):
                shown = field.name, *table[column][:20].to_pylist()
                width = min(max(len(str(value)) for value in shown), 26) + 3
                sheet.set_column(column, column, width, formats.get(field.type))
    return buffer, {kind: each.xf_index or 0 for kind, each in formats.items()}


def _with_rows(xml: str, table: pa.Table, styles: Mapping[pa.DataType, int]) -> str:
    cells = (_cells(column, styles.get(column.type, 0)) for column in table.columns)
    rows = _joined("<row>", *cells, "</row>").to_pylist()
    corner = xl_rowcol_to_cell(len(table), table.num_columns - 1)
    xml = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', xml)
    return xml.replace("</sheetData>", "".join([*rows, "</sheetData>"]))


def _cells(column: pa.ChunkedArray, style: int) -> pa.ChunkedArray:
    """The XML of each of a column's cells."""
    opening, closing = f'<c s="{style}"><v>', "</v></c>"
    if pa.types.is_boolean(column.type):
        column, opening = column.cast(pa.int8()), '<c t="b"><v>'
    elif pa.types.is_date32(column.type):
        column = pc.add(column.cast(pa.int32()), _SERIAL_OF_1970)
    elif not pa.types.is_primitive(column.type):
        opening, closing = '<c t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"
        for pattern, escape in _ESCAPES.items():
            column = pc.replace_substring_regex(column.cast(pa.string()), pattern, escape)
    return _joined(opening, column.cast(pa.string()), closing).fill_null("<c/>")


def _joined(*parts: str | pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(*parts, "")
