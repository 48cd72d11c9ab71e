"""Measuring a device's harmonic waves in an open session."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import field, replace
from typing import NamedTuple

import numpy as np

from ...calibration.calibration import Calibration
from ...calibration.correct.absolute import HOW_TO_GET_POWER, comb_plan, knows_phase, reference_level, scaled_model
from ...calibration.correct.inputs import mean_of
from ...checks.absolute import drive as checks
from ...core import grid
from ...core.absolute import Waveforms, waveforms
from ...core.amplifier import AmplifierResponse
from ...core.harmonics import at_drive_origin, plain_mean, shifted
from ...core.model import correct_waves
from ...core.waves import Waves
from ...errors import InputError, InstrumentError, collecting, warn
from ...findings import Finding
from ...frozen import frozen
from ...logs import log
from ...run.harmonics import CombPlan, HarmonicReading, HarmonicSweep
from ...units import hertz
from ..analyser import Analyser
from ..capabilities import HarmonicMode
from ..channel import OpenChannel
from ..simulated import harmonic_bench
from .drive import at_two_speeds, require_generator_at

MOST_REFERENCE_CHANGE = 6.0  # dB
RETEST_RISE = 10.0  # dB; a higher level has stronger harmonics, which show a smaller fault of the drive


@frozen(eq=False)
class HarmonicResult:
    """A device at one level.

    Attributes
    ----------
    waves : Waves
        At the reference planes in √W (RMS), shaped (harmonic, port, 1). The driving wave's fundamental has the phase 0.
        Unless they are `coherent`, each higher harmonic has an arbitrary phase that its waves share.
    raw : Waves
        The mean of what the receivers read.
    z0 : float
        The reference impedance, in ohms.
    supplies : dict of str to (float, float)
        The volts and amperes of each supply that was read, by its name.
    dc : dict of int to (float, float)
        The same for those that feed a port, by that port. The waveforms include them.
    """

    waves: Waves
    raw: Waves
    z0: float
    supplies: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    dc: Mapping[int, tuple[float, float]] = field(default_factory=dict, kw_only=True)

    @property
    def efficiencies(self) -> dict[str, float]:
        """For a two-port with supplies: efficiency_percent, drain_efficiency_percent and pae_percent, as in a sweep."""
        waves, ports = self.waves, self.waves.origin.ports
        if len(ports) != 2 or not self.supplies:
            return {}
        rows = [0, 1] if waves.origin.drives[0] == ports[0] else [1, 0]
        volts, amps = np.transpose(list(self.supplies.values()))[:, None]
        a, b = (each[None, :, :, 0][..., rows] for each in (waves.a, waves.b))
        response = AmplifierResponse(waves.frequency, np.zeros(1), a, b, volts, amps, supplies=tuple(self.supplies))
        names = ("efficiency_percent", "drain_efficiency_percent", "pae_percent")
        return {name: float(getattr(response, name)[0]) for name in names}

    def waveforms(self) -> Waveforms:
        """Return the voltage and current, or raise an InputError if the harmonics share no time origin."""
        waves = self.waves
        if not waves.coherent:
            raise InputError("Waveforms need a calibration with combs at these harmonics. Use calibrate --fundamental.")
        curves = waveforms(waves.frequency, waves.origin.ports, waves.a[..., 0], waves.b[..., 0], self.z0)
        return replace(curves.with_dc(self.dc), notes=waves.origin.notes, findings=waves.origin.findings)

    def __repr__(self) -> str:
        return f"<HarmonicResult of {self.waves!r}>"


def comb_of(cal: Calibration | None) -> CombPlan | None:
    """Return the plan of the combs that `cal` has its phase from at the bench, if any."""
    return comb_plan(cal.origin) if cal else None


class HarmonicMeasuring:
    """Corrected harmonic waves, as `harmonic_measuring` yields them: from a `mode` with this `setup`, under `cal`.

    `stamped` gives raw waves the session's hardware, and the warnings so far. If the last test of the drive could not
    tell, `unproved` says so. That is left to the caller to warn of, since a higher level may yet settle it.
    """

    def __init__(self, mode: HarmonicMode, setup: HarmonicSweep, cal: Calibration, stamped: Callable[[Waves], Waves]):
        self.unproved: list[Finding] = []
        self._mode = mode
        self._setup = setup
        self._cal = cal
        self._tested_dbm = -np.inf
        self._ifbw: float | None = None  # less than that of the set-up, once a test has found the reference weak
        self._stamped = stamped

    @property
    def has_phase(self) -> bool:
        """Whether the harmonics share one time origin, so that there are waveforms."""
        return self._setup.reference is not None

    def measure(self, power: float | None, averages: int = 1) -> HarmonicResult:
        """Sweep the harmonics at `power` in dBm, or None with a generator, and correct them. The source stays on.

        Each of the `averages` is put on the drive's time origin first.
        """
        log("sweeps", f"Sweeping the harmonics {averages} times, with the power {power}", "debug")
        sweeps = [self._mode.sweep(power, self._ifbw) for _ in range(averages)]
        self._require_sound(sweeps)
        row = sweeps[0].waves.origin.ports.index(self._setup.drive)
        if self.has_phase:
            raw = plain_mean([at_drive_origin(sweep.referenced(), row) for sweep in sweeps])
        else:
            raw = mean_of([sweep.waves for sweep in sweeps])
        level = "an external generator" if power is None else f"{power:g} dBm"
        settings = f"{self._setup.harmonics} harmonics of {hertz(self._setup.fundamental)}, driven by {level}"
        raw = self._stamped(replace(raw, origin=replace(raw.origin, settings=settings)))
        waves = self._cal.correct_waves(raw)
        # The raw waves are shifted along, so that they give the same waveforms from a file.
        phase = float(np.angle(waves.a[0, row, 0]))
        return HarmonicResult(shifted(waves, phase), shifted(raw, phase), self._cal.z0)

    def unchecked(self, power: float | None) -> HarmonicResult:
        """Sweep once at `power` in dBm, or a generator's, to see the levels. It has no time origin, and no warning."""
        raw = self._mode.sweep(power, self._ifbw).waves
        return HarmonicResult(self._corrected(raw), raw, self._cal.z0)

    def test_drive(self, power: float | None, averages: int = 1) -> None:
        """Warn or raise an InstrumentError unless the drive keeps its phase well enough for a mean of `averages`.

        A level near one that was tested passes.
        """
        if not self.has_phase or (power is not None and power < self._tested_dbm + RETEST_RISE):
            return
        repeats = at_two_speeds(self._mode, self._setup, power)
        self._ifbw = repeats.ifbw
        self._require_sound(repeats.sweeps)
        findings = checks.check_drive_phase(repeats, averages)
        self.unproved = [finding for finding in findings if finding.code == "drive-unproved"]
        self._act_on([finding for finding in findings if finding not in self.unproved])
        if power is not None:
            self._tested_dbm = power

    def _corrected(self, raw: Waves) -> Waves:
        model = scaled_model(self._cal.origin, self._cal.model, raw.frequency)
        a, b = correct_waves(model.select(raw.origin.ports).matrices, raw.a, raw.b)
        return replace(raw, a=a, b=b)

    def _require_sound(self, sweeps: Sequence[HarmonicReading]) -> None:
        self._act_on(checks.check_single_receivers(sweeps))
        if self._setup.external:
            self._act_on(checks.check_drive_port(self._corrected(sweeps[0].waves)))
            self._act_on(checks.check_drive_present(sweeps))
        if self.has_phase:
            self._require_reference(sweeps)

    def _require_reference(self, sweeps: Sequence[HarmonicReading]) -> None:
        frequency = self._setup.frequency
        change = np.abs(checks.references(sweeps)) / reference_level(self._cal.origin, frequency)
        most = 10 ** (MOST_REFERENCE_CHANGE / 20)
        changed = (change.max(axis=0) > most) | (change.min(axis=0) < 1 / most)
        if changed.any():
            raise InstrumentError(
                f"The reference comb on receiver {self._setup.reference} is not as it was calibrated at "
                f"{grid.describe_ranges(frequency, changed)}. Check its supply, its drive and its cable."
            )

    def _act_on(self, findings: Sequence[Finding]) -> None:
        for finding in findings:
            if finding.severity == "error":
                raise InstrumentError(f"{finding.message} [{finding.code}]")
            warn(finding)


class Rig(NamedTuple):
    """What harmonic measurements need of a session. `stamped` gives raw waves its hardware, and the warnings so far."""

    analyser: Analyser
    channel: OpenChannel
    cal: Calibration | None
    stamped: Callable[[Waves, Sequence[Finding]], Waves]


@contextmanager
def harmonic_measuring(
    rig: Rig, fundamental: float, harmonics: int, *, drive: int, power: float | None, phase: bool = True
) -> Iterator[HarmonicMeasuring]:
    """Hold the source at a `fundamental` in Hz, and read all ports. RF is off until the first sweep, and afterwards.

    `power` is the level to start with in dBm, or None for the external generator that the calibration was made with.
    With `phase` the reference comb is used, if the calibration has one at these frequencies and for this drive.
    """
    analyser, channel, cal, stamped = rig
    if cal is None or cal.level == "relative":
        raise InputError(f"Harmonic waves need a power calibration. {HOW_TO_GET_POWER}")
    setup = HarmonicSweep(fundamental, harmonics, drive, channel.sweep.ifbw, external=power is None)
    grid.require_inside(cal.frequency, setup.frequency, "The calibration")
    plan = comb_of(cal)
    has_phase = harmonics > 1 and knows_phase(cal.origin, setup.frequency)
    if phase and has_phase and plan and plan.sweep.external == setup.external:
        setup = replace(setup, reference=plan.sweep.reference, ifbw=plan.sweep.ifbw)
    with harmonic_bench(analyser, setup, channel.sweep.lowest_power(drive)), collecting("while-measuring") as warned:
        if plan and setup.external:
            require_generator_at(channel, plan, setup)
        with channel.harmonics().harmonic_mode(setup, channel.ports, power) as mode:
            yield HarmonicMeasuring(mode, setup, cal, lambda waves: stamped(waves, warned))
