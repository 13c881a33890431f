import os

import pytest

from flows._results.files import write_whole
from schemas.errors import InputError


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "offers.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)

    with pytest.raises(InputError, match="No space left"):
        write_whole(path, b"new")

    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("offers.csv", "old")]


def test_a_link_and_the_permissions_survive(tmp_path):
    target, link = tmp_path / "shared.html", tmp_path / "report.html"
    target.touch(0o640)
    link.symlink_to(target)

    write_whole(link, b"new")

    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


def test_the_warehouse_the_settings_and_a_folder_are_not_written_over(desk):
    for path in (desk.settings.warehouse, desk.config, desk.folder):
        with pytest.raises(InputError, match="Choose another --out"):
            write_whole(path, b"")

    assert desk.runs() == 0
