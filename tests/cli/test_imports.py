"""Starting takes longer than the work on a short sweep, so each command imports only what it needs."""

import subprocess
import sys

import pytest

import nvna_cal as nc
from tests.helpers import solved

PROGRAM = """
import sys
at_start = set(sys.modules)
from nvna_cal.__main__ import run
assert run() == 0
print(*set(sys.modules) - at_start, file=sys.stderr)
"""
# A name stands for its submodules too.
NOT_FOR_FILES = [
    "numpy.ma",
    "numpy.polynomial",
    "numpy.random",
    "nvna_cal.bench",
    "nvna_cal.calibration.uncertainty",
    "nvna_cal.calibration.verify.verification",
    "nvna_cal.checks.absolute",
    "nvna_cal.checks.drift",
    "nvna_cal.checks.recheck",
    "nvna_cal.checks.solution.loads",
    "nvna_cal.checks.unit",
    "nvna_cal.cli.commands.calibrate",
    "nvna_cal.files.kits.data_based",
    "nvna_cal.files.kits.formats",
    "nvna_cal.files.tables",
    "nvna_cal.sim",
    "nvna_cal.web",
    "nvna_drivers",
    "xml",
]
# All that may be loaded from outside the standard library. Each further package delays every command.
LIBRARIES = {"click", "lazy_loader", "numpy", "nvna_cal", "orjson", "pydantic_core", "typing_extensions"}
SLOW_STANDARD_MODULES = ["asyncio", "concurrent", "email", "http", "importlib.metadata", "logging", "multiprocessing"]


def imported_by(command, folder):
    words = [sys.executable, "-c", PROGRAM, *command.split()]
    done = subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stderr.split()


def among(modules, packages):
    return [package for package in packages if any(f"{module}.".startswith(f"{package}.") for module in modules)]


def assert_light(modules, most_of_ours):
    packages = {module.partition(".")[0] for module in modules}
    assert {package for package in packages - sys.stdlib_module_names if not package.startswith("_")} <= LIBRARIES
    assert among(modules, [*NOT_FOR_FILES, *SLOW_STANDARD_MODULES]) == []
    assert len([module for module in modules if module.startswith("nvna_cal")]) <= most_of_ours


@pytest.fixture
def folder(tmp_path, kit):
    bench, cal = solved(kit)
    cal.save(tmp_path / "c.nvcal")
    nc.write(bench.raw(cal.thru.s), tmp_path / "device.s2p")
    (tmp_path / "raw").mkdir()
    for (port, name), reading in cal.run.reflects.items():
        nc.write(reading.mean, tmp_path / "raw" / f"{name}_p{port}.w1p")
    nc.write(cal.run.thrus[1, 2].mean, tmp_path / "raw" / "thru.w2p")
    return tmp_path


def test_solve_imports_no_instruments_no_uncertainty_and_no_other_kit_formats(folder, kit):
    modules = imported_by(f"solve raw --kit {kit.name} -o new.nvcal", folder)
    assert "nvna_cal.checks.judge" in modules
    assert_light(modules, most_of_ours=130)


def test_apply_does_not_import_the_solver_either(folder):
    modules = imported_by("apply c.nvcal device.s2p -o corrected", folder)
    solver = ["nvna_cal.checks.judge", "nvna_cal.core.sign", "nvna_cal.files.kits", "nvna_cal.run.stages"]
    assert "nvna_cal.calibration.correct.device" in modules
    assert among(modules, solver) == []
    assert_light(modules, most_of_ours=95)


def test_touchstone_files_wait_for_no_other_format(folder):
    modules = imported_by("apply c.nvcal device.s2p -o corrected", folder)
    others = ["delimited", "measurements.citi", "measurements.trace_export", "measurements.wave_file"]
    assert "nvna_cal.files.measurements.touchstone" in modules
    assert among(modules, [f"nvna_cal.files.{name}" for name in others]) == []


def test_the_help_imports_nothing_but_the_command_line(tmp_path):
    modules = imported_by("--help", tmp_path)
    assert "nvna_cal.cli.commands.calibrate" in modules
    assert among(modules, ["numpy", "pydantic_core", "pyvisa", "rich", "skrf", "nvna_cal.core", "nvna_cal.files"]) == []


@pytest.mark.parametrize(
    ("words", "code", "wrote"),
    [("apply c.nvcal device.s2p -o out.s2p", 0, True), ("apply c.nvcal none.s2p -o out.s2p", 1, False)],
)
def test_a_process_that_ends_early_keeps_its_exit_code_and_its_output(folder, words, code, wrote):
    done = subprocess.run([sys.executable, "-m", "nvna_cal", *words.split()], cwd=folder, capture_output=True)
    assert (done.returncode, b"out.s2p" in done.stdout, b"none.s2p" in done.stderr) == (code, wrote, not wrote)
