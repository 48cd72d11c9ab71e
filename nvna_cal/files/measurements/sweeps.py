"""Reading several measurement files, among which an A file and its B file count as one sweep."""

from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ..text import read_text
from .formats import read_measured
from .measured import Raw
from .pairs import marked_as_waves, pair_of


def read_sweeps(paths: Sequence[Path], pairs: bool | None = True, *, expect_filler: bool = False) -> dict[Path, Raw]:
    """Read each file, and each A/B pair once.

    Parameters
    ----------
    paths : sequence of Path
        Either file of a pair stands for both.
    pairs : bool or None, optional
        Whether names such as x_A.s2p and x_B.s2p mean a pair. With None, the files must say so themselves.
    expect_filler : bool, optional
        True if only some of the parameters are needed, so that missing ones deserve no warning.

    Returns
    -------
    dict
        Each sweep under its file, and a pair under its A file.

    Raises
    ------
    InputError
        If a file cannot be read, or it is unclear whether two files are a pair.
    """
    sweeps = {}
    for path in paths:
        pair = _pair_meant(path, pairs)
        if pair is None:
            sweeps[path] = read_measured(path, expect_filler=expect_filler)
        elif pair[0] not in sweeps:
            sweeps[pair[0]] = read_measured(*pair)
    return {path: sweep.waves or sweep for path, sweep in sweeps.items()}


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
