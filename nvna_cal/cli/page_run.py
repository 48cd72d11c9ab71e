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

from click.exceptions import Exit

from ..bench.analyser import Analyser
from ..bench.operator import Operator
from ..calibration.calibration import Calibration
from ..errors import CalibrationToolError, CalibrationWarning, InputError, RunStopped
from ..report.terminal import Screen
from ..web.board import Board, Prompt
from ..web.forms import PushWish
from ..web.operator import PageOperator
from ..web.result import ResultPage, report_beside
from .calibrate import CommandLine
from .prompts import is_somebody_there
from .push import outcome
from .run_push import channel_for_activation

LIBRARIES = ("starlette", "uvicorn", "plotly")


def require_libraries() -> None:
    """Raise an InputError unless the extra ``nvna-cal[web]`` is installed."""
    missing = [name for name in LIBRARIES if find_spec(name) is None]
    if missing:
        raise InputError(
            f"--web needs the extra nvna-cal[web], of which {missing[0]} is missing. "
            'Install it with: pip install ".[web]" in the folder of nvna-cal. Or leave --web out, to work here.'
        )


def run_on_page(
    calibrate_with: Callable[[Operator], Calibration],
    analyser: Analyser,
    simulated: Operator | None,
    path: Path,
    request: CommandLine,
) -> Calibration:
    """Serve the page for a run and for what follows it, until the operator quits.

    Parameters
    ----------
    calibrate_with : callable
        Carries out the run with a given operator.
    analyser : Analyser
        The open analyser.
    simulated : Operator or None
        Connects the standards, if the analyser is a simulator that allows it.
    path : Path
        The file that the run is saved to.
    request : CommandLine
        The command line.

    Raises
    ------
    Exit
        If --push was given and no push has succeeded: with code 3 if the calibration is at fault, and otherwise 1.
    """
    from ..web.server import serving  # which needs the extra

    board, screen = Board(), Screen()
    with serving(board, report_beside(path)) as address, _warnings_on(board), _last_words_on(board, path):
        operator = PageOperator(board, path, simulated, partial(_announce, screen, address, request.yes))
        with operator.checklist.telling_how_to_resume(path):
            cal = calibrate_with(operator)
        screen.calibration(cal, with_facts=False)
        screen.say(f"Saved {path}. The page offers verification, push and the report. Quit there, or with Ctrl-C.")
        result = ResultPage(board, operator, analyser, cal, request.lab.details(), request.earlier.compare)
        channel = channel_for_activation(analyser, cal.origin.sweep)
        cal = result.attend(_push_wish(cal, path, request, channel), bool(request.result.push), channel)
    for wish in result.pushed:
        screen.say(outcome(wish.name, wish.channel), "bold")
    if request.result.push and not result.pushed:
        screen.say(f"Not pushed, and so not switched on. The calibration is safe in {path}.", "bold")
        raise Exit(1 if cal.ok else 3)
    return cal


def _announce(screen: Screen, address: str, yes: bool) -> None:
    screen.say("Open the bench page at this address. Ctrl-C here stops the run.")
    print(address, flush=True)  # not through the screen, which would break a long line
    # Without a desktop, a text browser would take over this terminal.
    has_desktop = sys.platform in ("win32", "darwin") or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if has_desktop and is_somebody_there() and screen.is_terminal and not yes:
        webbrowser.open(address)


def _push_wish(cal: Calibration, path: Path, request: CommandLine, channel: int) -> PushWish:
    """That of the command line if it has --push, and otherwise the likeliest one."""
    result, sweep = request.result, cal.origin.sweep
    if result.push:
        return PushWish(result.push, channel if result.activate else None, result.overwrite, result.force)
    return PushWish(path.stem.replace("-", "_"), sweep.copied_from if sweep else None)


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
        prompt = Prompt(prompt.heading, "Done. You can close this tab", detail=f"The calibration is in {path}.")
    except RunStopped as stop:
        prompt = Prompt(prompt.heading, "The run is stopped", detail=str(stop), severity="warning")
        raise
    except CalibrationToolError as error:
        prompt = Prompt(prompt.heading, "The run has failed", detail=str(error), severity="error")
        raise
    finally:
        board.end_with(prompt)
