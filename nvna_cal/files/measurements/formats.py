"""The table of measurement formats, and `read` and `write`, which choose among them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count, takewhile, zip_longest
from pathlib import Path

import skrf

from ...core.waves import Waves
from ...errors import InputError, warn
from .. import PathLike, as_path
from ..atomic import require_free, together
from ..text import read_text
from . import citi, declined, pna_csv, touchstone, trace_export, wave_file
from .network import single_impedance
from .pairs import join_pair, marked_as_waves, pair_of, write_pair
from .source import Source


@dataclass(frozen=True)
class Format:
    """A kind of measurement file.

    Attributes
    ----------
    recognises : callable
        Tells whether a `Source` is of this kind.
    read : callable
        Turns such a `Source` into a Network or Waves.
    """

    recognises: Callable[[Source], bool]
    read: Callable[[Source], skrf.Network | Waves]


# The first that recognises a file reads it. Touchstone needs no mark of its own, so it takes what is left.
FORMATS = (
    Format(citi.recognises, citi.read),
    Format(declined.recognises, declined.read),
    Format(pna_csv.recognises, pna_csv.read),
    Format(wave_file.recognises, wave_file.read),
    Format(trace_export.recognises, trace_export.read),
)


def read(path: PathLike, b_path: PathLike | None = None) -> skrf.Network | Waves:
    """Read a measurement, in whichever format the file has.

    Parameters
    ----------
    path : str or path
        Touchstone, CITIfile, a PNA's CSV, an R&S or LibreVNA trace export, or a wave file (.w1p, .w2p and so on).
        Wave files are known by their extension, and the others by their content.
    b_path : str or path, optional
        The file of b waves, if `path` holds the a waves of the same sweep.

    Returns
    -------
    skrf.Network or Waves
        A Network for S-parameters, with the file's header in its `comments`, and Waves for a and b waves.
        Raw data is never renormalised.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous. The message names the line and the cause.

    Warns
    -----
    CalibrationWarning
        If something had to be assumed, or a parameter was not measured.

    Examples
    --------
    >>> raw = nc.read("amplifier.s2p")
    >>> waves = nc.read("thru_A.s2p", "thru_B.s2p")
    """
    path = as_path(path)
    if b_path is not None:
        b_path = as_path(b_path)
        return join_pair(read_network(path, expect_filler=True), read_network(b_path, expect_filler=True), path, b_path)
    measurement = read_file(path)
    if isinstance(measurement, skrf.Network) and pair_of(path) and marked_as_waves(measurement.comments):
        warn(f"{path} holds waves, and was read as S-parameters. Read both files of the pair: read(a_path, b_path).")
    return measurement


def read_file(path: Path, *, expect_filler: bool = False) -> skrf.Network | Waves:
    """Read one file with the reader of its format.

    Parameters
    ----------
    path : Path
    expect_filler : bool, optional
        True if only some of the parameters are needed, so that missing ones deserve no warning.

    Returns
    -------
    skrf.Network or Waves

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous.
    """
    return _measurement_in(Source(path, read_text(path), expect_filler))


def _measurement_in(source: Source) -> skrf.Network | Waves:
    reader = next((each.read for each in FORMATS if each.recognises(source)), touchstone.read)
    return reader(source)


def read_network(path: Path, *, expect_filler: bool = False) -> skrf.Network:
    """Read one file that must hold S-parameters.

    Parameters
    ----------
    path : Path
    expect_filler : bool, optional
        As for `read_file`.

    Returns
    -------
    skrf.Network

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous or holds waves.
    """
    return network_in(Source(path, read_text(path), expect_filler))


def network_in(source: Source) -> skrf.Network:
    """Do as `read_network` does, for a `source` whose text is already read."""
    measurement = _measurement_in(source)
    if isinstance(measurement, Waves):
        raise InputError(f"{source.path} holds waves, where S-parameters are needed. Give a Touchstone file.")
    return measurement


def write(
    measurement: skrf.Network | Waves | Sequence[skrf.Network | Waves],
    path: PathLike,
    b_path: PathLike | None = None,
    *,
    comments: Sequence[str] = (),
    overwrite: bool = False,
) -> None:
    """Write a measurement at full precision, so that `read` gives the same numbers back.

    The files are written whole or left untouched. If they cannot be written, they are kept under other names, which
    the error gives.

    Parameters
    ----------
    measurement : skrf.Network, Waves, or a list of those
        A Network is written as Touchstone 1, with its own comments. It must have one real reference impedance. A list
        holds repeated sweeps, as `acquire` returns them. If there are several, each gets a file with a number: for
        ``raw.w2p`` these are ``raw_01.w2p``, ``raw_02.w2p`` and so on.
    path : str or path
        Named .s1p, .s2p and so on for a Network, and .w1p, .w2p and so on for Waves.
    b_path : str or path, optional
        Write Waves as two Touchstone files instead: the a waves to `path`, and the b waves here.
    comments : str or sequence of str, optional
        Lines of text for the head of the file.
    overwrite : bool, optional
        Replace a file that exists. What an earlier, longer list left under further numbers is renamed, with a warning.

    Raises
    ------
    InputError
        If this is no measurement, the name does not fit it, or the file exists or cannot be written.

    Examples
    --------
    >>> nc.write(cal.correct(raw), "amplifier_corrected.s2p", comments=["Bias 5 V"])
    """
    sweeps = list(measurement) if isinstance(measurement, list | tuple) else [measurement]
    if not sweeps or not all(isinstance(sweep, skrf.Network | Waves) for sweep in sweeps):
        raise InputError(
            f"write takes a skrf.Network, Waves or a list of those, and then the path. It cannot write this "
            f"{type(measurement).__name__}."
        )
    lines = _comment_lines(comments)
    paths = numbered_paths(as_path(path), len(sweeps))
    b_paths = [] if b_path is None else numbered_paths(as_path(b_path), len(sweeps))
    for each in (*paths, *b_paths):
        require_free(each, overwrite)
    with together(overwrite=overwrite):
        for sweep, own_path, own_b_path in zip_longest(sweeps, paths, b_paths):
            _write_sweep(sweep, own_path, own_b_path, lines)
    if overwrite and isinstance(measurement, list | tuple):
        for name in [path] if b_path is None else [path, b_path]:
            set_older_sweeps_aside(as_path(name), len(sweeps))


def numbered_paths(path: Path, sweeps: int) -> list[Path]:
    """Name the files of this many repeated `sweeps`: `path` itself for one, and with _01, _02, … for several."""
    if sweeps == 1:
        return [path]
    return [_numbered(path, number) for number in range(1, sweeps + 1)]


def set_older_sweeps_aside(path: Path, sweeps: int, others: Collection[Path] = ()) -> None:
    """Rename what another number of `sweeps` left under this name, which would pass for new. `others` are spared."""
    older = list(takewhile(Path.is_file, (_numbered(path, number) for number in count(1))))
    if sweeps > 1:
        older = [*filter(Path.is_file, [path]), *older[sweeps:]]
    elif len(older) == 1:
        return  # one sweep never gets a number, so this is something else
    for file in older:
        if file in others:
            continue
        aside = file.with_name(f"old-{file.name}.bak")
        try:
            file.replace(aside)
        except OSError as error:
            warn(f"{file} is from an earlier measurement, and cannot be renamed: {error.strerror}. Delete it.")
        else:
            warn(f"{file} was from an earlier measurement, so it was renamed to {aside.name}.")


def _numbered(path: Path, number: int) -> Path:
    return path.parent / f"{path.stem}_{number:02}{path.suffix}"


def _comment_lines(comments: object) -> list[str]:
    if isinstance(comments, str):
        return comments.splitlines()
    if not isinstance(comments, Iterable):
        raise InputError("comments must be text, or a list of lines of text.")
    return [str(line) for line in comments]


def _write_sweep(sweep: skrf.Network | Waves, path: Path, b_path: Path | None, comments: Sequence[str]) -> None:
    if not isinstance(sweep, Waves):
        _write_network(sweep, path, b_path, comments)
    elif b_path is None:
        wave_file.write_waves(path, sweep, comments)
    else:
        write_pair(path, b_path, sweep, comments)


def _write_network(network: skrf.Network, path: Path, b_path: Path | None, comments: Sequence[str]) -> None:
    if not len(network):
        raise InputError("This Network has no points, so there is nothing to write.")
    if b_path is not None or path.suffix.lower() != f".s{network.nports}p":
        raise InputError(f"This is a {network.nports}-port. Name the file .s{network.nports}p, not {path.name}.")
    own = (network.comments or "").splitlines()
    touchstone.write_touchstone(path, network.f, network.s, single_impedance(network, path), [*comments, *own])
