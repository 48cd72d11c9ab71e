"""Reading and writing measurements: which format a file has, and the pairs of files that hold one sweep of waves.

A pair is two Touchstone files, such as thru_A.s2p for the a waves and thru_B.s2p for the b waves.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import count, takewhile, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.grid import same_grid
from ...core.waves import Waves
from ...errors import InputError, collecting, warn, warn_of
from .. import PathLike, as_path
from ..atomic import require_free, together
from ..text import read_text
from . import touchstone
from .headers import stated_coherence, stated_origin, wave_lines
from .measured import Measured, Raw, is_network, is_sweep
from .source import Source, refuse_other_kinds, wave_ports
from .touchstone import write_touchstone

if TYPE_CHECKING:
    import skrf

_LETTER_IN_NAME = re.compile(r"(?P<start>.*_)(?P<letter>[AaBb])(?P<end>(?:_\d+)?\.\w+)")
_COMMENTS_SEARCHED = 4000  # characters


def read(path: PathLike, b_path: PathLike | None = None) -> "skrf.Network | Waves":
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
        If something had to be assumed, a parameter was not measured, or a raw file holds a warning. The measurement
        keeps each, and so does every result that is made of it.

    Examples
    --------
    >>> raw = nc.read("amplifier.s2p")
    >>> waves = nc.read("thru_A.s2p", "thru_B.s2p")
    """
    measured = read_measured(as_path(path), None if b_path is None else as_path(b_path))
    return measured.waves or measured.network()


def read_measured(path: Path, b_path: Path | None = None, *, expect_filler: bool = False) -> Measured:
    """Read a file or an A/B pair, which keeps every warning that this gives. All measurements are read here.

    With `expect_filler`, only some of the parameters are needed, so that missing ones deserve no warning.
    """
    with collecting("file-assumed") as warned:
        if b_path is None:
            measured = _measured_in(Source(path, read_text(path), expect_filler))
            if not (measured.waves or expect_filler) and pair_of(path) and marked_as_waves(measured.comments):
                warn(
                    f"{path} holds waves, and was read as S-parameters. Read both files of the pair: "
                    "read(a_path, b_path)."
                )
        else:
            a, b = (s_parameters_in(Source(each, read_text(each), True)) for each in (path, b_path))
            measured = join_pair(a, b, path, b_path)
        # A result's warnings were given when it was made, and what was assumed when the file was first read.
        if not measured.origin.corrected:
            warn_of(finding for finding in measured.origin.findings if finding.code != "file-assumed")
    return measured.with_findings(warned)


def _measured_in(source: Source) -> Measured:
    """The first format that recognises a file reads it. Touchstone needs no mark of its own, and takes what is left."""
    if source.has_touchstone_name and source.has_option_line and not source.is_citifile:
        return touchstone.read(source)

    from . import citi, trace_export, wave_file  # which the usual file does not wait for

    if source.is_citifile:
        return citi.read(source)
    refuse_other_kinds(source)
    if trace_export.recognises_blocks(source):
        return trace_export.read_blocks(source)
    if wave_ports(source.path):
        return wave_file.read(source)
    if trace_export.recognises(source):
        return trace_export.read(source)
    return touchstone.read(source)


def s_parameters_in(source: Source) -> Measured:
    """Read a `source` that must hold S-parameters, such as a definition or a certificate."""
    return require_s_parameters(_measured_in(source), source.path)


def require_s_parameters(measured: Measured, path: Path) -> Measured:
    """Return what was `measured` in the file at `path`, or raise an InputError if that is waves."""
    if measured.waves:
        raise InputError(f"{path} holds waves, where S-parameters are needed. Give a Touchstone file.")
    return measured


def write(
    measurement: Raw | Sequence[Raw],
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
    if not sweeps or not all(map(is_sweep, sweeps)):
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


def _write_sweep(sweep: Raw, path: Path, b_path: Path | None, comments: Sequence[str]) -> None:
    if is_network(sweep) and not len(sweep):
        raise InputError("This Network has no points, so there is nothing to write.")
    measured = Measured.of(sweep)
    if not measured.waves:
        _write_s_parameters(measured, path, b_path, comments)
    elif b_path is None:
        from .wave_file import write_waves

        write_waves(path, measured.waves, comments)
    else:
        write_pair(path, b_path, measured.waves, comments)


def _write_s_parameters(measured: Measured, path: Path, b_path: Path | None, comments: Sequence[str]) -> None:
    count = measured.port_count
    if b_path is not None or path.suffix.lower() != f".s{count}p":
        raise InputError(f"This is a {count}-port. Name the file .s{count}p, not {path.name}.")
    lines = [*comments, *measured.comments.splitlines()]
    write_touchstone(path, measured.frequency, measured.b, measured.impedance(path), lines)


def pair_of(path: Path) -> tuple[Path, Path] | None:
    """Name the A and B files that a file such as thru_A_01.s2p belongs to, whether or not they exist."""
    name = _LETTER_IN_NAME.fullmatch(path.name)
    if not name or wave_ports(path):
        return None
    a, b = "AB" if name["letter"].isupper() else "ab"
    return path.with_name(name["start"] + a + name["end"]), path.with_name(name["start"] + b + name["end"])


def with_partners(paths: Sequence[Path]) -> list[Path]:
    """List `paths` together with the other file of each pair that one of them may belong to."""
    return [*paths, *(member for path in paths for member in pair_of(path) or ())]


def marked_as_waves(text: str) -> bool:
    """Tell whether a file's `text`, or its comments, say that it holds a waves or b waves."""
    return bool(re.search(r"parameter type\W+[ab]\b", text[:_COMMENTS_SEARCHED], re.IGNORECASE))


def join_pair(a: Measured, b: Measured, a_path: Path, b_path: Path) -> Measured:
    """Make waves of the two files of a pair, in which element ij is receiver i with port j driving."""
    if a.b.shape != b.b.shape or not same_grid(a.frequency, b.frequency):
        raise InputError(f"{a_path} and {b_path} differ in ports or frequencies. Give both files of one sweep.")
    if re.search(r"parameter type\W+b\b", a.comments, re.IGNORECASE):
        raise InputError(f"{a_path} says that it holds the b waves. Give the A file first.")
    return Measured.of(Waves(a.frequency, a.b, b.b, stated_coherence(a.comments), origin=stated_origin(a.comments)))


def write_pair(a_path: Path, b_path: Path, waves: Waves, comments: Sequence[str]) -> None:
    """Write waves as an A file and a B file."""
    if not waves.is_square:
        raise InputError(f"An A/B pair needs a sweep from every port. Write a .w{waves.port_count}p file instead.")
    notes = wave_lines(waves, comments)
    write_touchstone(a_path, waves.frequency, waves.a, 50.0, ["Parameter type: A", *notes])
    write_touchstone(b_path, waves.frequency, waves.b, 50.0, ["Parameter type: B", *notes])


def read_sweeps(
    paths: Sequence[Path], pairs: bool | None = True, *, expect_filler: bool = False
) -> dict[Path, Measured]:
    """Read each file, and each A/B pair once, under its A file. Either file of a pair stands for both.

    `pairs` tells whether names such as x_A.s2p and x_B.s2p mean a pair. With None, the files must say so themselves.
    """
    sweeps = {}
    for path in paths:
        pair = _pair_meant(path, pairs)
        if pair is None:
            sweeps[path] = read_measured(path, expect_filler=expect_filler)
        elif pair[0] not in sweeps:
            sweeps[pair[0]] = read_measured(*pair)
    return sweeps


def _pair_meant(path: Path, pairs: bool | None) -> tuple[Path, Path] | None:
    pair = pair_of(path)
    if pair is None or pairs is False:
        return None
    if pairs or not path.is_file() or marked_as_waves(read_text(path)):
        return pair
    if all(member.exists() for member in pair):
        raise InputError(
            f"{pair[0].name} and {pair[1].name} could be two devices, or the a and b waves of one. "
            "Say which, with --no-wave-pairs or --wave-pairs."
        )
    return None
