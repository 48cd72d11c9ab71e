"""Questions at the terminal."""

import sys
from collections.abc import Collection
from contextlib import suppress

from ..dialogue.view import InputEnded
from ..report.terminal import Screen

SEPARATOR = " | "  # between the choices of a prompt, and the only place where its line is broken
_SPELLED_OUT = {"yes": "y", "no": "n", "quit": "q", "help": "h"}


def ask(screen: Screen, prompt: str, answers: Collection[str] | None = None) -> str:
    """Ask until the answer is among the `answers`, which are in lower case with "" for Enter. None allows any text."""
    while True:
        typed = _read_line(screen, prompt)
        if answers is None:
            return typed
        answer = _SPELLED_OUT.get(typed.lower(), typed.lower())
        if answer in answers:
            return answer
        screen.say(f"{answer!r} is not one of the choices.")


def is_somebody_there() -> bool:
    """Tell whether the answers come from a keyboard, and not from a file or a pipe."""
    return sys.stdin is not None and sys.stdin.isatty()


def confirm(screen: Screen, question: str) -> bool:
    """Ask a `question` on the `screen`, and tell whether the answer was yes. Enter alone means no."""
    return ask(screen, f"{question} y | Enter no", ("", "y", "n", "q")) == "y"


def _discard_keys_typed_ahead() -> None:
    """An Enter that was pressed during a sweep must not pass for "the next standard is connected"."""
    if not is_somebody_there():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error, OSError):  # the terminal has gone, as the next read will tell
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _broken_between_choices(prompt: str, width: int) -> str:
    room = width - len(" > 250ps")
    first, *others = prompt.split(SEPARATOR)
    lines = [first]
    for choice in others:
        if len(lines[-1] + SEPARATOR + choice) <= room:
            lines[-1] += SEPARATOR + choice
        else:
            lines.append(choice)
    return "\n".join(lines)


def _read_line(screen: Screen, prompt: str) -> str:
    from rich.text import Text

    _discard_keys_typed_ahead()
    try:
        text = _broken_between_choices(prompt, screen.console.width)
        return screen.console.input(Text(f"{text} > ", "cyan")).strip()
    except KeyboardInterrupt:
        screen.say()
        raise
    except EOFError:
        screen.say()
        raise InputEnded("Stopped, because there is no more input to answer the question.") from None
