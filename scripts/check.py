"""Run ruff, mypy, import-linter, mkdocs and pytest: python scripts/check.py [arguments for pytest]."""

import os
import sys

from _environment import PROGRAMS, PYTHON, ROOT, prepare, run

WORKERS = "4"  # also on two cores, because a third of the tests' time is spent waiting for a link
CHECKS = {
    "ruff check": (PYTHON, "-m", "ruff", "check", "."),
    "ruff format": (PYTHON, "-m", "ruff", "format", "--check", "."),
    "mypy": (PYTHON, "-m", "mypy"),
    "import-linter": (str(PROGRAMS / "lint-imports"),),
    "mkdocs": (PYTHON, "-m", "mkdocs", "build", "--strict"),
    "pytest": (PYTHON, "-m", "pytest", "-q", "-n", WORKERS, *sys.argv[1:]),
}

if __name__ == "__main__":
    if os.environ.get("NVNA_CAL_REQUIRE_CLIENTS"):
        prepare("dev", "clients")
    else:
        prepare("dev")
    os.environ["PYTHONUTF8"] = "1"  # import-linter draws with characters that Windows code pages lack
    failed = []
    for name, command in CHECKS.items():
        print(f"== {name}", flush=True)
        if code := run(*command, cwd=ROOT):
            failed.append(name)
        if code in (130, -2) or (name, code) == ("pytest", 2):
            break
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
