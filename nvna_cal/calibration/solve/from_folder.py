"""A run from a folder of measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.grid import same_grid
from ...core.thru import Pair
from ...errors import InputError, warn, warn_of
from ...files.measurements.folder import Folder, find_switch_terms
from ...files.measurements.formats import read_sweeps
from ...files.measurements.measured import Measured, is_filler
from ...files.measurements.names import Candidate, namesakes, reflect_spellings
from ...kits.assignment import USUAL, KitAssignment
from ...kits.circuit import MOST_POSITIONS
from ...kits.kit import position_names
from ...run import Readings, Run
from ...run.plan import Method, checked_ports
from ...units import listed, ports_named
from ..correct.inputs import SwitchTerms, needs_switch_terms, ports_in
from .from_memory import build_run
from .request import CableEnds, Kits

WITNESS_FOLDER = "witness"


class FolderRun:
    """The measurements of a calibration, as found in a folder and read.

    By default it takes every port that the folder has standards for, and SOLR for more than one. `given` holds files
    that the user names outright, under names such as ``short_p1``. With `switch_terms_later`, a delta match will give
    those, so no file is needed. `taken` has the files that were used, under words for what they were taken for.
    """

    def __init__(
        self,
        path: Path,
        kit: Kits,
        *,
        method: Method | None = None,
        ports: Sequence[int] | None = None,
        cable_ends: CableEnds = None,
        given: Mapping[str, Sequence[Path]] | None = None,
        switch_terms_removed: bool = False,
        switch_terms_later: bool = False,
    ):
        self.taken: dict[str, Candidate] = {}
        self._folder = Folder(path, reflect_spellings(kit), given or {})
        self._witness = path / WITNESS_FOLDER
        self._sweeps: dict[tuple[Path, ...], list[Measured]] = {}
        self._ports = checked_ports(ports or self._find_ports())
        self._method: Method = method or ("solr" if len(self._ports) > 1 else "sol")
        self._kits = KitAssignment.of(kit, self._ports, cable_ends)
        self._reflects = self._read_reflects()
        self._thrus = {} if self._method == "sol" else self._read_thrus()
        self._switch_terms: SwitchTerms = "none"
        if not switch_terms_removed and any(needs_switch_terms(sweeps[0]) for sweeps in self._thrus.values()):
            self._switch_terms = "solve" if switch_terms_later else self._read_switch_terms()
        self._empty = self._read_empty_ports()
        self._require_given_files_used()
        warn_of(twin for files in self.taken.values() for twin in self._folder.raw_twins(files))
        if not (method or ports) and len(self._ports) == 1 and self._folder.one("thru", ()):
            warn(f"{path} has standards for one port only, so its thru was not used. Add those of the other port.")

    @property
    def passed_over(self) -> list[Candidate]:
        """The files that mention a standard, and were not taken."""
        used = {path.resolve() for files in self.taken.values() for path in files.paths}
        return [each for each in self._folder.candidates if used.isdisjoint(path.resolve() for path in each.paths)]

    @property
    def thru_ports(self) -> list[Pair]:
        """The ports of each thru, in the order of its file's columns."""
        return list(self._thrus)

    def run(self) -> Run:
        """Make the run, with the witness sweeps from the subfolder ``witness`` if there is one."""
        kits = self._kits
        run = build_run(
            self._method, kits.kits, self._reflects, self._thrus, self._switch_terms, kits.cable_ends, self._empty
        )
        if not self._witness.is_dir() or not Folder(self._witness, reflect_spellings(kits.kits), {}).likely_reflects():
            return run
        witness = FolderRun(
            self._witness,
            kits.kits,
            method=self._method,
            ports=self._ports,
            cable_ends=kits.cable_ends,
            switch_terms_removed=self._switch_terms == "none",
            switch_terms_later=self._switch_terms == "solve",
        )
        return replace(run, readings=_with_witnesses(run.readings, witness.run().readings, self._witness))

    def _read(self, files: Candidate) -> list[Measured]:
        if files.paths not in self._sweeps:
            try:
                sweeps = read_sweeps(files.paths, expect_filler=files.standard != "thru")
            except InputError as error:
                raise InputError(f"{error}{self._folder.alternatives(files)}") from error
            self._sweeps[files.paths] = [each.with_findings(self._folder.raw_twins(files)) for each in sweeps.values()]
        return self._sweeps[files.paths]

    def _find_ports(self) -> list[int]:
        reflects = self._folder.likely_reflects()
        ports = {port for each in reflects for port in each.ports}
        shared = [each for each in reflects if not each.ports]
        own = [each for each in shared if not each.is_export] or shared
        measured = {port for each in own for port in _measured_ports(self._read(each)[0])}
        # Beside open_p3 and open_p4, the two columns of load.s2p are those ports.
        if max(ports, default=0) <= max(measured, default=0):
            ports |= measured
        if not ports:
            raise InputError(
                f"{self._folder.path} holds no standards. Name them short_p1.s1p and so on, or use --file NAME=PATH."
            )
        return sorted(ports)

    def _read_reflects(self) -> dict[int, dict[str, list[Measured]]]:
        chosen = self._folder.reflects({port: self._names_on(port) for port in self._ports})
        reflects: dict[int, dict[str, list[Measured]]] = {}
        for port, standards in chosen.items():
            self._require_three(port, standards)
            reflects[port] = {name: self._read(files) for name, files in standards.items()}
            self.taken |= {f"{name} on port {port}": files for name, files in standards.items()}
        for port, standards in chosen.items():
            self._require_column(port, standards)
        return reflects

    def _names_on(self, port: int) -> list[str]:
        numbered = [standard.name for standard in namesakes(self._kits.kits[port]).values()]
        slides = [name for name, standard in self._kits.reflects(port).items() if standard.positions]
        positions = [each for name in slides for each in position_names(name, MOST_POSITIONS)]
        return list(dict.fromkeys([*USUAL, *self._kits.reflects(port), *numbered, *positions]))

    def _require_three(self, port: int, found: Mapping[str, Candidate]) -> None:
        if len(found) >= 3:
            return
        defined = self._kits.reflects(port)
        usual = USUAL if len(defined) < 3 or set(USUAL) <= set(defined) else defined
        missing = [name for name in usual if name not in found]
        name = f"{missing[0]}_p{port}"
        raise InputError(
            f"{self._folder.path} has no {listed(missing)} for port {port}.{self._folder.hint(missing)} "
            f"Add {name}.s1p (or .s2p), or name the file with --file {name}=PATH."
        )

    def _require_column(self, port: int, standards: Mapping[str, Candidate]) -> None:
        """Each file must hold this port, and not just another one."""
        sweeps = {files: self._read(files)[0] for files in standards.values()}
        for files, sweep in sweeps.items():
            if sweep.port_count == 1 and list(self.taken.values()).count(files) > 1:
                raise InputError(
                    f"{files} holds one port, and cannot be the {files.standard} on several. Put the port in its "
                    f"name, or name it with --file {files.standard}_p{port}=PATH."
                )
        if all(self._lacks(port, sweep) for sweep in sweeps.values()):
            raise InputError(
                f"Port {port} is empty in {listed(sweeps)}, so it was not measured. Leave it out with --ports, or "
                "save its standards as one-port files."
            )

    def _lacks(self, port: int, sweep: Measured) -> bool:
        if not _empty_columns(sweep):
            return False
        column = ports_in(sweep, (port,), self._ports, "A standard").index(port)
        return _columns(sweep)[column] in _empty_columns(sweep)

    def _read_thrus(self) -> dict[Pair, list[Measured]]:
        thrus = self._folder.thrus(self._ports)
        if not thrus and len(self._ports) > 1:
            name = "thru" if len(self._ports) == 2 else f"thru_{self._ports[0]}_{self._ports[1]}"
            raise InputError(
                f"{self._folder.path} has no thru. Add {name}.s2p, name it with --file {name}=PATH, or use "
                "--method sol."
            )
        self.taken |= {f"thru {first}-{second}": files for (first, second), files in thrus.items()}
        return {pair: self._read(files) for pair, files in thrus.items()}

    def _read_switch_terms(self) -> SwitchTerms:
        terms, files = find_switch_terms(self._folder, self._ports)
        self.taken |= files
        if terms:
            return terms
        if self._method == "solt":
            return "solve"
        names = "switch_p1.s1p and so on"
        if len(self._ports) == 2:
            names = "switch.s2p (S21 forward, S12 reverse), or switch_forward.s1p and switch_reverse.s1p"
        raise InputError(
            f"{self._folder.path} has no switch terms. Add {names}, or pass --no-switch-terms if the analyser has "
            "already removed them. If it cannot measure them, use --method solt with the kit's thru or a "
            "--thru-definition, or give an earlier SOLT with --switch-terms."
        )

    def _read_empty_ports(self) -> dict[int, list[Measured]]:
        empty = {}
        for port in self._ports:
            files = self._folder.one("empty", (port,), ())
            if files is None:
                continue
            sweeps = self._read(files)
            reflect = next(iter(self._reflects[port].values()))[0]
            if not files.ports and sweeps[0].port_count < len(self._ports):
                warn(f"{files} does not hold every port, and was not used. Put its port in its name: empty_p{port}.")
            elif not files.is_given and not same_grid(sweeps[0].frequency, reflect.frequency):
                warn(f"{files} has other frequencies than the standards, and was not used.")
            else:
                empty[port] = sweeps
                self.taken[f"empty port {port}"] = files
        return empty

    def _require_given_files_used(self) -> None:
        for name, files in self._folder.given.items():
            if files not in self.taken.values() and "switch" not in files.standard:
                raise InputError(
                    f"--file {name} would not be used in {self._method.upper()} on {ports_named(self._ports)}. Name "
                    "its ports, as in short_p1 or thru_1_2, or leave it out."
                )


def _with_witnesses(readings: Readings, witnesses: Readings, folder: Path) -> Readings:
    if (readings.reflects.keys(), readings.thrus.keys()) != (witnesses.reflects.keys(), witnesses.thrus.keys()):
        raise InputError(f"{folder} holds other standards than the folder above it. Complete it, or move it away.")
    reflects = {key: replace(each, witness=witnesses.reflects[key].mean) for key, each in readings.reflects.items()}
    thrus = {pair: replace(each, witness=witnesses.thrus[pair].mean) for pair, each in readings.thrus.items()}
    empty = {
        port: replace(each, witness=witnesses.empty[port].mean) if port in witnesses.empty else each
        for port, each in readings.empty.items()
    }
    return replace(readings, reflects=reflects, thrus=thrus, empty=empty)


def _columns(sweep: Measured) -> Sequence[int]:
    return sweep.origin.ports or range(1, sweep.port_count + 1)


def _empty_columns(sweep: Measured) -> list[int]:
    """One-port and one-path analysers save two-port files, with zeros for the port that they cannot drive."""
    if sweep.waves or sweep.port_count == 1:
        return []
    return [port for index, port in enumerate(_columns(sweep)) if is_filler(sweep.b[:, index, index])]


def _measured_ports(sweep: Measured) -> list[int]:
    return [port for port in _columns(sweep) if port not in _empty_columns(sweep)]
