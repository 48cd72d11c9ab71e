import gc
import io
import os
import re
import signal
import socket
import sys
from dataclasses import dataclass
from functools import wraps

import pytest
from _real_data import DATA
from hypothesis import HealthCheck, settings

import nvna_cal as nc
from nvna_cal.cli import main
from tests.examples import write_users_files
from tests.haste import without_idle_work
from tests.helpers import connect

pytest_plugins = ["tests.provoked"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The subset for developers: all that needs no analyser, and the main ways through the rest.
QUICK = re.compile(
    r"tests/(core|kits|checks|calibration|files|sim)/"
    r"|/test_(surface|exchange|format_\d|api_reference|contract|sequencer|push|measuring|commands|sequences)\.py"
)
SLOW = re.compile(
    r"tests/web/|campaign|doctor|mangled|round_trips|four_ports|serves_until"
    r"|the_root_is_(right|never)|/test_(moved_loads|direct_path|likeness)\.py"
)


def pytest_configure(config):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts a background job with Ctrl-C ignored
    config.addinivalue_line("markers", "quick: the subset for developers, with one case of each of its tests")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = set()
    for item in items:
        test = item.nodeid.partition("[")[0]
        if test not in seen and QUICK.search(test) and not SLOW.search(test):
            item.add_marker("quick")
        seen.add(test)


@pytest.fixture(scope="session", autouse=True)
def haste():
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each program that a test starts compiles everything anew
    gc.freeze()  # or every collection would search all that has been imported
    gc.set_threshold(20_000)
    with without_idle_work():
        yield


@pytest.fixture
def real_link(monkeypatch):
    """Every message to a simulator goes through its socket."""
    monkeypatch.setattr("tests.shortcut.is_allowed", False)


@pytest.fixture(scope="session")
def data():
    """Other people's measurements, which are kept outside the project."""
    if not DATA.is_dir():
        reason = f"no reference measurements in {DATA}; set NVNA_CAL_DATA"
        if os.environ.get("NVNA_CAL_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA


@pytest.fixture(scope="session")
def kit():
    return nc.load_kit("85056A")


@pytest.fixture
def vna(sim):
    """A connection to the `sim` that the test's own folder or file provides."""
    with connect(sim) as analyser:
        yield analyser


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command line in an empty folder. Words are split at spaces; further arguments are kept whole."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")

    def run(words, *more, keys="", code=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(keys))
        outcome = Outcome(main([*words.split(), *map(str, more)]), *capsys.readouterr())
        assert outcome.code == code, outcome
        return outcome

    return run


@pytest.fixture
def empty_folder(cli, tmp_path, monkeypatch):
    """A reader's working folder, from which only this machine can be reached."""
    monkeypatch.syspath_prepend(tmp_path)
    plain_connect = socket.socket.connect

    def connect_on_loopback(client, address):
        if address[0] != "127.0.0.1":
            pytest.fail(f"reached {address}")
        return plain_connect(client, address)

    monkeypatch.setattr(socket.socket, "connect", connect_on_loopback)
    yield
    sys.modules.pop("lab_vna", None)


@pytest.fixture
def users_files(empty_folder, kit):
    """That folder with the files that the manual of 1.0 took for granted."""
    write_users_files(kit)


@pytest.fixture
def blank_plots(monkeypatch):
    """For a test that looks at no picture. Each plot is still made and saved, but matplotlib paints nothing."""
    from matplotlib.figure import Figure

    # Without the marks of the real method, a subclass that is defined meanwhile would keep the blank one for good.
    monkeypatch.setattr(Figure, "draw", wraps(Figure.draw)(lambda figure, renderer: None))


@pytest.fixture
def spare(tmp_path_factory, monkeypatch):
    """The temporary and the home folder, in which a file is kept that cannot be written in its own."""
    folder = tmp_path_factory.mktemp("spare")
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setattr("pathlib.Path.home", lambda: folder)
    return folder
