"""Turning a manifest and its arrays back into a run and its solution, and checking that they fit together."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Real
from ...core.leakage import Leakage
from ...core.model import ErrorModel
from ...core.waves import Origin, Waves
from ...findings import CODES, Check, Finding, Repair, worst_first
from ...kits.assignment import KitAssignment
from ...kits.kit import Kit, Standard
from ...kits.table import Table
from ...run import Plan, Reading, Readings, Record, Run, blame
from ...run.comb import KINDS as COMB_STEPS
from ...run.doubt import Doubt
from ...run.fixture import Fixture
from ...run.harmonics import HarmonicReading, HarmonicRepeats
from ...run.history import Allowance, Trial, Verification, standing_failures
from ...run.imported import Imported
from ...run.plan import Method, ThruKnowledge, ordered
from ...run.readings import PhaseReading, PowerReading, Transfer
from ...run.run import Setting
from .manifest import (
    ArrayName,
    Manifest,
    Stored,
    StoredDoubt,
    StoredHarmonics,
    StoredImport,
    StoredKit,
    StoredPhase,
    StoredPower,
    StoredReading,
    StoredSolution,
    StoredStandard,
    StoredTable,
    StoredThru,
    StoredTransfer,
    StoredVerification,
)

ANY_LENGTH = None

_FIRST_FORMAT_WITH_DOUBTS = 3


def unpack(manifest: Manifest, read: Callable[[ArrayName], NDArray[Any]]) -> Stored:
    """Return what a file holds. `read` gives an array by its name.

    Parts that do not fit together raise a ValueError, and a plan that is not valid an InputError.
    """
    unpacker = _Unpacker(manifest, read)
    origin = unpacker.imported(manifest.imported) if manifest.imported else unpacker.run()
    solution = manifest.solution
    if solution is None and isinstance(origin, Run):
        return _with_its_doubts(Stored(origin), manifest.format)
    if solution is None:
        raise ValueError("it has neither readings nor error terms")
    if origin.missing() or not origin.ports or (np.diff(origin.frequency) < 0).any():
        raise ValueError("its solution does not fit its readings")
    return _with_its_doubts(Stored(origin, unpacker.model(solution, origin.ports), solution.findings), manifest.format)


class _Unpacker:
    """Each method rebuilds one thing from its stored form and the arrays that this names."""

    def __init__(self, manifest: Manifest, read: Callable[[ArrayName], NDArray[Any]]):
        self._manifest = manifest
        self._read = read
        self._frequency = self._array(manifest.frequency, float, ANY_LENGTH)
        self._witness_frequency = self._optional_array(manifest.witness.frequency, float, ANY_LENGTH)
        self._doubts = {key: self._doubt(key, stored) for key, stored in manifest.doubts.items()}

    def run(self) -> Run:
        manifest = self._manifest
        if manifest.thru is None or manifest.method == "imported":
            raise ValueError("it has no plan")
        run = Run(self._plan(manifest.method, manifest.thru), self._readings(manifest.thru)).with_setting(
            self._setting()
        )
        run.plan.validate()
        return run

    def imported(self, stored: StoredImport) -> Imported:
        origin = Imported(stored.description, self._frequency, stored.ports, stored.z0, stored.has_transmission)
        return replace(origin, doubts=tuple(self._doubts.values())).with_setting(self._setting())

    def _setting(self) -> Setting:
        manifest = self._manifest
        return Setting(
            sweep=manifest.sweep,
            record=self._record(),
            fixtures=self._fixtures(),
            power=self._power(manifest.power) if manifest.power else None,
            phase=self._phase(manifest.phase) if manifest.phase else None,
        )

    def model(self, solution: StoredSolution, ports: tuple[int, ...]) -> ErrorModel:
        shape = len(self._frequency), len(ports)
        return ErrorModel(
            frequency=self._frequency,
            ports=ports,
            matrices=self._array(solution.matrices, complex, *shape, 2, 2),
            switch_terms=self._optional_array(solution.switch_terms, complex, *shape),
            tracking_excess=self._optional_array(solution.tracking_excess, complex, *shape, len(ports)),
            leakage=self._leakage(solution.leakage, *shape, len(ports)) if solution.leakage else None,
        )

    def _leakage(self, names: tuple[ArrayName, ArrayName, ArrayName], *shape: int) -> Leakage:
        a, b, floor = names
        return Leakage(
            self._array(a, complex, *shape), self._array(b, complex, *shape), self._array(floor, float, *shape)
        )

    def _record(self) -> Record:
        manifest = self._manifest
        return Record(
            instrument=manifest.instrument,
            started=manifest.started,
            correction=manifest.correction,
            files_instrument=manifest.files_instrument,
            files_hardware=manifest.files_hardware or {},
            details=manifest.details,
            verifications=tuple(self._verification(stored) for stored in manifest.verifications),
            pushes=tuple(manifest.pushes),
            checks=tuple(manifest.checks),
        )

    def _verification(self, stored: StoredVerification) -> Verification:
        fields = {name: value for name, value in vars(stored).items() if name != "passed"}
        fields["frequency"] = self._array(stored.frequency, float, ANY_LENGTH)
        shape = len(fields["frequency"]), len(stored.parameters)
        fields["measured"] = self._array(stored.measured, complex, *shape)
        fields["certified"] = self._array(stored.certified, complex, *shape)
        fields["limit"] = self._array(stored.limit, float, *shape)
        fields["uncertainty"] = self._optional_array(stored.uncertainty, float, *shape)
        if not (fields["limit"] > 0).all():
            raise ValueError("a verification has no limit")
        fields["allowance"] = Allowance(*stored.allowance) if stored.allowance else None
        return Verification(**fields)

    def _doubt(self, key: str, stored: StoredDoubt) -> Doubt:
        failure = self._verification(stored.failure) if stored.failure else None
        shape = (len(failure.frequency), len(failure.ports), len(failure.ports)) if failure else ()
        return Doubt(
            finding=stored.finding,
            check=Check.__members__.get(stored.check, Check.IMPORT),  # no test here clears that of a later release
            key=key,
            cleared=stored.cleared,
            earlier=stored.earlier,
            compared_with=stored.compared_with,
            trial=Trial.from_list(stored.trial) if stored.trial else None,
            failure=failure,
            raw=self._optional_array(stored.raw, complex, *shape),
        )

    def _array(self, name: ArrayName, kind: type, *shape: int | None) -> NDArray[Any]:
        array = self._read(name)
        fits = all(wanted in (ANY_LENGTH, length) for wanted, length in zip(shape, array.shape, strict=False))
        if array.ndim != len(shape) or not fits:
            raise ValueError(f"{name} has the wrong shape")
        if not array.size:
            raise ValueError(f"{name} is empty")
        return array.astype(kind, order="F", casting="safe")

    def _optional_array(self, name: ArrayName | None, kind: type, *shape: int | None) -> NDArray[Any] | None:
        return None if name is None else self._array(name, kind, *shape)

    def _waves(self, name: ArrayName, frequency: Real, port_count: int) -> tuple[Waves, ...]:
        sweeps = self._array(name, complex, ANY_LENGTH, 2, len(frequency), port_count, port_count)
        return tuple(Waves(frequency, a, b) for a, b in sweeps)

    def _plan(self, method: Method, thru: StoredThru) -> Plan:
        manifest = self._manifest
        kits = [self._kit(kit) for kit in manifest.kits]
        return Plan(
            method=method,
            frequency=self._frequency,
            kits=KitAssignment(
                kits={stored.port: kits[stored.kit] for stored in manifest.ports},
                cable_ends={stored.port: stored.cable_end for stored in manifest.ports if stored.cable_end},
            ),
            standards={stored.port: stored.standards for stored in manifest.ports},
            pairs=thru.pairs,
            thru=self._thru(thru),
            averages=manifest.averages,
            paired=manifest.paired,
            power_port=manifest.power_port,
            witness=manifest.witness.sweep,
            no_witness_reason=manifest.witness.left_out_because,
            comb=manifest.comb,
            unit=manifest.unit,
            cross_check=manifest.cross_check,
        )

    def _fixtures(self) -> tuple[Fixture, ...]:
        fixtures = []
        for stored in self._manifest.fixtures:
            s = self._array(stored.s, complex, len(self._frequency), 2, 2)
            if not (s[:, 0, 1].all() and s[:, 1, 0].all()):
                raise ValueError("a fixture does not transmit")
            fixtures.append(Fixture(stored.port, s, stored.description, stored.too_coarse, stored.findings))
        return tuple(fixtures)

    def _table(self, stored: StoredTable) -> Table:
        frequency = self._array(stored.frequency, float, ANY_LENGTH)
        s = self._array(stored.s, complex, len(frequency), ANY_LENGTH, ANY_LENGTH)
        covariance = self._optional_array(stored.covariance, float, len(frequency), 2, 2)
        return Table(frequency, s, stored.z0, covariance, stored.findings)

    def _standard(self, stored: StoredStandard) -> Standard:
        fields = dict(vars(stored))
        if isinstance(stored.definition, StoredTable):
            fields["definition"] = self._table(stored.definition)
        fields["high"] = stored.high or math.inf
        return Standard(**fields)

    def _kit(self, stored: StoredKit) -> Kit:
        fields = dict(vars(stored))
        fields["standards"] = tuple(self._standard(standard) for standard in stored.standards)
        return Kit(**fields)

    def _thru(self, stored: StoredThru) -> ThruKnowledge:
        return ThruKnowledge(
            delays=dict(stored.delays),
            cutoff=stored.cutoff,
            estimate=self._table(stored.estimate) if stored.estimate else None,
            definition=self._standard(stored.definition) if stored.definition else None,
            fit=stored.fit,
        )

    def _readings(self, thru: StoredThru) -> Readings:
        manifest = self._manifest
        reflects, thrus = {}, {}
        for stored in manifest.readings:
            if len(stored.ports) == 1:
                reflects[stored.ports[0], stored.standard] = self._reading(stored)
            else:
                first, second = stored.ports
                thrus[first, second] = self._reading(stored)
        return Readings(
            reflects=reflects,
            thrus=thrus,
            switch_source=thru.switch_source,
            delta_match=thru.delta_match,
            empty={stored.ports[0]: self._reading(stored) for stored in manifest.empty_ports},
            closing={(stored.ports[0], stored.standard): self._reading(stored) for stored in manifest.closing},
            far_shorts={
                (stored.ports[0], int(ends.partition("-")[2])): self._reading(stored)
                for ends, stored in manifest.far_shorts.items()
            },
            harmonics=self._harmonics(),
            confidence={ordered(stored.ports): self._reading(stored) for stored in manifest.confidence},
        )

    def _harmonics(self) -> dict[str, HarmonicRepeats]:
        comb = self._manifest.comb
        if comb is None:
            return {}
        harmonics = {comb.key(kind, sweep): sweep.frequency for kind in COMB_STEPS for sweep in comb.sweeps}
        if not self._manifest.harmonics.keys() <= harmonics.keys():
            raise ValueError("its harmonic sweeps do not fit its fundamentals")
        return {key: self._repeats(stored, harmonics[key]) for key, stored in self._manifest.harmonics.items()}

    def _repeats(self, stored: StoredHarmonics, harmonics: Real) -> HarmonicRepeats:
        count, usual, ports = len(stored.ratio_errors), stored.usual_sweeps, len(stored.ports)
        if stored.drive not in stored.ports or not 2 <= usual <= count:
            raise ValueError("its harmonic sweeps do not fit together")
        origin = Origin(stored.ports, drives=(stored.drive,))
        waves = self._array(stored.waves, complex, count, 2, len(harmonics), ports, 1)
        references = self._array(stored.reference, complex, count, len(harmonics))
        sweeps = tuple(
            HarmonicReading(Waves(harmonics, a, b, coherent=False, origin=origin), reference, ratio_error)
            for (a, b), reference, ratio_error in zip(waves, references, stored.ratio_errors, strict=True)
        )
        ordinary = None
        if stored.ordinary:
            a, b = self._array(stored.ordinary, complex, 2, len(self._frequency), ports, ports)
            ordinary = Waves(self._frequency, a, b)
        return HarmonicRepeats(
            sweeps[:usual], sweeps[usual:], ordinary, stored.taken, stored.ordinary_noise, stored.ifbw
        )

    def _reading(self, stored: StoredReading) -> Reading:
        port_count = len(stored.ports)
        return Reading(
            sweeps=self._waves(stored.waves, self._frequency, port_count),
            taken=stored.taken,
            taps={tap: self._waves(name, self._frequency, port_count) for tap, name in stored.taps.items()},
            witness=self._witness(stored.witness, port_count) if stored.witness else None,
            leakage={port: self._array(name, float, len(self._frequency)) for port, name in stored.leakage.items()},
            leaked={port: self._waves(name, self._frequency, 2)[0] for port, name in stored.leaked.items()},
            measured_as=stored.measured_as,
            doubts=tuple(replace(self._doubts[key], standard=name) for key, name in stored.doubts.items()),
        )

    def _witness(self, name: ArrayName, port_count: int) -> Waves:
        if self._witness_frequency is None:
            raise ValueError("its witness sweep has no frequencies")
        return self._waves(name, self._witness_frequency, port_count)[0]

    def _reference_waves(self, stored: StoredPower | StoredPhase, frequency: Real) -> Waves:
        waves = self._waves(stored.waves, frequency, port_count=1)[0]
        return replace(waves, origin=Origin(findings=stored.findings))

    def _power(self, stored: StoredPower) -> PowerReading:
        frequency = self._array(stored.frequency, float, ANY_LENGTH)
        return PowerReading(
            port=stored.port,
            waves=self._reference_waves(stored, frequency),
            watts=self._array(stored.watts, float, len(frequency)),
            behind_fixtures=stored.behind_fixtures,
            incident=stored.incident,
            sensor=stored.sensor,
            transfer=self._transfer(stored.transfer, len(frequency)) if stored.transfer else None,
            taken=stored.taken,
        )

    def _phase(self, stored: StoredPhase) -> PhaseReading:
        frequency = self._array(stored.frequency, float, ANY_LENGTH)
        return PhaseReading(
            port=stored.port,
            waves=self._reference_waves(stored, frequency),
            reference=self._array(stored.reference, float, len(frequency)),
            reflection=self._array(stored.reflection, complex, len(frequency)),
            behind_fixtures=stored.behind_fixtures,
            transfer=self._transfer(stored.transfer, len(frequency)) if stored.transfer else None,
        )

    def _transfer(self, stored: StoredTransfer, points: int) -> Transfer:
        coax = self._array(stored.coax, complex, points, 2, 2)
        if not np.linalg.det(coax).all() or (stored.comb is None) != (stored.reference_level is None):
            raise ValueError("its transfer through a probe does not fit together")
        level = self._optional_array(stored.reference_level, float, points)
        return Transfer(coax, self._array(stored.s21, complex, points), stored.comb, level)


def _with_its_doubts(stored: Stored, file_format: int) -> Stored:
    """Lay the faults that a file of an older format records on its readings, and in any file those of unknown codes."""
    held = {doubt.finding for doubt in blame.doubts_of(stored.origin)}
    findings = stored.findings
    faults = [finding for finding in findings if finding.severity != "info" and finding not in held]
    doubts = [Doubt(finding, Check.IMPORT) for finding in faults if finding.code not in CODES]
    if file_format < _FIRST_FORMAT_WITH_DOUBTS:
        doubts += [doubt for finding in faults if (doubt := _doubt_of(finding))]
        failures = standing_failures(stored.origin.record.verifications)
        doubts += [blame.doubt_of_failure(failure, _verified_model(stored)) for failure in failures]
        findings = tuple(finding for finding in findings if finding.kind.check is not Check.VERIFICATION)
    if not doubts:
        return replace(stored, findings=findings)
    # Two programs that read the same file must give a doubt the same key.
    origin = blame.with_doubts(stored.origin, [replace(doubt, key=_key(doubt.finding)) for doubt in doubts])
    if stored.model is not None:
        findings = worst_first([*(doubt.finding for doubt in blame.doubts_of(origin)), *findings])
    return Stored(origin, stored.model, findings)


def _doubt_of(finding: Finding) -> Doubt | None:
    """Such a file does not say which test found what. The suspects tell the ports."""
    finding = replace(finding, ports=tuple(sorted({port for port, _ in finding.suspects})))
    # Either the empty port or a comparison can name the port of a swap. The first will find it again by itself.
    is_swap = finding.kind.check is Check.EMPTY_PORT and finding.kind.repair is Repair.SWAP
    if finding.kind.check is Check.COMPARISON or (is_swap and len(finding.ports) == 1 and finding.severity == "error"):
        return Doubt(finding, Check.COMPARISON)
    return blame.doubt_of(finding) if blame.blames_readings(finding) else None


def _verified_model(stored: Stored) -> ErrorModel | None:
    """A calibration with moved planes may have inherited its failures from other terms."""
    return None if stored.origin.fixtures else stored.model


def _key(finding: Finding) -> str:
    return hashlib.sha256(str(finding).encode()).hexdigest()[:12]
