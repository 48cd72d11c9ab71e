"""What a calibration does with waves: correcting them, and giving them a level and a phase."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from ..arguments import require_flags
from ..core.absolute import Power, Waveforms
from ..core.waves import Waves
from ..errors import InputError
from ..findings import worst_first
from ..run.imported import Imported
from ..run.readings import PhaseReading, PowerReading
from . import absolute, correction
from .delivery import delivering
from .device import Ports
from .inputs import mean_of
from .terms import Terms

if TYPE_CHECKING:
    import skrf


class WaveMethods(Terms):
    """The methods of `Calibration` that give waves, power and waveforms."""

    def correct_waves(self, waves: Waves | Sequence[Waves], port: Ports = None) -> Waves:
        """Move raw waves to the reference planes: (a, b)ᵀ = [[α, β], [γ, δ]]·(am, bm)ᵀ at each port.

        Parameters
        ----------
        waves : Waves or list of Waves
            With every port driving, or some. Repeated sweeps are turned to the first one's phase, and averaged.
        port : int or sequence of int, optional
            As for `correct`.

        Returns
        -------
        Waves
            RMS waves. They are in √W only if `level` is not "relative". Their `origin.notes` name the
            calibration, and their `origin.findings` hold its warnings and their own.

        Raises
        ------
        InputError
            If they are not Waves, or do not fit the calibration's ports or frequencies.
        """
        return correction.corrected_waves(self, waves, port)

    def with_power(self, waves: Waves, absorbed_watts: ArrayLike, port: int = 1, *, incident: bool = False) -> Self:
        """Set the level of the waves from a power sensor at a reference plane: |α|² = P / (|a|² − |b|²).

        Parameters
        ----------
        waves : Waves
            The receivers' own waves, not ratios, while the sensor was connected.
        absorbed_watts : float, or real shaped (points,)
            The sensor's reading, in watts.
        port : int
            The analyser's port that the sensor was on.
        incident : bool
            The reading is the incident power, as it is from a sensor that applies its calibration factor.

        Returns
        -------
        Calibration
            One that can give `power`, on every port.

        Raises
        ------
        InputError
            If the waves are ratios, or the reading does not fit them.
        SolveError
            If what was connected reflects nearly everything, and so is no sensor.

        Examples
        --------
        >>> powered = cal.with_power(nvna_cal.read("sensor.w1p"), watts, port=1)
        """
        require_flags(incident=incident)
        reading = absolute.power_reading(self.origin, mean_of(waves), absorbed_watts, port, incident)
        return self._with_readings(waves, port, reading, self.origin.phase)

    def with_phase(
        self, waves: Waves, reference_phase_rad: ArrayLike, port: int = 1, reflection: "ArrayLike | skrf.Network" = 0.0
    ) -> Self:
        """Set the phase of the waves from a comb generator at a reference plane: arg α = φ − arg(b − Γ·a).

        Parameters
        ----------
        waves : Waves
            The receivers' own waves while the generator was connected, with one time origin for all harmonics.
        reference_phase_rad : real, shape (points,)
            The generator's certified phase φ at each harmonic, in radians.
        port : int
            The analyser's port that the generator was on.
        reflection : complex, complex shaped (points,), or skrf.Network
            The generator's own reflection, Γ.

        Returns
        -------
        Calibration
            One that can give `waveforms`, once it has a power reading too.

        Raises
        ------
        InputError
            If the waves are ratios or have no common time origin, or the table does not fit them.
        SolveError
            If the generator emits nothing at a harmonic.
        """
        reading = absolute.phase_reading(self.origin, mean_of(waves), reference_phase_rad, port, reflection)
        if self.run and self.run.plan.comb:
            raise InputError("This calibration has its phase from the combs at the bench. Use one without them.")
        return self._with_readings(waves, port, self.origin.power, reading)

    def _with_readings(self, waves: Waves, port: int, power: PowerReading | None, phase: PhaseReading | None) -> Self:
        origin = self.origin
        if isinstance(origin, Imported):
            origin = replace(origin, power=power, phase=phase)
        else:
            origin = replace(origin, readings=replace(origin.readings, power=power, phase=phase))
        absolute.check_readings(origin, self.model)
        with delivering(self) as delivery:
            delivery.admit(waves, port)
            findings = delivery.deliver(mean_of(waves)).origin.findings
        return replace(self._with_origin(origin), findings=worst_first([*self.findings, *findings]))

    def power(self, waves: Waves | Sequence[Waves], port: Ports = None) -> Power:
        """Find the incident, reflected and delivered power at the reference planes.

        Parameters
        ----------
        waves : Waves or list of Waves
            The receivers' own waves. The powers of repeated sweeps are averaged.
        port : int or sequence of int, optional
            As for `correct`.

        Returns
        -------
        Power
            In watts.

        Raises
        ------
        InputError
            If the calibration is relative, or the waves are ratios.

        Examples
        --------
        >>> watts_into_port_1 = cal.power(waves).delivered[:, 0, 0]
        """
        return correction.power_of(self, waves, port)

    def waveforms(self, waves: Waves, port: Ports = None, *, drive: int | None = None) -> Waveforms:
        """Find the voltage and the current at the reference planes over one period.

        Parameters
        ----------
        waves : Waves
            The receivers' own waves at a fundamental and its harmonics, with ``coherent=True``.
        port : int or sequence of int, optional
            As for `correct`.
        drive : int, optional
            The driving port, for waves that hold a sweep from each. The default is the first.

        Returns
        -------
        Waveforms
            In volts and amperes, without DC.

        Raises
        ------
        InputError
            If `level` is not "absolute", or the waves are not such harmonics.
        """
        return correction.waveforms_of(self, waves, port, drive)
