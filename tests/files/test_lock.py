"""One program at a time changes a .nvcal file, whatever a crash left behind and whatever the clocks say."""

import errno
import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import nvna_cal as nc
from nvna_cal.files.archive import keeper
from nvna_cal.files.archive.keeper import locked
from tests.helpers import solved

HOLDER = """
import sys
from pathlib import Path
from nvna_cal.files.archive.keeper import locked
with locked(Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""


def most_holders(path):
    inside, counts = [], []

    def hold(_):
        with locked(path):
            inside.append(1)
            time.sleep(0.005)
            counts.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(hold, range(12)))
    return max(counts)


@pytest.mark.parametrize("age", [None, 0, 3600, -3600])
@pytest.mark.parametrize("clock_ahead", [0, 3600])
def test_no_lock_file_and_no_clock_lets_two_in(tmp_path, monkeypatch, age, clock_ahead):
    now = time.time
    if age is not None:
        (tmp_path / ".c.nvcal.lock").touch()
        os.utime(tmp_path / ".c.nvcal.lock", (now() - age,) * 2)
    monkeypatch.setattr(time, "time", lambda: now() + clock_ahead)
    assert most_holders(tmp_path / "c.nvcal") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_drive_without_locks_is_locked_too(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    assert most_holders(tmp_path / "c.nvcal") == 1
    assert not list(tmp_path.iterdir())


def test_a_wait_is_announced_and_ends_with_the_holder(kit, tmp_path, monkeypatch):
    monkeypatch.setattr(keeper, "ANNOUNCED_AFTER", 0.01)
    monkeypatch.setattr(keeper, "PATIENCE", 0.05)
    cal, path = solved(kit)[1], tmp_path / "c.nvcal"
    path.write_text("old")
    command = [sys.executable, "-c", HOLDER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.warns(nc.CalibrationWarning, match="Waiting"), pytest.raises(nc.InputError) as refusal:
            cal.save(path, overwrite=True)
        holder.kill()
    assert path.read_text() == "old"
    assert nc.load(refusal.value.kept[path]).fingerprint == cal.fingerprint
    with warnings.catch_warnings(record=True) as waits:
        warnings.simplefilter("always")
        cal.save(path, overwrite=True)
    assert (nc.load(path).fingerprint, waits) == (cal.fingerprint, [])


def test_programs_that_make_one_file_at_once_all_succeed(kit, tmp_path):
    cal = solved(kit)[1]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: cal.save(tmp_path / "c.nvcal", overwrite=True), range(4)))
    assert [nc.load(path).fingerprint for path in tmp_path.iterdir()] == [cal.fingerprint]
