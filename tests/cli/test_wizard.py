"""The wizard as an operator meets it, on a terminal of 80 columns."""

import os
import re
import select
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator, devices
from tests.helpers import send, worst

pty = pytest.importorskip("pty", reason="needs a POSIX terminal")
termios = pytest.importorskip("termios", reason="needs a POSIX terminal")

STANDARDS = [(name, port) for port in (1, 2) for name in ("short", "open", "load")]


class Terminal:
    def __init__(self, descriptor):
        self.descriptor, self.text = descriptor, ""

    def screen(self):
        """What is printed up to the next prompt, or to the end of the program."""
        start = len(self.text)
        while not self.text[start:].endswith(" > "):
            assert select.select([self.descriptor], [], [], 120)[0], self.text
            try:
                piece = os.read(self.descriptor, 65536).decode(errors="replace")
            except OSError:
                break
            self.text += re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|\r", "", piece)
        return " ".join(self.text[start:].split())

    def type(self, keys=""):
        os.write(self.descriptor, f"{keys}\n".encode())
        return self.screen()


@contextmanager
def wizard(sim, folder, *options):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (50, 80))
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    command = [sys.executable, "-m", "nvna_cal", "calibrate", sim.address, "--cable-end", "male", "-o", "a.nvcal"]
    program = subprocess.Popen(
        [*command, *options],
        cwd=folder,
        env=environment | {"PYVISA_LIBRARY": "@py", "TERM": "xterm"},
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
    )
    os.close(theirs)
    terminal = Terminal(ours)
    try:
        yield terminal
    finally:
        program.kill()
        program.wait()
        os.close(ours)
    assert max(len(line) for line in terminal.text.splitlines() if "Sweeping" not in line) <= 80


@pytest.fixture
def sim():
    with Simulator() as simulator:
        send(simulator, "SIM:HAND NONE")
        yield simulator


def test_a_run_with_a_slip_keys_typed_ahead_and_a_second_look(sim, tmp_path):
    with wizard(sim, tmp_path, "--points", "41") as terminal:
        assert "Take everything off" in terminal.screen()
        sim.connect("nothing", 1)
        sim.connect("nothing", 2)
        assert "Step 1 of 7" in terminal.type()
        assert "Enter Sweeps what is connected" in terminal.type("?")

        sim.connect("short", 1)
        assert "Step 2 of 7" in terminal.type("\n")  # Enter twice
        slip = terminal.type()  # the short is still on
        assert "same-standard" in slip and "Connect the female open" in slip and "Step 3" not in slip
        sim.connect("open", 1)
        assert "Step 3 of 7" in terminal.type()

        for name, port in STANDARDS[2:]:
            sim.connect(name, port)
            shown = terminal.type()
            assert ("Worst directivity" in shown) == (name == "load")
        sim.connect("adapter", 1, 2)
        assert "as they lay for the thru" in terminal.type()
        assert "still connected" in terminal.type()
        sim.connect("nothing", 1)
        end = terminal.type()
        assert "No fault found" in end and "Enter finish | r retake step 7" in end
        terminal.type()
        terminal.type("n")

    cal = nc.load(tmp_path / "a.nvcal")
    truth = devices.adapter(cal.frequency)
    loss = -20 * np.log10(np.abs(truth[:, 1, 0]))
    delay = -np.polyfit(2 * np.pi * cal.frequency, np.unwrap(np.angle(truth[:, 1, 0])), 1)[0]
    figures = [float(each) for each in re.search(r"loss (\S+) to (\S+) dB, delay (\S+) ps", end).groups()]
    assert figures == pytest.approx([loss.min(), loss.max(), delay * 1e12], abs=0.02, rel=0.01)
    assert cal.run.readings.empty and worst(cal.thru, truth) < 1e-2

    with wizard(sim, tmp_path, "--resume") as terminal:
        assert "All steps are done" in terminal.screen()
        assert "Step 3 of 7" in terminal.type("3")
        sim.connect("load", 1)
        assert "After the last step" in terminal.type()
        assert "r retake step 3" in terminal.type("s")
        assert "with -o a.nvcal --resume." in terminal.type("q")
        assert "--resume." in terminal.text


def test_the_delay_is_asked_for_where_the_sign_is_in_doubt(sim, tmp_path):
    with wizard(sim, tmp_path, "--start", "2.4GHz", "--stop", "2.5GHz", "--points", "21", "--no-witness") as terminal:
        terminal.screen()
        terminal.type("s")
        for name, port in STANDARDS:
            sim.connect(name, port)
            terminal.type()
        sim.connect("adapter", 1, 2)
        assert "The rough delay of thru 1-2" in terminal.type()
        assert "with its unit" in terminal.type("80")
        assert "No fault found" in terminal.type("80ps")
        terminal.type()
    cal = nc.load(tmp_path / "a.nvcal")
    assert cal.run.thru.delays == {(1, 2): pytest.approx(80e-12)} and not cal.run.readings.empty
