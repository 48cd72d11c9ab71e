"""A file is written whole or not at all, also where Windows lets another program hold it."""

import os
import time
from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.files.atomic import replacing


def save(path, content):
    with replacing(path) as file:
        file.write(content)


@pytest.fixture
def refusals(monkeypatch):
    """Each entry of this list refuses one rename."""
    left = []
    rename = Path.replace

    def refusing(source, target):
        if left:
            raise left.pop()
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return left


def test_a_refused_rename_is_tried_again(tmp_path, refusals):
    refusals += [PermissionError(13, "Access is denied")] * 3
    save(tmp_path / "x", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_file_that_stays_open_elsewhere_is_left_as_it_was(tmp_path, refusals, spare):
    save(tmp_path / "x", b"old")
    refusals += [PermissionError(13, "Access is denied")] * 100
    with pytest.raises(nc.InputError, match="Another program, such as a spreadsheet, may have the file open"):
        save(tmp_path / "x", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
    assert [path.read_bytes() for path in spare.iterdir()] == [b"new"]


def test_what_a_killed_save_left_is_removed_and_nothing_else(tmp_path):
    old = [".x[1].0123abcd.tmp", ".x[1].notes.tmp", ".y.0123abcd.tmp"]
    in_use = ".x[1].89abcdef.tmp"
    for name in (*old, in_use):
        (tmp_path / name).touch()
    for name in old:
        os.utime(tmp_path / name, (0, time.time() - 3600))
    save(tmp_path / "x[1]", b"new")
    assert {path.name for path in tmp_path.iterdir()} == {"x[1]", in_use, *old[1:]}
