"""Serving the bench page: for `nvna-cal bench`, and for the one run of `nvna-cal calibrate --web`."""

import os
import sys
import warnings
import webbrowser
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..bench.gate import watching_users_channels
from ..dialogue.result import PushWish, Result
from ..dialogue.view import Prompt, View
from ..errors import CalibrationToolError, CalibrationWarning, RunStopped
from ..report.summary import Row
from ..report.terminal import Screen
from ..web.advice import for_one_run, for_the_day
from ..web.board import Board
from ..web.day import Day
from ..web.result import ResultPage
from ..web.server import serving
from ..web.view import PageView
from .prompts import is_somebody_there


def a_day_on_the_page(analyser_address: str | None) -> None:
    """Serve the page in the present folder, until the operator quits."""
    screen, board = Screen(), Board(for_the_day)

    def tell(facts: Sequence[Row]) -> None:
        screen.say()
        screen.table(facts)

    with serving(board) as address, _warnings_on(board), _last_words_on(board, "All is saved in the folder."):
        _announce(screen, address, yes=False)
        with watching_users_channels(), suppress(KeyboardInterrupt):  # which is how a day may end
            Day(board, tell).attend(analyser_address)


def on_the_page(
    calibrate_on: Callable[[View], Result],
    asked_push: Callable[[Result], PushWish | None],
    path: Path,
    screen: Screen,
    yes: bool,
) -> Result:
    """Serve the page for a run that is saved to `path`, and for what follows it, until the operator quits."""
    board = Board(for_one_run)
    with serving(board) as address, _warnings_on(board), _last_words_on(board, f"The calibration is in {path}."):

        def tell(facts: Sequence[Row]) -> None:
            screen.table(facts)
            _announce(screen, address, yes)

        with watching_users_channels():
            result = calibrate_on(PageView(board, tell))
        screen.calibration(result.afresh(), with_facts=False)
        screen.say(f"Saved {path}. The page offers verification, push and the report. Quit there, or with Ctrl-C.")
        with suppress(RunStopped, KeyboardInterrupt):
            ResultPage(board, result).attend(asked_push(result))
    return result


def _announce(screen: Screen, address: str, yes: bool) -> None:
    screen.say("Open the bench page at this address. Ctrl-C here ends it.")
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
def _last_words_on(board: Board, where_it_is: str) -> Iterator[None]:
    """Tell the page why the program ends, before its server does."""
    prompt = Prompt("nvna-cal has ended", "See the terminal", severity="error")
    try:
        yield
        prompt = Prompt(prompt.heading, "Done. You can close this tab", details=[where_it_is])
    except RunStopped as stop:
        prompt = Prompt(prompt.heading, "The run is stopped", details=[str(stop)], severity="warning")
        raise
    except CalibrationToolError as error:
        prompt = Prompt(prompt.heading, "The run has failed", details=[str(error)], severity="error")
        raise
    finally:
        board.end_with(prompt)
