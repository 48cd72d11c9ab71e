"""The reply to *IDN?, and looking a model up in a vendor's table."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Self, TypeVar


@dataclass(frozen=True)
class Identity:
    """The four fields of a reply to *IDN?, in capitals."""

    maker: str
    model: str
    serial: str
    firmware: str

    @classmethod
    def parse(cls, reply: str) -> Self:
        """Split `reply` at its commas. A field that is missing is left empty."""
        fields = [field.strip().upper() for field in reply.split(",", 3)]
        return cls(*fields, *[""] * (4 - len(fields)))


@dataclass(frozen=True)
class Model:
    """One row of a vendor's table of models. Each vendor adds the columns that it needs.

    Attributes
    ----------
    names : str
        The models that the row stands for, separated by spaces, with wildcards as in file names: "N52[24]?B".
    """

    names: str


_Row = TypeVar("_Row", bound=Model)


def look_up(table: Iterable[_Row], model: str) -> _Row | None:
    """Return the first row of `table` that names `model`, which is the second field of *IDN? in capitals."""
    for row in table:
        if any(fnmatchcase(model, pattern) for pattern in row.names.split()):
            return row
    return None
