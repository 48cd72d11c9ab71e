"""The command line. Each command parses, calls and prints, and imports the library only once it runs."""

import io
import shutil
import sys
import textwrap
import warnings

from ..errors import CalibrationToolError, CalibrationWarning, RunStopped
from ..units import one_line
from .commands import COMMANDS, Program, program_of
from .process import ERROR_HANDLER, lasting_output, orderly_stop


def __getattr__(name: str) -> Program:
    """Make `app`, the program with all its commands, only for those who ask for it."""
    if name == "app":
        return program_of(COMMANDS)
    raise AttributeError(name)


def _complain(text: str) -> None:
    sys.stdout.flush()
    print(_fitted(one_line(text)), file=sys.stderr)


def _fitted(text: str) -> str:
    """A terminal would break a long line anywhere, even inside an option. A log keeps it whole."""
    if not sys.stderr.isatty():
        return text
    width = shutil.get_terminal_size().columns - 1
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


def main(arguments: list[str] | None = None) -> int:
    """Run the program, and return its exit code.

    Parameters
    ----------
    arguments : list of str, optional
        The command line without the program's name. The default is the process's own.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=ERROR_HANDLER)
    with lasting_output() as output:
        code = _run(arguments)
        output.flush()
        if output.fault:
            _complain(f"Error: The output is cut short: {output.fault.strerror}.")
    return code or int(output.fault is not None)


def _run(arguments: list[str] | None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    # Only the help and a mistyped command need all the commands, which take a while to load.
    app = program_of(words[:1] if words and words[0] in COMMANDS else COMMANDS)
    seen: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            _complain(f"Warning: {message}")

    try:
        with orderly_stop(), warnings.catch_warnings():
            warnings.simplefilter("always", CalibrationWarning)
            warnings.showwarning = show_once
            app(arguments, prog_name="nvna-cal")
    except SystemExit as stop:
        if stop.code != 130:
            return int(stop.code or 0)
        _complain("Interrupted.")
    except RunStopped as error:
        _complain(str(error))
    except (CalibrationToolError, OSError) as error:
        _complain(f"Error: {error}")
    return 1
