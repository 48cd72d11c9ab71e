"""The way from the receivers' readings to a trace: waves, ratios and error correction."""

import numpy as np

from ..channel import Parameter, Wave
from ..correction import Correction, apply_terms, corrected_ports
from ..devices import Complex
from .state import ChannelT
from .sweeping import Sweeping

NOT_A_NUMBER = 9.91e37  # as SCPI writes it

_INVALID = 1e-10  # a trace of a receiver that cannot be read shows -200 dB


class DataFlow(Sweeping[ChannelT]):
    """Computes traces from a channel's last sweep.

    A `stage` is a vendor's name for a point in its data flow, such as R&S's "UCD". A vendor with only one uses "".
    """

    before_first_sweep = 0.0  # both parts of every value, until there is data

    def receivers(self, channel: ChannelT, drive: int, stage: str) -> tuple[Complex, Complex]:
        """Return the waves at one stage of the data flow.

        `a`, `b`: shaped (points, port). The reference and test receivers' waves, in √W.
        """
        return channel.data[drive]

    def _wave(self, channel: ChannelT, wave: Wave, stage: str) -> Complex:
        a, b = self.receivers(channel, wave.drive, stage)
        readings = a if wave.kind == "a" else b
        return readings[:, wave.port - 1]

    def raw_matrix(self, channel: ChannelT, ports: list[int], stage: str, kind: str) -> Complex:
        """Return each port's wave over the driving port's reference wave.

        `channel`: a channel that has been swept from all of `ports`.
        `ports`: the ports, in the order of the rows and columns.
        The result is shaped (points, receiver, driver).
        """
        columns = []
        for drive in ports:
            reference = self._wave(channel, Wave("a", drive, drive), stage)
            columns.append([self._wave(channel, Wave(kind, port, drive), stage) / reference for port in ports])
        return np.array(columns).transpose(2, 1, 0)

    def terms_input(self, channel: ChannelT, ports: list[int]) -> Complex:
        """Return the ratios among `ports` on which the error terms of `channel` act, shaped as by `raw_matrix`."""
        return self.raw_matrix(channel, ports, "", "b")

    def trace_data(self, channel: ChannelT, parameter: Parameter, stage: str, wave_unit: float) -> Complex:
        """Return a trace's complex values. A free-running channel takes a fresh sweep first.

        `wave_unit`: the factor from √W to the unit in which the vendor gives a single receiver's wave.
        The result is shaped (points,). With `NOT_A_NUMBER` where a value is missing.
        """
        if self.free_running(channel):
            self.measure(channel)
        if not channel.has_data():
            return np.full(len(channel.frequency()), self.before_first_sweep * (1 + 1j))
        with np.errstate(all="ignore"):
            values = self._corrected(channel, parameter)
            if values is None:
                values = self._uncorrected(channel, parameter, stage, wave_unit)
        if self.single_precision:
            values = values.astype(np.complex64).astype(complex)
        return np.where(np.isfinite(values), values, NOT_A_NUMBER * (1 + 1j))

    def applied_correction(self, channel: ChannelT) -> Correction | None:
        """Return the terms that act in `channel`, at its frequencies, or None if they are off or do not fit."""
        correction = channel.correction
        if correction and channel.correcting and np.array_equal(correction.frequency, channel.frequency()):
            return correction
        return None

    def _corrected(self, channel: ChannelT, parameter: Parameter) -> Complex | None:
        """None unless a correction applies, and covers this parameter."""
        correction = self.applied_correction(channel) if parameter.is_s_parameter else None
        if correction is None:
            return None
        receiver, source = parameter.numerator.port, parameter.numerator.drive
        ports = corrected_ports(correction, receiver, source)
        if not ports:
            return None
        s = apply_terms(correction, ports, self.terms_input(channel, ports))
        return s[:, ports.index(receiver), ports.index(source)]

    def _uncorrected(self, channel: ChannelT, parameter: Parameter, stage: str, wave_unit: float) -> Complex:
        numerator = self._wave(channel, parameter.numerator, stage)
        waves = filter(None, (parameter.numerator, parameter.denominator))
        if self.capabilities.shares_reference and any(wave.kind == "a" and wave.port != wave.drive for wave in waves):
            return np.full_like(numerator, _INVALID)
        if parameter.denominator is None and self.nvna.strips_phase:
            numerator = np.abs(numerator) + 0j
        if parameter.denominator is None:
            return numerator / (1 / wave_unit)
        return numerator / self._wave(channel, parameter.denominator, stage)
