"""Files of switch terms: one two-port file, or a one-port file for each term."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.grid import same_grid
from ...errors import InputError, collecting, warn
from .candidates import Candidate
from .folder import Folder
from .formats import read_measured, require_s_parameters
from .measured import Measured
from .network import is_filler


def find_switch_terms(folder: Folder, ports: Sequence[int]) -> tuple[dict[int, Measured], dict[str, Candidate]]:
    """Find the switch terms in a folder, and read them.

    Parameters
    ----------
    folder : Folder
    ports : sequence of int
        The ports that need one, in rising order.

    Returns
    -------
    terms : dict of int to Measured
        Each port's a/b while it is idle. It is empty unless every port has one.
    files : dict of str to Candidate
        The files that were taken, under words for what they were taken for.

    Raises
    ------
    InputError
        If two files could be meant, or one cannot be read.
    """
    by_port = {port: files for port in ports if (files := _first(folder, (port,)))}
    if len(by_port) == len(ports):
        terms = {port: read_mean(files.paths) for port, files in by_port.items()}
        return terms, {f"switch term of port {port}": files for port, files in by_port.items()}
    if len(ports) != 2:
        return {}, {}
    first, second = ports
    both = _first(folder, ())
    forward = folder.one("switch_forward", ())
    reverse = folder.one("switch_reverse", ())
    one_way = forward or reverse
    if both and one_way and both.is_given == one_way.is_given:
        raise InputError(
            f"{folder.path} has switch terms both in {both} and in {one_way}. Keep one, or name it with --file."
        )
    if both and not (one_way and one_way.is_given):
        forward_term, reverse_term = read_switch_terms(both.paths)
        return {first: reverse_term, second: forward_term}, {"switch terms": both}
    if forward and reverse:
        terms = {first: read_mean(reverse.paths), second: read_mean(forward.paths)}
        return terms, {"forward switch term": forward, "reverse switch term": reverse}
    return {}, {}


def _first(folder: Folder, ports: tuple[int, ...]) -> Candidate | None:
    for name in ("switch", "thru_switch", "switch_terms"):
        if files := folder.one(name, ports):
            return files
    return None


def read_mean(paths: Sequence[Path]) -> Measured:
    """Read repeated sweeps of switch terms, and average them.

    Parameters
    ----------
    paths : sequence of Path
        One file for each sweep.

    Returns
    -------
    Measured

    Raises
    ------
    InputError
        If a file cannot be read, or the files differ in ports or frequencies.
    """
    sweeps = [require_s_parameters(read_measured(path, expect_filler=True), path) for path in paths]
    first = sweeps[0]
    for path, other in zip(paths, sweeps, strict=True):
        if other.b.shape != first.b.shape or not same_grid(first.frequency, other.frequency):
            raise InputError(f"{path} and {paths[0]} differ in ports or frequencies. Give repeats of one sweep.")
    mean = Measured(first.frequency, np.mean([sweep.b for sweep in sweeps], axis=0), name=first.name)
    return mean.with_findings(finding for sweep in sweeps for finding in sweep.origin.findings)


def read_switch_terms(paths: Sequence[Path]) -> tuple[Measured, Measured]:
    """Read both switch terms from the S21 and S12 columns of a two-port file.

    Parameters
    ----------
    paths : sequence of Path
        One file for each repeated sweep.

    Returns
    -------
    forward, reverse : Measured
        The one-ports a2/b2 with port 1 driving, and a1/b1 with port 2 driving.

    Raises
    ------
    InputError
        If the file is no two-port, or holds only one of the terms.
    """
    with collecting("file-assumed") as warned:
        both = read_mean(paths)
        if both.port_count != 2:
            raise InputError(
                f"{paths[0]} must be a two-port, with the forward switch term as S21 and the reverse as S12."
            )
        s = both.b
        forward, reverse = s[:, 1, 0], s[:, 0, 1]
        if is_filler(reverse) and is_filler(s[:, 1, 1]) and not is_filler(s[:, 0, 0]):
            warn(f"{paths[0]}: S12 is empty, so S11 was taken as the reverse switch term and S21 as the forward one.")
            reverse = s[:, 0, 0]
    if is_filler(forward) != is_filler(reverse):
        raise InputError(f"{paths[0]} holds only one switch term. Put the forward one in S21 and the reverse in S12.")
    first, second = (Measured.of_s_parameters(both.frequency, term, 50.0, both.name) for term in (forward, reverse))
    return first.with_findings(warned), second.with_findings(warned)
