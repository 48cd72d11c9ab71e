"""Standards that a file of S-parameters defines."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.waves import FILLER
from ...errors import InputError
from ...frozen import frozen
from ...kits.kit import Gender, Standard
from ...kits.selection import is_load
from ...kits.table import Table
from ..rows import numbers
from ..tables import read_table
from ..text import read_text, readable

_MOST_CROSSTALK = 0.1  # between two reflects that are kept in one file
_GENDERS: dict[str, Gender] = {"male": "male", "female": "female"}


@frozen
class Marking:
    """What a Keysight data-based standard says about itself. `low` and `high` are in Hz, and `z0` in Ω."""

    label: str = ""
    serial: str = ""
    genders: tuple[Gender, ...] = ()
    low: float = 0.0
    high: float = math.inf
    z0: float | None = None


def read_marking(path: Path) -> Marking:
    """Read the #PNA lines of the CITIfile at `path`, and raise InputError if it cannot be read."""
    text = read_text(path)

    def stated(keyword: str) -> str:
        found = re.search(rf"(?im)^[ \t]*{keyword}[ \t:]+(\S.*)", text)
        return found[1].strip(' \t"') if found else ""

    def hertz(keyword: str, default: float) -> float:
        values = numbers(stated(keyword), path, 0)
        return values[0] if values else default

    connector = stated("#PNA +CONNECTOR +1").lower()
    gender = _GENDERS.get(connector.rpartition(" ")[2])
    return Marking(
        label=stated("#PNA +STDLABEL"),
        serial=stated("COMMENT +(?:STD SER#|SERIAL NUMBER)"),
        genders=(gender,) if gender else (),
        low=hertz("#PNA +STDFRQMIN", 0.0),
        high=hertz("#PNA +STDFRQMAX", math.inf),
        z0=75.0 if re.search(r"\b75\b", connector) else None,
    )


def read_standard(path: Path, name: str, ports: tuple[int, ...]) -> Standard:
    """Read one file as the standard `name` for these analyser `ports` (none means all), with what it states."""
    table = read_table(path)
    marking = read_marking(path)
    return Standard(
        name=name,
        definition=replace(table, z0=table.z0 or marking.z0),
        genders=marking.genders if table.s.shape[1] == 1 else (),
        ports=ports,
        low=marking.low,
        high=marking.high,
        label=marking.label,
        serial=marking.serial,
        file=readable(path.name),
    )


def reflects_in(standard: Standard) -> list[Standard]:
    """Take apart a file that keeps a reflect for each port: S11 defines port 1, S22 port 2, and so on.

    A one-port is returned as it is. A short or an open is left out where its column is empty.
    """
    table = standard.definition
    if not isinstance(table, Table) or table.s.shape[1] == 1:
        return [standard]
    size = table.s.shape[1]
    if np.median(np.abs(table.s * (1 - np.eye(size))).max(axis=(1, 2))) > _MOST_CROSSTALK:
        raise InputError(f"{standard.file} transmits, so it is no {standard.name}. Check that it is the right file.")
    columns = {port: replace(table, s=table.s[:, port - 1 : port, port - 1 : port]) for port in range(1, size + 1)}
    filled = {port: column for port, column in columns.items() if np.abs(column.s).max() > FILLER}
    if standard.ports and list(filled) == [1] and 1 not in standard.ports:
        return [replace(standard, definition=filled[1])]  # a one-port that was saved as a two-port
    usable = columns if is_load(standard) else filled
    ports = standard.ports or tuple(usable)
    if not ports or not set(ports) <= set(usable):
        raise InputError(f"{standard.file} has no data for the {standard.name} on its port. Save it as a one-port.")
    return [replace(standard, definition=usable[port], ports=(port,)) for port in ports]
