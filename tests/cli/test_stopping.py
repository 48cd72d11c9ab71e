"""However the program is stopped, the analyser is put back."""

import io
import os
import signal
import subprocess
import sys
import threading

import pytest

from nvna_cal.cli import main
from nvna_cal.cli.process import orderly_stop
from nvna_cal.sim import Simulator
from tests.helpers import set_up_of

needs_posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no way to send these signals")


@needs_posix
@pytest.mark.parametrize("names", ["SIGHUP", "SIGTERM", "SIGINT SIGINT SIGTERM"])
def test_signals_put_the_analyser_back(names, tmp_path):
    def default_handlers():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with Simulator() as sim:
        before = set_up_of(sim)
        with subprocess.Popen(
            [sys.executable, "-u", "-m", "nvna_cal", "calibrate", sim.address, "--points", "11"],
            cwd=tmp_path,
            env=os.environ | {"PYVISA_LIBRARY": "@py"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=default_handlers,
        ) as program:
            program.stdin.write("\n\n\n")  # the two cable ends, and the first step
            program.stdin.flush()
            assert any("Step 2" in line for line in program.stdout)
            assert set_up_of(sim) != before
            if "SIGHUP" in names:
                program.stdout.close()  # as when the terminal has gone
            for name in names.split():
                program.send_signal(getattr(signal, name))
            program.wait(60)
        assert set_up_of(sim) == before


def test_a_second_ctrl_c_does_not_cut_the_tidying_short():
    tidied = []
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), orderly_stop():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            signal.raise_signal(signal.SIGINT)
            tidied.append(True)
    assert tidied
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@needs_posix
def test_nohup_is_respected():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with orderly_stop():
        inside = signal.getsignal(signal.SIGHUP)
    signal.signal(signal.SIGHUP, before)
    assert inside is signal.SIG_IGN


def test_the_command_line_runs_in_a_thread(capsys):
    exit_codes = []
    thread = threading.Thread(target=lambda: exit_codes.append(main(["kits"])))
    thread.start()
    thread.join()
    assert exit_codes == [0]


def test_symbols_are_spelt_out_under_a_windows_code_page(cli, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", output)
    assert main(["calibrate", "sim:pnax", "--yes", "--points", "11"]) == 0
    text = output.buffer.getvalue().decode("cp1252")
    assert "50 Ohm" in text and "?" not in text
