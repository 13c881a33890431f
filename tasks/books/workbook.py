"""Tables as the sheets of a workbook, in which text is never taken for a formula or a link."""

import io
from collections.abc import Mapping

import pandas as pd
import xlsxwriter

_MOST_ROWS = 1_048_575
"""Below the header of one sheet. A longer table goes on in further sheets."""
_OPTIONS = {
    "constant_memory": True,
    "default_date_format": "yyyy-mm-dd",
}


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An xlsx file with a sheet for each table. Unknown values are empty cells."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, _OPTIONS) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        figure = book.add_format({"num_format": "#,##0.00"})
        for name, table in tables.items():
            for part, first in enumerate(range(0, max(len(table), 1), _MOST_ROWS), start=1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                # `write` would take some names for formulas or links.
                sheet.add_write_handler(str, lambda own, *cell: own.write_string(*cell))
                for column, (label, values) in enumerate(table.items()):
                    longest = max(len(str(value)[:30]) for value in (label, *values[:20]))
                    sheet.set_column(
                        column, column, longest + 2, figure if values.dtype == float else None
                    )
                sheet.write_row(0, 0, table.columns, heading)
                sheet.freeze_panes(1, 0)
                rows = table[first : first + _MOST_ROWS]
                cells = rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
                for number, row in enumerate(cells, start=1):
                    sheet.write_row(number, 0, row)
    return buffer.getvalue()
