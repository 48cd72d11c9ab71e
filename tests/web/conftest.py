import os
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

from nvna_cal.cli import main
from nvna_cal.sim import Simulator
from tests.helpers import send
from tests.web.client import Client, eventually

CHROMIUM_FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)  # fmt: skip


def lacking(reason):
    pytest.fail(reason) if os.environ.get("NVNA_CAL_REQUIRE_BROWSER") else pytest.skip(reason)


@pytest.fixture
def sim():
    """A bench on which the test makes every connection."""
    with Simulator() as simulator:
        send(simulator, "SIM:HAND NONE")
        for port in (1, 2):
            simulator.connect("nothing", port)
        yield simulator


@pytest.fixture
def served(sim, tmp_path, monkeypatch, capsys):
    """Starts a command that serves the page in a thread, and returns a client of it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")

    def start(*words):
        exit_codes, printed = [], []
        program = threading.Thread(target=lambda: exit_codes.append(main(list(words))), daemon=True)
        program.start()

        def printed_address():
            printed.extend(capsys.readouterr())
            assert not exit_codes, printed
            return next((line for line in "".join(printed).splitlines() if line.startswith("http")), None)

        client = Client(eventually(printed_address), program, exit_codes)
        client.printed = "".join(printed)
        stack.callback(client.quit)
        return client

    with ExitStack() as stack:
        yield start


@pytest.fixture
def page(served):
    return lambda address, options="": served(
        "calibrate", address, "--web", "--yes", "-o", "bench.nvcal", *options.split()
    )


@pytest.fixture
def program(sim, tmp_path):
    """Starts a command that serves the page as a process, and returns it with the page's address."""

    def start(*words, **options):
        process = subprocess.Popen(
            [sys.executable, "-m", "nvna_cal", *words],
            cwd=tmp_path,
            env=os.environ | {"PYVISA_LIBRARY": "@py", "PYTHONUTF8": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            **options,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        return process, next(line.strip() for line in process.stdout if line.startswith("http"))

    with ExitStack() as stack:
        yield start


@pytest.fixture
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        lacking("chromium and chromedriver are not both on the PATH")
    try:
        from selenium import webdriver
    except ModuleNotFoundError:
        lacking('selenium is not installed; pip install -e ".[dev]"')
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*CHROMIUM_FLAGS, "--window-size=1366,900"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # or it does not start as root
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened
