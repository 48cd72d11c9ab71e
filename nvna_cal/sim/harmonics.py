"""A bench with a harmonic receiver, a comb generator and a nonlinear amplifier. It gives arrays, not SCPI."""

import numpy as np

from . import devices
from .devices import Z0, Complex, Real, delayed
from .physics import Attenuators, Bench


class HarmonicBench:
    """Each measuring method returns raw (a, b), shaped (harmonic, receiver port, driving port)."""

    def __init__(self, fundamental: float = 2e9, harmonics: int = 5, *, seed: int = 0, noise: float = 0.0):
        self.frequency: Real = fundamental * np.arange(1.0, harmonics + 1)
        self._bench = Bench(seed, noise)
        self._boxes = self._bench.boxes(self.frequency, Attenuators())
        self.comb_phase: Real = 0.3 * np.arange(1.0, harmonics + 1) ** 2 % (2 * np.pi)
        self.comb_reflection: Complex = 0.2 * delayed(self.frequency, 90e-12)
        self._into, self._out_of = self._drive_amplifier()

    def _swept(self, name: str, *ports: int) -> tuple[Complex, Complex]:
        self._bench.connect(name, *ports)
        level = np.ones_like(self.frequency)
        sweeps = [self._bench.sweep(self.frequency, port, -10 * level, 1e3 * level, Attenuators()) for port in ports]
        a, b = np.array(sweeps).transpose(1, 2, 3, 0)[:, :, [port - 1 for port in ports]]
        return a, b

    def reflect(self, name: str, port: int) -> tuple[Complex, Complex]:
        """The short, open or load of an 85056A."""
        return self._swept(name, port)

    def thru(self) -> tuple[Complex, Complex]:
        return self._swept("adapter", 1, 2)

    def sensor(self, port: int = 1) -> tuple[Complex, Complex, Real]:
        """Also the watts that the mismatched sensor absorbs."""
        a, b = self._swept("sensor", port)
        incident = self._bench.incident_watts(self.frequency, port, np.full(len(a), -10.0), Attenuators())[:, port - 1]
        return a, b, incident * (1 - np.abs(devices.sensor(self.frequency)[:, 0, 0]) ** 2)

    def _seen(self, port: int) -> Complex:
        """The reflection that a device sees when it looks into a port."""
        box, at = self._boxes, port - 1
        behind = box.termination[:, at] / (1 - box.termination[:, at] * box.directivity[:, at])
        return box.match[:, at] + box.outward[:, at] * box.inward[:, at] * behind

    def _received(self, ports: list[int], into: Complex, out_of: Complex) -> tuple[Complex, Complex]:
        box, at = self._boxes, [port - 1 for port in ports]
        reference = (into - box.match[:, at] * out_of) / box.outward[:, at]
        readings = np.array([reference, box.directivity[:, at] * reference + box.inward[:, at] * out_of])
        scatter = self._bench.random.standard_normal((*readings.shape, 2)).view(complex)[..., 0]
        a, b = (readings + scatter * self._bench.noise * 0.01)[..., None]
        return a, b

    def comb(self, port: int = 1) -> tuple[Complex, Complex]:
        out_of = 0.01 * np.exp(1j * self.comb_phase) / (1 - self.comb_reflection * self._seen(port))
        return self._received([port], (self._seen(port) * out_of)[:, None], out_of[:, None])

    def _drive_amplifier(self) -> tuple[Complex, Complex]:
        """A compressing stage, driven at the fundamental, with both of its ports mismatched."""
        count, s11, s22 = (
            len(self.frequency),
            0.25 * delayed(self.frequency, 30e-12),
            0.3 * delayed(self.frequency, 45e-12),
        )
        a1 = np.zeros(count, dtype=complex)
        a1[0] = 0.03
        drive = np.sqrt(2) * 0.03 * np.cos(2 * np.pi * np.arange(1024) / 1024)
        made = np.fft.rfft(-0.25 * np.tanh(40 * drive + 0.5))[1 : count + 1] * np.sqrt(2) / 1024
        b2 = made * delayed(self.frequency, 25e-12) / (1 - s22 * self._seen(2))
        return np.stack([a1, self._seen(2) * b2], axis=1), np.stack([s11 * a1, b2], axis=1)

    def amplifier(self) -> tuple[Complex, Complex]:
        return self._received([1, 2], self._into, self._out_of)

    def true_waveforms(self, time: Real) -> tuple[Real, Real]:
        """The amplifier's voltage and current, shaped (time, port)."""
        turning = np.sqrt(2) * np.exp(2j * np.pi * time[:, None] * self.frequency)
        return (turning @ (self._into + self._out_of)).real * np.sqrt(Z0), (
            turning @ (self._into - self._out_of)
        ).real / np.sqrt(Z0)

    def true_delivered_watts(self) -> Real:
        """Into the amplifier, shaped (harmonic, port)."""
        watts: Real = np.abs(self._into) ** 2 - np.abs(self._out_of) ** 2
        return watts
