"""What strikes in the middle of a command: stops, faults of the link, and files that cannot be written."""

import _thread
import builtins
import errno
import io
import os
import shutil
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from unittest import mock


class Mishap:
    """Strikes once, at the first query that comes a number of messages after a number of sweeps.

    The product is then waiting for a reply, so a seed strikes at the same place each time. As every setting is
    followed by a query for errors, that can be between any two settings.
    """

    name = ""
    cuts_off = False  # the analyser hears no more from this program
    suits_python = True

    def __init__(self, user, command, sweeps, messages):
        self.user, self.command, self.instrument = user, command, user.bench.instrument
        self.sweeps, self.messages = sweeps, messages
        self.has_struck = False

    def __str__(self):
        return f"{self.name}, {self.messages} messages after sweep {self.sweeps}"

    @classmethod
    def drawn(cls, user, command):
        sweeps = user.random.choice([0, 0, 1, 1, 1, 2, 3] + [6, 14, 15] * bool(command.hands))
        return cls(user, command, sweeps, user.random.randint(1, 70 if sweeps else 130))

    @contextmanager
    def lurking(self):
        execute, sweeps, messages = self.instrument.execute, 0, 0
        drives = len(self.instrument.sweeps)

        def count_and_execute(message):
            nonlocal sweeps, messages, drives
            sweeps += len(self.instrument.sweeps) > drives
            drives = len(self.instrument.sweeps)
            messages += sweeps >= self.sweeps
            count_and_execute.only_counts = messages + 1 < self.messages  # or the next one must take the real link
            if not self.has_struck and messages >= self.messages and message.rstrip().endswith(b"?"):
                self.has_struck = True
                self.strike()
            return execute(message)

        count_and_execute.only_counts = self.messages > 1
        with ExitStack() as self.afterwards, mock.patch.object(self.instrument, "execute", count_and_execute):
            self.afterwards.callback(self.instrument.faults.clear)
            yield

    def strike(self):
        raise NotImplementedError


class CtrlC(Mishap):
    name = "Ctrl-C"

    def strike(self):
        _thread.interrupt_main()


class LostLink(Mishap):
    name = "a lost link"
    cuts_off = True

    def strike(self):
        self.instrument.inject("drop", times=10**6)


class Kill(LostLink):
    """Nothing that the program does from this moment on reaches the analyser, or stays on the disk."""

    name = "a kill"

    def strike(self):
        super().strike()
        files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
        self.afterwards.callback(self._put_back, files)
        if hands := self.command.hands:
            self.afterwards.callback(setattr, hands, "measured", set(hands.measured))

    @staticmethod
    def _put_back(files):
        for path in Path().iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


class Glitch(Mishap):
    """One reply or one sweep is spoilt."""

    @classmethod
    def drawn(cls, user, command):
        glitch = super().drawn(user, command)
        glitch.fault = user.random.choice(["drop", "drop", "corrupt", "empty", "overload", "missing-values"])
        glitch.name = f"the fault {glitch.fault}"
        return glitch

    def strike(self):
        self.instrument.inject(self.fault)


class DiskMishap(Mishap):
    """Strikes with the first sweep, when the command has long made sure that it can write. A script keeps its data."""

    suits_python = False

    @classmethod
    def drawn(cls, user, command):
        return cls(user, command, sweeps=user.random.choice([1, 5]) if command.hands else 1, messages=1)

    def refuse(self, module, name, error, applies):
        plain = getattr(module, name)

        def refusing(*arguments, **keywords):
            if applies(*arguments, **keywords):
                raise OSError(error, os.strerror(error), str(arguments[0]))
            return plain(*arguments, **keywords)

        self.afterwards.enter_context(mock.patch.object(module, name, refusing))


class Spreadsheet(DiskMishap):
    """Another program holds the result's file open, so that Windows lets nothing take its place."""

    name = "a file held open"

    def strike(self):
        def is_the_result(source, target, **_):
            return Path(target).name == self.command.result

        for name in ("replace", "rename", "link"):
            self.refuse(os, name, errno.EACCES, is_the_result)
        self.afterwards.enter_context(mock.patch("time.sleep"))  # the product waits for the file to be closed


class FullDisk(DiskMishap):
    """Nothing more fits into the working folder. The home folder and the temporary one are on another disk."""

    name = "a full disk"

    def strike(self):
        folder = Path.cwd()

        def is_here(path):
            return not isinstance(path, int) and Path(path).resolve().is_relative_to(folder)

        def writes_here(file, mode="r", *_, **__):
            return bool(set(mode) & set("wxa")) and is_here(file)

        self.refuse(io, "open", errno.ENOSPC, writes_here)
        self.refuse(builtins, "open", errno.ENOSPC, writes_here)
        self.refuse(os, "open", errno.ENOSPC, lambda path, flags, *_, **__: flags & os.O_CREAT and is_here(path))


class ClosedPipe(DiskMishap):
    """Nobody reads the output any more, as after `| head -1`."""

    name = "a closed pipe"

    @contextmanager
    def lurking(self):
        reading, writing = os.pipe()
        os.close(reading)
        self.has_struck = True
        pipe = os.fdopen(writing, "w", buffering=1, encoding="utf-8")
        try:
            with redirect_stdout(pipe):
                yield
        finally:
            with suppress(OSError):
                pipe.close()


class SecondProgram(Mishap):
    """The calibration fails a verification in another terminal, before this command has swept anything."""

    name = "a second program"

    @classmethod
    def drawn(cls, user, command):
        return cls(user, command, sweeps=0, messages=user.random.randint(1, 60))

    def strike(self):
        self.user.fail_a_verification_elsewhere(self.command.cal)


STOPS = (CtrlC, CtrlC, LostLink, Kill, Glitch)
DISK = (Spreadsheet, FullDisk)
