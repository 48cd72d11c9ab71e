"""Everything the package raises or warns about."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .findings import Finding
from .logs import log

# Our own packages, and those of Python's through which they call themselves.
_NOT_THE_CALLER = ("nvna_cal", "nvna_drivers", "contextlib", "dataclasses", "functools")


class CalibrationToolError(Exception):
    """Base of every error. The message names the cause and the next step."""


class InputError(CalibrationToolError):
    """An argument, a file or a measurement cannot be used."""


class SolveError(CalibrationToolError):
    """The measurements have no solution."""


class InstrumentError(CalibrationToolError):
    """An instrument refused a command, or its data cannot be trusted.

    Attributes
    ----------
    is_overload : bool
        Whether the instrument reported too much power, so that no higher level may follow.
    is_out_of_range : bool
        Whether it could not take a value, so that another value may serve.
    """

    is_overload: bool = False
    is_out_of_range: bool = False


class LinkError(InstrumentError):
    """An instrument cannot be reached, or its reply was lost."""


class RunStopped(CalibrationToolError):
    """The operator quit. The finished steps are in the run's file."""


class CalibrationWarning(UserWarning):
    """Something speaks against a file that was read, a measurement or a result.

    Attributes
    ----------
    finding : Finding or None
        The same with its code, if it is about a measurement or a result. That then holds it too.
    """

    finding: Finding | None = None


# The open `collecting` blocks of this thread, the innermost last: the code for plain text, and what each has so far.
_collectors: ContextVar[tuple[tuple[str, list[Finding]], ...]] = ContextVar("collectors", default=())


@contextmanager
def collecting(code: str) -> Iterator[list[Finding]]:
    """Yield a list that gets every warning of the block, however deep it arises, so that a result can hold them all.

    They are still shown at once, but each only once. One that is plain text becomes a finding with this `code`.
    """
    warned: list[Finding] = []
    token = _collectors.set((*_collectors.get(), (code, warned)))
    try:
        yield warned
    finally:
        _collectors.reset(token)


def warn(what: Finding | str) -> None:
    """Issue `what` as a CalibrationWarning, which points at the line of the user's program that led to it."""
    collectors = _collectors.get()
    if isinstance(what, str) and collectors:
        what = Finding("warning", collectors[-1][0], what)
    if isinstance(what, str):
        _show(CalibrationWarning(what))
        return
    lacking = [warned for _, warned in collectors if all(what.message != each.message for each in warned)]
    for warned in lacking:
        warned.append(what)
    if len(lacking) == len(collectors):
        warning = CalibrationWarning(what.message)
        warning.finding = what
        _show(warning)


def warn_of(findings: Iterable[Finding]) -> None:
    """Warn of each of the `findings` that is a warning or an error."""
    for finding in findings:
        if finding.severity != "info":
            warn(finding)


def _show(warning: CalibrationWarning) -> None:
    found = warning.finding
    log("findings", found or warning, found.severity if found else "warning")
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
