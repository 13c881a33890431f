"""A stray cell far from a sheet's table must not make the reader fill the space between."""

import subprocess
import sys

import openpyxl
import pytest

READ = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
from tests.support.reading import read_path
print(read_path(sys.argv[1], series="farm", timezone="UTC").rows["mw"].sum())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
def test_a_workbook_with_a_far_cell_loads_in_little_memory(tmp_path, pytestconfig):
    book = openpyxl.Workbook()
    for row in [("time", "MW"), *((f"2024-06-14 {hour}:00", hour) for hour in range(24))]:
        book.active.append(row)
    book.active["CQ1048576"] = "x"
    book.create_sheet("notes")["XFD1048576"] = 1
    book.save(path := tmp_path / "stray.xlsx")
    command = [sys.executable, "-c", READ, str(path)]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=pytestconfig.rootpath, check=False
    )
    assert done.stdout.strip() == "276.0", done.stderr
