"""The bench as a nonlinear network analyser: signals with harmonics, and receivers that see one frequency each."""

from dataclasses import dataclass

import numpy as np

from . import combs, devices
from .channel import Channel, Parameter, Wave
from .devices import Z0, Complex, Real
from .error_boxes import PORTS, SignalPath
from .harmonic_balance import Spectrum, driven, emitted
from .nonlinear import Amplifier, Diode
from .physics import Bench

_DEFAULT_PATH = SignalPath()
_IN_TUNE = 0.5  # Hz
_RESTART_STEP = 0.4  # radians of the drive, from one point to the next


@dataclass(frozen=True)
class Generator:
    """An external generator that feeds a `port` ahead of its couplers, at a `frequency` in Hz and a level in `dbm`."""

    port: int
    frequency: float
    dbm: float


class Nvna:
    """Adds two combs, an amplifier, a diode and an external generator to a bench.

    The `bench` gains the devices "amplifier", "diode", "comb", "idle comb" (with the drive of both combs taken off) and
    "comb input" (which then drives the standard comb in place of the 10 MHz).

    Attributes
    ----------
    amplifier : Amplifier
        Its figures can be changed.
    generator : Generator or None
        The external generator, while it is on.
    reference_receiver : str
        The receiver that the reference comb feeds. Only a channel that reads it by itself sees the comb.
    standard_dbm, reference_dbm : float or None
        The level of each comb's lines, in place of its strong default. A U9391C may have -80 dBm, and a U9391F -95 dBm.
    jitter : float
        How far the drive's timing scatters against the combs from point to point, in seconds (RMS).
    crosstalk : float or None
        How much of what the other receivers get reaches that of the reference comb, in dB, such as -130.
    reference_on : bool
        False is the fault of a reference comb without supply.
    restarts : {"", "random", "repeatable"}
        The fault of a drive that starts again at each point of a sweep.
    slip : float
        The fault of a drive that lies this many Hz off the combs' grid.
    second_lo : bool
        The fault of ports 3 and 4 having another LO than ports 1 and 2.
    strips_phase : bool
        The fault of a single receiver's trace having no phase.
    receiver_compression : float or None
        The fault of test receivers that compress by 0.1 dB at this many dBm.
    reference_compression : float or None
        The same of the ports' reference receivers, a1 and so on.
    receiver_distortion : float or None
        The fault of test receivers that make a second harmonic of this many dBc.
    highest_received : float
        The highest level in dBm that a test receiver has had from these devices. A PNA-X is damaged at +15 dBm.
    """

    def __init__(self, bench: Bench):
        self.bench = bench
        self.amplifier = Amplifier()
        self.generator: Generator | None = None
        self.reference_receiver = "b4"
        self.standard_dbm: float | None = None
        self.reference_dbm: float | None = None
        self.jitter = 0.0
        self.crosstalk: float | None = None
        self.reference_on = True
        self.restarts = ""
        self.slip = 0.0
        self.second_lo = False
        self.strips_phase = False
        self.receiver_compression: float | None = None
        self.reference_compression: float | None = None
        self.receiver_distortion: float | None = None
        self.highest_received = -np.inf
        self._last_drive: Spectrum | None = None
        bench.catalogue |= {
            "amplifier": (2, self.amplifier),
            "diode": (2, Diode()),
            "comb": (1, combs.STANDARD),
            "idle comb": (1, combs.idle_standard),
            "comb input": (1, combs.standard_input),
        }

    def true_waves(
        self, fundamental: float, dbm: float, drive: int = 1, path: SignalPath = _DEFAULT_PATH
    ) -> tuple[Complex, Complex]:
        """Return the true waves at the reference planes, with time counted from a peak of the driving wave.

        Parameters
        ----------
        fundamental : float
            In Hz.
        dbm : float
            The source's level.
        drive : int
            The driving port.
        path : SignalPath
            The channel's hardware settings.

        Returns
        -------
        a, b : ndarray, shape (harmonic, port)
            RMS, in √W, for all four ports.
        """
        spectrum = driven(self.bench, fundamental, drive, dbm, path, self.standard_dbm)
        order = np.arange(1, len(spectrum.frequency) + 1)[:, None]
        shift = np.exp(-1j * order * np.angle(spectrum.a[0, drive - 1]))
        return spectrum.a * shift, spectrum.b * shift

    def true_waveforms(
        self, time: Real, fundamental: float, dbm: float, harmonics: int, drive: int = 1
    ) -> tuple[Real, Real]:
        """Return the true voltage and current, in V and A and shaped (time, port), without DC.

        Parameters
        ----------
        time : ndarray, shape (times,)
            In seconds, from a peak of the driving wave.
        fundamental, dbm, drive
            As for `true_waves`.
        harmonics : int
            How many are summed, the fundamental included.
        """
        a, b = (waves[:harmonics] for waves in self.true_waves(fundamental, dbm, drive))
        phasors = np.sqrt(2) * np.exp(2j * np.pi * time[:, None] * fundamental * np.arange(1, harmonics + 1))
        return (phasors @ (a + b)).real * np.sqrt(Z0), (phasors @ (a - b)).real / np.sqrt(Z0)

    def supply(self, is_driven: bool) -> tuple[float, float]:
        """Return the amplifier's DC volts and amperes, under the last sweep's drive if it still `is_driven`."""
        amps = self.amplifier.idle_amps
        for ports, device in self.bench.connected.items():
            if device is self.amplifier and is_driven and self._last_drive:
                amps = self.amplifier.supply_amps(self._last_drive.frequency, self._last_drive.a[:, ports[0] - 1])
        return self.amplifier.supply_volts, amps

    def is_needed(self, channel: Channel) -> bool:
        """Tell whether a sweep of `channel` takes more than the linear physics of the bench."""
        has_harmonics = any(
            isinstance(device, Amplifier | Diode | combs.Comb) for device in self.bench.connected.values()
        )
        is_set_up = bool(self.generator or channel.fixed_sources()) or self._reads_reference(channel)
        compresses = self.receiver_compression is not None or self.reference_compression is not None
        return has_harmonics or is_set_up or compresses

    def sweep(self, channel: Channel, drive: int, dbm: Real) -> tuple[Complex, Complex]:
        """Return what `Bench.sweep` does, for a `channel` whose port `drive` has the level `dbm` at each point."""
        frequency = channel.frequency()
        path = channel.signal_path()
        fixed = channel.fixed_sources().get(drive)
        sources = frequency if fixed is None else np.full(len(frequency), fixed)
        phases = self._drive_phases(channel)
        if self.jitter:
            hertz = self.generator.frequency if self.generator else sources
            phases = phases + 2 * np.pi * hertz * self.bench.random.normal(0, self.jitter, len(phases))
        readings = np.zeros((2, len(frequency), PORTS), dtype=complex)
        spectra: dict[tuple[float, float], list[Spectrum]] = {}
        for point, tone in enumerate(zip(sources.tolist(), dbm.tolist(), strict=True)):
            if tone not in spectra:
                spectra[tone] = self._drives(tone[0], drive, tone[1], path)
            readings[:, point] = _tuned(spectra[tone], frequency[point], phases[point])
            for wave in channel.receivers_at_source(drive):
                at = ("ab".index(wave.kind), wave.port - 1)
                readings[at[0], point, at[1]] = _tuned(spectra[tone], tone[0], phases[point])[at]
        if self.crosstalk is not None and self._reads_reference(channel):
            side, port = self._reference_place()
            readings[side, :, port] += 10 ** (self.crosstalk / 20) * readings.sum(axis=(0, 2))
        readings += self._comb_readings(channel)
        return self._received(readings, channel.bandwidths())

    def _drives(self, frequency: float, port: int, dbm: float, path: SignalPath) -> list[Spectrum]:
        """The analyser's source and the generator. Each is solved by itself, so they do not mix."""
        spectra = [driven(self.bench, frequency, port, dbm, path, self.standard_dbm)]
        if self.generator:
            generator = self.generator
            spectra.append(
                driven(self.bench, generator.frequency, generator.port, generator.dbm, path, self.standard_dbm)
            )
        self._last_drive = spectra[-1]
        if self.receiver_distortion is not None:
            test = spectra[-1].readings[1]
            test[1:2] += 10 ** (self.receiver_distortion / 20) * test[0] * np.exp(1j * np.angle(test[0]))
        return spectra

    def _drive_phases(self, channel: Channel) -> Real:
        """The drive's phase against the combs at each point. Every sweep finds it somewhere else."""
        bandwidths = channel.bandwidths()
        phases = self.bench.random.uniform(0, 2 * np.pi) + 2 * np.pi * self.slip * np.cumsum(1.1 / bandwidths)
        if self.restarts == "random":
            phases += self.bench.random.uniform(0, 2 * np.pi, len(phases))
        if self.restarts == "repeatable":
            phases += _RESTART_STEP * np.arange(len(phases))
        return phases

    def _reference_place(self) -> tuple[int, int]:
        """Where the reference comb's receiver is in the readings: a or b, and the port, both from 0."""
        return "ab".index(self.reference_receiver[0]), int(self.reference_receiver[1]) - 1

    def _reads_reference(self, channel: Channel) -> bool:
        kind, port = self.reference_receiver[0], int(self.reference_receiver[1])
        parameters: list[Parameter] = [trace.parameter for trace in channel.traces.values()]
        alone = [parameter.numerator for parameter in parameters if parameter.denominator is None]
        return any(wave == Wave(kind, port, wave.drive) and wave.drive != port for wave in alone)

    def _comb_readings(self, channel: Channel) -> Complex:
        """What the combs add to the receivers while 10 MHz drives them, shaped (2, points, port)."""
        frequency = channel.frequency()
        readings = np.zeros((2, len(frequency), PORTS), dtype=complex)
        on_bench = list(self.bench.connected.values())
        if combs.idle_standard in on_bench:
            return readings
        on_grid = np.abs(frequency - np.rint(frequency / combs.RATE) * combs.RATE) < _IN_TUNE
        if combs.standard_input not in on_bench:
            lines = combs.STANDARD.lines(frequency, self.standard_dbm) * on_grid
            readings += emitted(self.bench, frequency, lines, channel.signal_path()).readings
        if self.reference_on and self._reads_reference(channel):
            side, port = self._reference_place()
            cable = devices.delayed(frequency, 1.3e-9)
            readings[side, :, port] += combs.REFERENCE.lines(frequency, self.reference_dbm) * cable * on_grid
        return readings

    def _received(self, readings: Complex, ifbw: Real) -> tuple[Complex, Complex]:
        """Add what the receivers do: compression, noise, and a phase of the LO that is new at each point."""
        milliwatts = 1e3 * np.abs(readings) ** 2
        self.highest_received = max(self.highest_received, 10 * np.log10(milliwatts[1].max() + 1e-30))
        for side, dbm in enumerate((self.reference_compression, self.receiver_compression)):
            if dbm is not None:
                readings[side] /= 1 + 0.0116 * milliwatts[side] / 10 ** (dbm / 10)
        if self.bench.noise:
            readings += self.bench.scatter(readings.shape) * (self.bench.noise * 0.01 * np.sqrt(ifbw / 1e3))[:, None]
        first, second = np.exp(2j * np.pi * self.bench.random.uniform(size=(2, len(ifbw), 1)))
        readings[..., :2] *= first
        readings[..., 2:] *= second if self.second_lo else first
        return readings[0], readings[1]


def _tuned(spectra: list[Spectrum], frequency: float, phase: float) -> Complex:
    """What the receivers read at one frequency while the drive has this phase, shaped (2, port)."""
    total = np.zeros((2, PORTS), dtype=complex)
    for spectrum in spectra:
        for index in np.flatnonzero(np.abs(spectrum.frequency - frequency) < _IN_TUNE):
            total += spectrum.readings[:, index] * np.exp(1j * (index + 1) * phase)
    return total
