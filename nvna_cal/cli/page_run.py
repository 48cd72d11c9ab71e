"""A guided calibration on the bench page: `nvna-cal calibrate --web`."""

import os
import sys
import warnings
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..dialogue.result import PushWish, Result, report_beside
from ..dialogue.view import Prompt, View
from ..errors import CalibrationToolError, CalibrationWarning, InputError, RunStopped
from ..report.terminal import Screen
from ..web.board import Board
from ..web.result import ResultPage
from ..web.view import PageView
from .prompts import is_somebody_there

LIBRARIES = ("starlette", "uvicorn", "plotly")


def require_libraries() -> None:
    """Raise an InputError unless the extra ``nvna-cal[web]`` is installed."""
    missing = [name for name in LIBRARIES if find_spec(name) is None]
    if missing:
        raise InputError(
            f"--web needs the extra nvna-cal[web], of which {missing[0]} is missing. "
            'Install it with: pip install ".[web]" in the folder of nvna-cal. Or leave --web out, to work here.'
        )


def on_the_page(
    calibrate_on: Callable[[View], Result],
    asked_push: Callable[[Result], PushWish | None],
    path: Path,
    screen: Screen,
    yes: bool,
) -> Result:
    """Serve the page for a run that is saved to `path`, and for what follows it, until the operator quits."""
    from ..web.server import serving  # which needs the extra

    board = Board()
    with serving(board, report_beside(path)) as address, _warnings_on(board), _last_words_on(board, path):
        result = calibrate_on(PageView(board, partial(_announce, screen, address, yes)))
        screen.calibration(result.afresh(), with_facts=False)
        screen.say(f"Saved {path}. The page offers verification, push and the report. Quit there, or with Ctrl-C.")
        ResultPage(board, result).attend(asked_push(result))
    return result


def _announce(screen: Screen, address: str, yes: bool) -> None:
    screen.say("Open the bench page at this address. Ctrl-C here stops the run.")
    print(address, flush=True)  # not through the screen, which would break a long line
    # Without a desktop, a text browser would take over this terminal.
    has_desktop = sys.platform in ("win32", "darwin") or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if has_desktop and is_somebody_there() and screen.is_terminal and not yes:
        webbrowser.open(address)


@contextmanager
def _warnings_on(board: Board) -> Iterator[None]:
    """The operator is not looking at the terminal, so its warnings go on the page as well."""
    show_in_terminal = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if issubclass(category, CalibrationWarning):
            board.add_warning(str(message))
        show_in_terminal(message, category, *where)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _last_words_on(board: Board, path: Path) -> Iterator[None]:
    """Tell the page why the program ends, before its server does."""
    prompt = Prompt("nvna-cal has ended", "See the terminal", severity="error")
    try:
        yield
        prompt = Prompt(prompt.heading, "Done. You can close this tab", details=[f"The calibration is in {path}."])
    except RunStopped as stop:
        prompt = Prompt(prompt.heading, "The run is stopped", details=[str(stop)], severity="warning")
        raise
    except CalibrationToolError as error:
        prompt = Prompt(prompt.heading, "The run has failed", details=[str(error)], severity="error")
        raise
    finally:
        board.end_with(prompt)
