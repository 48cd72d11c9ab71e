"""Reading the entries of the page's forms, so that a wrong one gets its message beside its field."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from ..bench.channel import require_averages
from ..errors import CalibrationToolError, InputError, LinkError, RunStopped
from ..units import DBM, HERTZ, one_line, parse_quantity
from .board import Board

Fields = Mapping[str, str]  # of a form: each arrives as text, and a box that is not ticked does not arrive
_T = TypeVar("_T")


class WrongEntry(InputError):
    """What was entered in a `field` cannot be used."""

    def __init__(self, field: str, message: str):
        super().__init__(message)
        self.field = field


@contextmanager
def about(field: str) -> Iterator[None]:
    """Lay any failure of the block on one `field`."""
    try:
        yield
    except (RunStopped, WrongEntry):
        raise
    except (CalibrationToolError, OSError) as error:
        raise WrongEntry(field, str(error)) from error


@contextmanager
def attempt(board: Board, form: str) -> Iterator[None]:
    """Show a failure of the block at its `form`, which keeps its entries. Only a lost analyser ends more than that."""
    board.show(problem=None)
    try:
        yield
    except RunStopped:
        raise
    except (CalibrationToolError, OSError) as error:
        if isinstance(error, LinkError) and board.exits:
            raise
        field = error.field if isinstance(error, WrongEntry) else ""
        board.show_problem(form, field, str(error))


def text(fields: Fields, name: str) -> str:
    """Return an entry as one line."""
    return one_line(fields.get(name, "")).strip()


def entry(fields: Fields, name: str, read: Callable[[str], _T]) -> _T | None:
    """Return an entry as `read` converts it, or None if it is empty."""
    with about(name):
        return read(typed) if (typed := text(fields, name)) else None


def hertz(typed: str) -> float:
    return parse_quantity(typed, HERTZ, bare=True)


def dbm(typed: str) -> float:
    return parse_quantity(typed, DBM, bare=True)


def number(typed: str) -> float:
    if not re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", typed):
        raise InputError(f"{typed!r} is not a number of 0 or more. Write it like 0.3, with a decimal point.")
    return float(typed)


def whole(typed: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,6}", typed):
        raise InputError(f"{typed!r} is not a whole number of 1 or more.")
    return int(typed)


def averages(typed: str) -> int:
    count = whole(typed)
    require_averages(count)
    return count


def ports(typed: str) -> list[int]:
    numbers = re.split(r"[ ,]+", typed)
    if not all(re.fullmatch(r"[1-9][0-9]?", each) for each in numbers) or len(set(numbers)) < len(numbers):
        raise InputError(f"{typed!r} is not a list of ports, with each one once. Write it like 1,2.")
    return [int(each) for each in numbers]
