"""Choosing the files of a calibration in a folder. An exact name wins, and no choice is made between two others."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core.grid import same_grid
from ...core.thru import Pair
from ...errors import InputError, collecting, warn
from ...findings import Finding
from ...units import listed
from .formats import read_measured, require_s_parameters
from .measured import Measured, is_filler
from .names import Candidate, find_candidates, measurement_files, parse_name

_STANDARDS_FOR_A_PORT = 3


class Folder:
    """A folder of raw measurements.

    `reflects` gives each way to call a reflect with its name in the kit. `given` has the files that the user names
    outright, under names such as ``short_p1``; they may lie anywhere.
    """

    def __init__(self, path: Path, reflects: Mapping[str, str], given: Mapping[str, Sequence[Path]]):
        self.path = path
        self._reflect_names = set(reflects.values())
        self.given = {name: _given_candidate(name, paths, reflects) for name, paths in given.items()}
        self._found = find_candidates(measurement_files(path), reflects)
        replaced = {(each.standard, each.ports) for each in self.given.values()}
        kept = [each for each in self._found if (each.standard, each.ports) not in replaced]
        self.candidates = [*self.given.values(), *kept]

    def likely_reflects(self) -> list[Candidate]:
        """Give the reflects whose names tell which ports there are: those with exact names, if they are enough."""
        reflects = [each for each in self.candidates if each.standard in self._reflect_names]
        exact = [each for each in reflects if each.is_exact]
        if len({each.standard for each in exact}) >= _STANDARDS_FOR_A_PORT:
            return exact
        return [each for each in reflects if each.is_exact or self._is_in_a_series(each)]

    def reflects(self, names: Mapping[int, Collection[str]]) -> dict[int, dict[str, Candidate]]:
        """Choose the files of the reflects with these `names`, by port. Those that are not found are left out."""
        found = {port: self._rivals_on(port, own) for port, own in names.items()}
        self._require_no_doubt({f"{name}_p{port}": rivals for port in found for name, rivals in found[port].items()})
        chosen = {port: {name: rivals[0] for name, rivals in own.items()} for port, own in found.items()}
        for port, standards in chosen.items():
            self._require_one_series(port, standards)
        return chosen

    def thrus(self, ports: Sequence[int]) -> dict[Pair, Candidate]:
        """Choose the files of the thrus between `ports`, each under the ports of its columns."""
        thrus = [each for each in self.candidates if each.standard == "thru" and self._is_plausible(each)]
        found = {}
        for pair in sorted({tuple(sorted(each.ports)) for each in thrus if len(each.ports) == 2}):
            if set(pair) <= set(ports) and len(ports) > 2:
                found[f"thru_{pair[0]}_{pair[1]}"] = _best(each for each in thrus if set(each.ports) == set(pair))
        if len(ports) == 2 and (rivals := _best(each for each in thrus if set(each.ports) in (set(), set(ports)))):
            found["thru"] = rivals
        self._require_no_doubt(found)
        chosen = {}
        for thru, *_ in found.values():
            first, second = thru.ports or ports
            chosen[first, second] = thru
        return chosen

    def one(self, standard: str, *ports: tuple[int, ...]) -> Candidate | None:
        """Choose the files of "empty" or of a switch term, whose name gives one of these `ports`, or () for none."""
        own = [each for each in self.candidates if each.standard == standard and each.ports in ports]
        rivals = _best(each for each in own if self._is_plausible(each))
        self._require_no_doubt({standard + "".join(f"_p{port}" for port in ports[0]): rivals})
        return rivals[0] if rivals else None

    def hint(self, standards: Collection[str]) -> str:
        """Name the files that mention `standards`, as a sentence for an error; or give nothing if there are none."""
        near = [each.paths[0].name for each in self.candidates if each.standard in standards and not each.is_exact]
        return f" Named unlike the other standards, and so not taken: {listed(near[:4])}." if near else ""

    def alternatives(self, unreadable: Candidate) -> str:
        """Name the files that an `unreadable` one has won against, as a sentence for an error, or give nothing."""
        rivals = [each for each in self.candidates if each.standard == unreadable.standard]
        others = [str(each) for each in rivals if each.ports in (unreadable.ports, ()) and each != unreadable]
        if not others or unreadable.is_given:
            return ""
        return f" The folder also has {listed(others[:4])}. To use that set, move this one away, or give --file."

    def raw_twins(self, taken: Candidate) -> Iterator[Finding]:
        """Find each file that is named as raw, and against which the `taken` one has won by its exact name."""
        for other in self.candidates:
            is_twin = (other.standard, other.ports) == (taken.standard, taken.ports) and other.paths != taken.paths
            if is_twin and taken.is_exact and "raw" in other.words:
                message = f"{taken} was taken, and not {other}. If that holds the raw data, name it with --file."
                yield Finding("warning", "file-assumed", message)

    def _rivals_on(self, port: int, names: Collection[str]) -> dict[str, list[Candidate]]:
        """For each standard that the folder has for a port, the candidates with the best claim."""
        on_port = [each for each in self.candidates if port in each.ports or not each.ports]
        best = {name: _best(each for each in on_port if each.standard == name) for name in names}
        exact = {name: rivals for name, rivals in best.items() if rivals and rivals[0].is_exact}
        if len(exact) >= _STANDARDS_FOR_A_PORT:
            return exact
        # A lone short_cable or mismatch is a device.
        return {
            name: rivals for name, rivals in best.items() if name in exact or any(map(self._is_in_a_series, rivals))
        }

    def _is_in_a_series(self, candidate: Candidate) -> bool:
        """Whether a reflect of another kind has the same words in its name."""
        others = self._reflect_names - {candidate.standard}
        return any(each.standard in others and each.series == candidate.series for each in self._found)

    def _is_plausible(self, candidate: Candidate) -> bool:
        """A thru_adapter is the thru, but an rf_switch or an empty_fixture is a device."""
        speaks_for_itself = candidate.is_whole_word and candidate.standard not in ("switch", "empty")
        return candidate.is_exact or speaks_for_itself or self._is_in_a_series(candidate)

    def _require_no_doubt(self, found: Mapping[str, Sequence[Candidate]]) -> None:
        doubtful = [name for name, rivals in found.items() if len(rivals) > 1]
        if not doubtful:
            return
        name, *others = doubtful
        first, second = (each.paths[0].name for each in found[name][:2])
        also = f" The same holds for {listed(others)}." if others else ""
        raise InputError(
            f"{first} and {second} in {self.path} could both be {name}. Name the right one with --file {name}=PATH, "
            f"or move the other away.{also}"
        )

    def _require_one_series(self, port: int, standards: Mapping[str, Candidate]) -> None:
        by_series = {each.series: each for each in standards.values() if not each.is_given}
        if len(by_series) > 1:
            usual, *_, odd = sorted(by_series.values(), key=lambda each: not each.is_exact)
            raise InputError(
                f"{odd} and {usual} in {self.path} are not named alike, so they may not belong together. "
                f"Name the {odd.standard} with --file {odd.standard}_p{port}=PATH."
            )


def _best(candidates: Iterable[Candidate]) -> list[Candidate]:
    """The candidates with the best claim: an exact name, then a whole word, then part of one."""
    by_rank: dict[tuple[bool, ...], list[Candidate]] = {}
    for each in candidates:
        rank = (False, each.is_export, not each.ports) if each.is_exact else (True, not each.is_whole_word)
        by_rank.setdefault(rank, []).append(each)
    return by_rank[min(by_rank)] if by_rank else []


def _given_candidate(text: str, paths: Sequence[Path], reflects: Mapping[str, str]) -> Candidate:
    name = parse_name(text, reflects)
    if name is None or name.words or name.number:
        raise InputError(f"--file {text}: no such standard. Use a name like short_p1, thru, switch or empty.")
    return Candidate(reflects.get(name.standard, name.standard), name.ports, tuple(paths), is_given=True)


def find_switch_terms(folder: Folder, ports: Sequence[int]) -> tuple[dict[int, Measured], dict[str, Candidate]]:
    """Read each port's a/b while it is idle, or nothing unless the `folder` has that of all `ports`.

    Also return the files, under words for what they were taken for.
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
    """Read repeated sweeps of switch terms, and average them."""
    sweeps = [require_s_parameters(read_measured(path, expect_filler=True), path) for path in paths]
    first = sweeps[0]
    for path, other in zip(paths, sweeps, strict=True):
        if other.b.shape != first.b.shape or not same_grid(first.frequency, other.frequency):
            raise InputError(f"{path} and {paths[0]} differ in ports or frequencies. Give repeats of one sweep.")
    mean = Measured(first.frequency, np.mean([sweep.b for sweep in sweeps], axis=0), name=first.name)
    return mean.with_findings(finding for sweep in sweeps for finding in sweep.origin.findings)


def read_switch_terms(paths: Sequence[Path]) -> tuple[Measured, Measured]:
    """Read the forward term a2/b2 and the reverse term a1/b1, as S21 and S12 of repeated two-port files."""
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
