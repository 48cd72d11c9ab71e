"""What a private channel changed on the analyser, written into its trace names.

The record lives on the analyser itself, so that any later connection can undo the work of one that was killed. It
names the run's computer and process, and only on that computer can it be seen whether the process has ended.
"""

import os
import re
import socket
import threading
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import psutil

from .link import integers_in

PREFIX = "nvnacal"
_NAME = re.compile(rf"{PREFIX}_(\d+)_([\dx]*)_([\dx]*)_\d{{3}}(?:_(\w+))?", re.IGNORECASE)
_ID = re.compile(r"([0-9a-f]{6})([0-9a-f]+)x\d+")
_numbers = count(1)
_locks: dict[str, threading.RLock] = {}

# The IDs of the runs that this process has under way, on any connection.
under_way: set[str] = set()


class Hold(NamedTuple):
    """How one channel is put on hold: a `header` with a place for its number, and its `running` and `held` values."""

    header: str
    running: str
    held: str

    def stop(self, channel: int) -> str:
        """Return the command that puts `channel` on hold."""
        return f"{self.header.format(channel)} {self.held}"


@dataclass(frozen=True)
class SavedSetup:
    """The user's set-up before a run.

    Attributes
    ----------
    settings : tuple of int
        For each analyser-wide setting that a run changes, the index of its former value.
    numbers : tuple of int
        What the vendor's driver keeps besides, such as the active channel.
    running : tuple of int
        The user's channels that were put on hold.
    run_id : str
        Which run this is, from `new_run_id`. Version 1.0 wrote none.
    """

    settings: tuple[int, ...]
    numbers: tuple[int, ...]
    running: tuple[int, ...]
    run_id: str = ""

    def trace_name(self, kind: int, receiver: int, drive: int) -> str:
        """Return the name for the trace of this `kind` that reads the port `receiver` while `drive` drives."""
        parts = [
            PREFIX,
            "".join(map(str, self.settings)),
            "x".join(map(str, self.numbers)),
            "x".join(map(str, self.running)),
            f"{kind}{receiver}{drive}",
        ]
        if self.run_id:
            parts.append(self.run_id)
        return "_".join(parts)

    def named(self, trace_name: str) -> bool:
        """Say whether `trace_name` is one that this run gave."""
        other = self.read(trace_name)
        return other is not None and other.run_id == self.run_id

    def has_kind(self, trace_names: Sequence[str], kind: int) -> bool:
        """Say whether one of `trace_names` is this run's, and of this `kind`."""
        return any(self.named(name) and name.split("_")[4].startswith(str(kind)) for name in trace_names)

    @classmethod
    def read(cls, trace_name: str) -> "SavedSetup | None":
        """Return the record in `trace_name`, or None if it is one of the user's traces."""
        match = _NAME.fullmatch(trace_name)
        if not match:
            return None
        settings, numbers, running, run_id = match.groups(default="")
        return cls(tuple(map(int, settings)), tuple(integers_in(numbers)), tuple(integers_in(running)), run_id.lower())


def lock_for(identity: str) -> AbstractContextManager[bool]:
    """Return the lock that a thread holds while it begins or ends a run on the analyser with this `identity`.

    Until a run has made its first trace, and once it has deleted its last, the analyser does not show it to others.
    """
    return _locks.setdefault(identity, threading.RLock())


def new_run_id() -> str:
    """Return an ID that no other run has, in lower-case letters and digits."""
    return f"{_this_computer()}{os.getpid():x}x{next(_numbers)}"


def other_program(run_id: str) -> str | None:
    """Describe the program that may still have the run `run_id` under way, or return None if it is this one or gone."""
    match = _ID.fullmatch(run_id)
    if not match:
        return None
    if match[1] != _this_computer():
        return "nvna-cal on another computer"
    process = int(match[2], 16)
    if process == os.getpid() or not _is_alive(process):
        return None
    return f"another program on this computer (process {process})"


def _this_computer() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"[:6]


def _is_alive(process: int) -> bool:
    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:  # another user's
        return True
