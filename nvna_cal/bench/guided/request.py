"""What a user states about a calibration at the bench."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from ...arguments import as_list, is_whole, require_type
from ...calibration.calibration import Calibration
from ...calibration.keeping import files_of
from ...calibration.solve.continuing import Redo
from ...calibration.solve.request import Request, calibration_or_file, list_like, of_type, whole_number, yes_or_no
from ...core.thru import Pair
from ...errors import InputError
from ...files import PathLike, archive, as_path
from ...frozen import frozen
from ...run import Run
from ...run.harmonics import HarmonicSweep, frequencies_of
from ...run.plan import ordered
from ...run.sweep import Sweep, SweepOptions
from ..analyser import PowerSensor

Comb = PathLike | Literal[False] | None

_SAY_WHAT_TO_REDO = (
    "Say what to take again: --redo 2 for a port and its thrus, or --redo 1-2 for a thru alone. "
    "In Python, that is redo=[2] or redo=[(1, 2)]."
)


def _standard_names(name: str, given: Any) -> Any:
    """One list for all ports, or a dict with one for each."""
    if isinstance(given, Mapping):
        return {port: _standard_names(name, names) for port, names in given.items()}
    names = as_list(name, given, "['short', 'open', 'load']")
    for each in names or ():
        require_type(name, each, str, "the standards' names, such as 'short'")
    return names


def _fundamentals(name: str, given: Any) -> tuple[float, ...]:
    """One frequency or several, which come out rising and each once."""
    several = given.tolist() if isinstance(given, np.ndarray) else given
    several = several if isinstance(several, list | tuple | range) else [several]
    if not several:
        raise InputError(f"{name} names no frequency. Give one in Hz, such as 2e9, or a list such as [2e9, 2.5e9].")
    return tuple(frequencies_of([HarmonicSweep(each, 1) for each in several]).tolist())


def _open_sensor(name: str, given: object) -> object:
    if not hasattr(given, "tune"):
        raise InputError(f"Open the {name} first, with nvna_cal.connect_sensor(address), and pass that.")
    return given


class Reused(NamedTuple):
    """An earlier `run`, and the `files` in which another program may record more about its readings."""

    run: Run
    files: tuple[Path, ...]


def _run_or_file(name: str, given: object) -> Reused:
    """A file's run need not be finished."""
    if isinstance(given, str | os.PathLike):
        return Reused(archive.load_run(as_path(given)), (as_path(given).absolute(),))
    cal = calibration_or_file(name, given)
    if cal.run is None:
        raise InputError("That calibration has no raw readings, so none can be kept. Start a new run.")
    return Reused(cal.run, files_of(cal))


def _parts(name: str, given: Any) -> Redo | None:
    parts = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(parts, list | tuple):
        raise InputError(_SAY_WHAT_TO_REDO)
    ports = frozenset(int(part) for part in parts if is_whole(part))
    thrus = frozenset(ordered(part) for part in parts if not is_whole(part))
    return Redo(ports, thrus) if parts else None


@frozen(kw_only=True)
class BenchRequest(Request):
    """The options of `nvna_cal.calibrate`, which explains each, and of the command.

    The command gives its `sweep` as changes. `most_power` is a level in dBm to which the operator has agreed to lower
    whatever is above it. It states no power. `has_callers_operator` is whether a script has brought its own.
    """

    sweep: Annotated[Sweep | SweepOptions | None, of_type(Sweep | SweepOptions, "a nvna_cal.Sweep")] = None
    channel: Annotated[int | None, whole_number] = None
    most_power: float | None = None
    has_callers_operator: bool = False
    averages: int | None = None
    paired: Annotated[bool, yes_or_no] = False
    cross_check: Annotated[bool, yes_or_no] = False
    closing_short: Annotated[bool, yes_or_no] = False
    thrus: Annotated[Sequence[Pair] | None, list_like("[(1, 2), (1, 3)]")] = None
    standards: Annotated[Sequence[str] | Mapping[int, Sequence[str]] | None, _standard_names] = None
    witness: Annotated[bool, yes_or_no] = False  # other frequencies are swept only on a plain yes
    power_sensor: Annotated[PowerSensor | None, _open_sensor] = None
    power_port: Annotated[int | None, whole_number] = None
    fundamental: Annotated[tuple[float, ...] | None, _fundamentals] = None
    harmonics: Annotated[int | None, whole_number] = None
    comb: Annotated[Comb, of_type(str | os.PathLike | bool, "the path of its table, 'sim:comb' or False")] = None
    reference_receiver: Annotated[str | None, of_type(str, "a receiver's name, such as 'b4'")] = None
    external_drive: Annotated[bool, yes_or_no] = False
    resume: Annotated[bool, yes_or_no] = False
    reuse: Annotated[Reused | None, _run_or_file] = None
    redo: Annotated[Redo | None, _parts] = None
    switch_terms: Annotated[Calibration | None, calibration_or_file] = None

    def __post_init__(self) -> None:
        if self.sweep and self.channel:
            raise InputError("Give the sweep, or a channel to copy it from, not both.")
        if self.redo and not self.reuse:
            raise InputError("--redo needs the calibration whose other readings are kept. Give it with --reuse.")
        if self.reuse and not self.redo:
            raise InputError(_SAY_WHAT_TO_REDO)
