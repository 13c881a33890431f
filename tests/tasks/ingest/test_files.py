import gzip
import hashlib
import io
import zipfile

import pytest

from schemas import limits
from schemas.errors import InputError
from schemas.inputs import ReadOptions
from tasks.ingest.files import NotData, find_files
from tasks.ingest.options import check_options
from tasks.ingest.reading import read_file
from tests.support.reading import lines, read_found

METER = lines("series,interval_start,mw", "a,2024-01-01T00:00Z,1", "a,2024-01-01T01:00Z,2").encode()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_folders_and_nested_archives_give_one_entry_a_file(read, tmp_path):
    inner = zipped(**{"c.csv.gz": gzip.compress(METER), "__MACOSX/._c": b"x"})
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    for name in ("a.csv", ".DS_Store", "~$book.xlsx"):
        read.write(METER, name)
    read.write(zipped(**{"b.csv": METER, "inner.zip": inner}), "sub/outer.dat")

    found = list(find_files([tmp_path]))

    names = [entry.name.removeprefix(f"{tmp_path}/") for entry in found]
    assert names == ["a.csv", "sub/outer.dat/b.csv", "sub/outer.dat/inner.zip/c.csv.gz"]
    assert [list(read_found(entry).rows["mw"]) for entry in found] == [[1, 2]] * 3
    digests = {read_file(entry, ReadOptions()).source.sha256 for entry in found}
    assert digests == {hashlib.sha256(METER).hexdigest()}


def test_a_missing_path_fails_before_anything_is_read(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        find_files([tmp_path, tmp_path / "absent"])


@pytest.mark.parametrize(
    "packed", [zipped(a=METER)[:-30], gzip.compress(METER)[:-12]], ids=["zip", "gz"]
)
def test_a_cut_off_archive_fails_alone(read, tmp_path, packed):
    read.write(packed, "a")
    read.write(METER, "b.csv")
    broken, sound = find_files([tmp_path])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_found(broken)
    assert len(read_found(sound).rows) == 2


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (zipped(), "empty"),
        (b'{"items": [], "totalRows": 0}', "empty"),
        (b'{"errors": [{"field": "rowCount"}]}', "error reply"),
        (b"datetime_beginning_utc,area,wind_generation_mw\n", "no values"),
        (b"Wind Speed [m/s],Power [kW]\n3,0\n", "power curve"),
        (b"scenario,period,da_price,rt_price,wind_mw\n1,1,2,3,4\n", "scenarios"),
    ],
    ids=range(8),
)
def test_what_holds_no_market_data_is_skipped_with_its_reason(read, content, reason):
    with pytest.raises(NotData, match=reason):
        read(content)


@pytest.mark.parametrize(
    "content",
    [b"name,phone\nx,1\n", b"<!doctype html><p>Sign in", bytes(range(9)) * 50],
    ids=range(3),
)
def test_a_stranger_is_skipped_in_a_folder_but_an_error_when_named(read, tmp_path, content):
    path = read.write(content)
    with pytest.raises(NotData):
        read_found(*find_files([tmp_path]))
    with pytest.raises(InputError) as raised:
        read_found(*find_files([path]))
    assert not isinstance(raised.value, NotData)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_FILE_BYTES", 50, METER),
        ("MAX_FILE_BYTES", 500, gzip.compress(METER * 20)),
        ("MAX_ARCHIVE_BYTES", 50, zipped(a=METER)),
        ("MAX_ARCHIVE_MEMBERS", 1, zipped(a=METER, b=METER)),
        ("MAX_UNSTREAMED_BYTES", 5, b'[{"a": 1}]'),
        ("IN_MEMORY_BYTES", 1000, gzip.compress(b"0" * 1_000_000)),
    ],
    ids=range(6),
)
def test_limits_refuse(read, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in read.error(content)


def test_archives_nested_too_deep_are_refused(read):
    content = METER
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        content = gzip.compress(content)
    assert "nested" in read.error(content)


@pytest.mark.parametrize(
    "option",
    [
        {"timezone": "Central"},
        {"timezone": "../etc"},
        {"timezone": "America"},
        {"unit": "hp"},
        {"stage": "both"},
        {"step": 0},
        {"encoding": "rot13"},
        {"issued": "noon"},
        {"series": " "},
    ],
    ids=str,
)
def test_a_senseless_option_is_named(option):
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        check_options(ReadOptions(**option), ["pjm"])
