"""Turning a run and its solution into a manifest and arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.leakage import Leakage
from ...core.waves import Waves
from ...kits.kit import Kit, Standard
from ...kits.table import Table
from ...run import Plan, Reading, Readings, Run
from ...run.blame import every_doubt
from ...run.doubt import Doubt
from ...run.fixture import Fixture
from ...run.harmonics import HarmonicRepeats
from ...run.history import Verification
from ...run.imported import Imported
from ...run.readings import PhaseReading, PowerReading, Transfer
from ...version import VERSION
from .manifest import (
    FORMAT,
    ArrayName,
    Manifest,
    Stored,
    StoredDoubt,
    StoredFixture,
    StoredHarmonics,
    StoredImport,
    StoredKit,
    StoredPhase,
    StoredPort,
    StoredPower,
    StoredReading,
    StoredSolution,
    StoredStandard,
    StoredTable,
    StoredThru,
    StoredTransfer,
    StoredVerification,
    StoredWitness,
)

PROGRAM = f"nvna-cal {VERSION}"


def pack(stored: Stored) -> tuple[Manifest, dict[ArrayName, NDArray[Any]]]:
    """Return the manifest of a file that is to hold what is `stored`, and the arrays that it names."""
    packer = _Packer()
    return packer.manifest(stored), packer.arrays


class _Packer:
    """Each method returns the stored form of one thing, and collects the arrays that it names."""

    def __init__(self) -> None:
        self.arrays: dict[ArrayName, NDArray[Any]] = {}

    def manifest(self, stored: Stored) -> Manifest:
        origin = stored.origin
        frequency = self._array("frequency", origin.frequency)
        plan_and_readings = self._run(origin) if isinstance(origin, Run) else {"imported": _import(origin)}
        return Manifest(
            format=FORMAT,
            written_by=PROGRAM,
            method=origin.method,
            started=origin.record.started,
            instrument=origin.record.instrument,
            correction=origin.record.correction,
            files_instrument=origin.record.files_instrument,
            files_hardware=dict(origin.record.files_hardware),
            sweep=origin.sweep,
            frequency=frequency,
            solution=self._solution(stored),
            power=self._power(origin.power) if origin.power else None,
            phase=self._phase(origin.phase) if origin.phase else None,
            fixtures=[self._fixture(fixture) for fixture in origin.fixtures],
            details=origin.record.details,
            verifications=[self._verification(each) for each in origin.record.verifications],
            pushes=list(origin.record.pushes),
            checks=list(origin.record.checks),
            doubts={key: self._doubt(doubt) for key, doubt in every_doubt(origin).items()},
            **plan_and_readings,
        )

    def _run(self, run: Run) -> dict[str, Any]:
        plan, readings = run.plan, run.readings
        kits = list(dict.fromkeys(plan.kits.kits.values()))
        return {
            "averages": plan.averages,
            "paired": plan.paired,
            "power_port": plan.power_port,
            "ports": [_port(plan, port, kits) for port in plan.ports],
            "kits": [self._kit(kit) for kit in kits],
            "thru": self._thru(run),
            "witness": self._witness(run),
            "readings": self._readings(readings),
            "unit": plan.unit,
            "confidence": [self._reading(pair, "confidence", each) for pair, each in readings.confidence.items()],
            "comb": plan.comb,
            "harmonics": {kind: self._harmonics(each) for kind, each in readings.harmonics.items()},
            "closing": [self._reading((port,), name, each) for (port, name), each in readings.closing.items()],
            "cross_check": plan.cross_check,
            "far_shorts": {
                f"{p}-{q}": self._reading((p,), "short", each) for (p, q), each in readings.far_shorts.items()
            },
            "empty_ports": [self._reading((port,), "empty", reading) for port, reading in readings.empty.items()],
        }

    def _witness(self, run: Run) -> StoredWitness:
        readings = [*run.readings.swept, *run.readings.closing.values()]
        grids = [reading.witness.frequency for reading in readings if reading.witness]
        return StoredWitness(
            sweep=run.plan.witness,
            frequency=self._array("frequency", grids[0]) if grids else None,
            left_out_because=run.plan.no_witness_reason,
        )

    def _array(self, label: str, array: NDArray[Any]) -> ArrayName:
        name = f"{len(self.arrays):03}-{label}.npy"
        self.arrays[name] = array
        return name

    def _optional_array(self, label: str, array: NDArray[Any] | None) -> ArrayName | None:
        return None if array is None else self._array(label, array)

    def _waves(self, sweeps: Sequence[Waves]) -> ArrayName:
        return self._array("waves", np.array([(sweep.a, sweep.b) for sweep in sweeps]))

    def _table(self, table: Table) -> StoredTable:
        return StoredTable(
            frequency=self._array("frequency", table.frequency),
            s=self._array("definition", table.s),
            z0=table.z0,
            covariance=self._optional_array("covariance", table.covariance),
            findings=table.findings,
        )

    def _standard(self, standard: Standard) -> StoredStandard:
        fields = dict(vars(standard))
        if isinstance(standard.definition, Table):
            fields["definition"] = self._table(standard.definition)
        if math.isinf(standard.high):
            fields["high"] = None  # JSON has no infinity
        return StoredStandard(**fields)

    def _kit(self, kit: Kit) -> StoredKit:
        fields = dict(vars(kit))
        fields["standards"] = [self._standard(standard) for standard in kit.standards]
        return StoredKit(**fields)

    def _thru(self, run: Run) -> StoredThru:
        known = run.plan.thru
        return StoredThru(
            pairs=run.plan.pairs,
            delays=list(known.delays.items()),
            cutoff=known.cutoff,
            estimate=self._table(known.estimate) if known.estimate else None,
            definition=self._standard(known.definition) if known.definition else None,
            fit=known.fit,
            switch_source=run.readings.switch_source,
            delta_match=run.readings.delta_match,
        )

    def _readings(self, readings: Readings) -> list[StoredReading]:
        reflects = [self._reading((port,), name, reading) for (port, name), reading in readings.reflects.items()]
        thrus = [self._reading(pair, "thru", reading) for pair, reading in readings.thrus.items()]
        return reflects + thrus

    def _reading(self, ports: tuple[int, ...], standard: str, reading: Reading) -> StoredReading:
        return StoredReading(
            ports=ports,
            standard=standard,
            taken=reading.taken,
            waves=self._waves(reading.sweeps),
            taps={tap: self._waves(sweeps) for tap, sweeps in reading.taps.items()},
            witness=self._waves([reading.witness]) if reading.witness else None,
            leakage={port: self._array("leakage", size) for port, size in reading.leakage.items()},
            leaked={port: self._waves([waves]) for port, waves in reading.leaked.items()},
            measured_as=reading.measured_as,
            doubts={doubt.key: doubt.standard for doubt in reading.doubts},
        )

    def _harmonics(self, repeats: HarmonicRepeats) -> StoredHarmonics:
        sweeps = [*repeats.sweeps, *repeats.slow_sweeps]
        origin, ordinary = sweeps[0].waves.origin, repeats.ordinary
        return StoredHarmonics(
            ports=origin.ports,
            drive=origin.drives[0],
            taken=repeats.taken,
            waves=self._array("harmonics", np.array([(sweep.waves.a, sweep.waves.b) for sweep in sweeps])),
            reference=self._array("reference", np.array([sweep.reference for sweep in sweeps])),
            ratio_errors=[sweep.ratio_error for sweep in sweeps],
            usual_sweeps=len(repeats.sweeps),
            ordinary=self._array("waves", np.array([ordinary.a, ordinary.b])) if ordinary else None,
            ordinary_noise=repeats.ordinary_noise,
            ifbw=repeats.ifbw,
        )

    def _power(self, power: PowerReading) -> StoredPower:
        return StoredPower(
            port=power.port,
            frequency=self._array("frequency", power.waves.frequency),
            waves=self._waves([power.waves]),
            watts=self._array("watts", power.watts),
            incident=power.incident,
            sensor=power.sensor,
            taken=power.taken,
            behind_fixtures=power.behind_fixtures,
            findings=power.waves.origin.findings,
            transfer=self._transfer(power.transfer) if power.transfer else None,
        )

    def _phase(self, phase: PhaseReading) -> StoredPhase:
        return StoredPhase(
            port=phase.port,
            frequency=self._array("frequency", phase.waves.frequency),
            waves=self._waves([phase.waves]),
            reference=self._array("phase", phase.reference),
            reflection=self._array("reflection", phase.reflection),
            behind_fixtures=phase.behind_fixtures,
            findings=phase.waves.origin.findings,
            transfer=self._transfer(phase.transfer) if phase.transfer else None,
        )

    def _transfer(self, transfer: Transfer) -> StoredTransfer:
        return StoredTransfer(
            coax=self._array("coaxial-matrices", transfer.coax),
            s21=self._array("probe", transfer.s21),
            comb=transfer.comb,
            reference_level=self._optional_array("reference", transfer.reference_level),
        )

    def _verification(self, verification: Verification) -> StoredVerification:
        fields = dict(vars(verification))
        for name in ("frequency", "measured", "certified", "limit", "uncertainty"):
            fields[name] = self._optional_array(f"verification-{name}", fields[name])
        return StoredVerification(**fields, passed=verification.passed)

    def _doubt(self, doubt: Doubt) -> StoredDoubt:
        return StoredDoubt(
            finding=doubt.finding,
            check=doubt.check.name,
            cleared=doubt.cleared,
            earlier=doubt.earlier,
            compared_with=doubt.compared_with,
            trial=doubt.trial,
            failure=self._verification(doubt.failure) if doubt.failure else None,
            raw=self._optional_array("raw", doubt.raw),
        )

    def _fixture(self, fixture: Fixture) -> StoredFixture:
        return StoredFixture(
            port=fixture.port,
            s=self._array("fixture", fixture.s),
            description=fixture.description,
            too_coarse=fixture.too_coarse,
            findings=fixture.findings,
        )

    def _solution(self, stored: Stored) -> StoredSolution | None:
        model = stored.model
        if model is None:
            return None
        return StoredSolution(
            level=stored.origin.level,
            matrices=self._array("matrices", model.matrices),
            switch_terms=self._optional_array("switch-terms", model.switch_terms),
            findings=stored.findings,
            tracking_excess=self._optional_array("tracking-excess", model.tracking_excess),
            leakage=self._leakage(model.leakage) if model.leakage else None,
        )

    def _leakage(self, leakage: Leakage) -> tuple[ArrayName, ArrayName, ArrayName]:
        return (
            self._array("leaked-a", leakage.a),
            self._array("leaked-b", leakage.b),
            self._array("floor", leakage.floor),
        )


def _import(imported: Imported) -> StoredImport:
    return StoredImport(
        description=imported.description,
        ports=imported.ports,
        z0=imported.z0,
        has_transmission=imported.has_transmission,
    )


def _port(plan: Plan, port: int, kits: list[Kit]) -> StoredPort:
    return StoredPort(
        port=port,
        kit=kits.index(plan.kits.kits[port]),
        cable_end=plan.kits.cable_ends.get(port),
        standards=plan.standards[port],
    )
