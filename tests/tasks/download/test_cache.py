import datetime as dt
import gzip

import pytest

from tasks.download.cache import DownloadCache, safe_name
from tasks.download.feed import Delivery, Span

SPAN = Span.of_year(2024)
MONDAY, TUESDAY = (dt.datetime(2025, 1, day, tzinfo=dt.UTC) for day in (6, 7))


def test_every_version_is_kept_with_the_time_it_first_came(tmp_path):
    cache = DownloadCache(tmp_path)
    [first] = cache.keep(Delivery(SPAN, {"a.csv": b"1"}), MONDAY).paths
    [again] = cache.keep(Delivery(SPAN, {"a.csv": b"1"}), TUESDAY).paths
    [revised] = cache.keep(Delivery(SPAN, {"a.csv": b"2"}), TUESDAY).paths
    assert first == again
    assert first.stat().st_mtime == MONDAY.timestamp()
    assert [gzip.decompress(path.read_bytes()) for path in (first, revised)] == [b"1", b"2"]
    cache.mark_loaded([first])
    assert cache.pending() == [revised]


def test_a_receipt_torn_by_a_crash_costs_no_other(tmp_path):
    cache = DownloadCache(tmp_path)
    cache.keep(Delivery(SPAN, {"a.csv": b"1"}), MONDAY)
    [ledger] = tmp_path.glob(".receipts*")
    ledger.write_bytes(ledger.read_bytes()[:-9])
    later = cache.keep(Delivery(SPAN, {"b.csv": b"2"}), TUESDAY)
    assert cache.receipts() == [later]


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        DownloadCache(tmp_path).keep(Delivery(SPAN, {"a.csv": b"1"}), MONDAY)
    assert list(tmp_path.iterdir()) == []


def test_names_stay_inside_the_folder_and_apart():
    names = {safe_name(text) for text in ("../a", "..\\a", "_a", "é" * 300, "é" * 301, "..")}
    assert len(names) == 6
    assert all(len(name) < 100 and not set(name) & set("./\\:") for name in names)
