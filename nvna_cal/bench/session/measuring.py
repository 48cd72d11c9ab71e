"""`Measuring`: what a script can ask of an open session."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...arguments import require_flags, require_type
from ...calibration.calibration import Calibration
from ...calibration.correct.device import Ports, choose_ports
from ...calibration.correct.inputs import mean_of
from ...calibration.keeping import catch_up
from ...calibration.power_curve import PowerCurve
from ...core.absolute import Waveforms
from ...core.amplifier import Gain, Reference
from ...core.arrays import Real
from ...core.waves import Origin, Waves, without_idle_waves
from ...errors import InputError, InstrumentError, collecting, warn
from ...findings import Finding
from ...run.hardware import hardware_of
from ...run.history import now
from ...run.plan import checked_ports
from ...run.power import Ceiling, Limit
from ...run.power_sweep import RECEIVER_DAMAGE, PowerLimits, checked_levels, require_limit
from ...run.sweep import Sweep
from ...units import ports_named
from ..analyser import Analyser, Channel, Progress, no_progress
from ..channel import require_averages, shares_of
from ..gate import Permit, switch_rf_off_first
from ..harmonics.drive import require_generator_off
from ..harmonics.power_sweep import covered_harmonics, sweep_power
from ..harmonics.supplies import CurrentLimit, Dc, Supplies
from ..harmonics.sweeps import HarmonicResult, Rig, comb_of, harmonic_measuring
from ..harmonics.waveforms import measure_at_level
from .power import SessionPower

if TYPE_CHECKING:
    import skrf


class Measuring:
    """An open channel, as `measuring` yields it.

    The keywords of each method hold for that call alone. Whatever they leave out is as it was given to `measuring`,
    which also explains `averages` and `drive`. A script that opens a `channel` itself has stated its power.

    Attributes
    ----------
    analyser : Analyser
        The analyser.
    cal : Calibration or None
        The calibration that `measure` applies.
    ports : tuple of int
        The analyser ports that can be measured.
    findings : tuple of Finding
        What was found while the channel opened. It goes with every sweep that it concerns.
    """

    def __init__(
        self,
        analyser: Analyser,
        channel: Channel | SessionPower,
        cal: Calibration | None,
        ports: tuple[int, ...],
        *,
        averages: int = 1,
        drive: Ports = None,
    ):
        self.analyser = analyser
        self.cal = cal
        self.ports = ports
        self._averages = averages
        self._drive = drive
        self._power = channel if isinstance(channel, SessionPower) else SessionPower.of_script(analyser, channel, ports)
        self.findings = self._power.findings

    @property
    def channel(self) -> Channel:
        """The private channel."""
        return self._power.channel.driver

    @property
    def sweep(self) -> Sweep:
        """The usual settings, as the analyser took them. Assigning others states their power."""
        return self._power.usual_sweep

    @sweep.setter
    def sweep(self, sweep: Sweep) -> None:
        require_type("sweep", sweep, Sweep, "a nvna_cal.Sweep")
        self._power.make_usual(sweep)

    @property
    def frequency(self) -> Real:
        """The frequencies, in Hz."""
        return self.channel.frequency

    def prepare(self) -> None:
        """Set the usual power now, so that a warning or a refusal comes before a device is connected.

        Otherwise that waits for the first sweep at this power, since each call may state its own.

        Raises
        ------
        InputError, InstrumentError
            If that power is not known, or the analyser cannot send it.
        """
        self.require_open()
        self._power.set_usual()

    def measure(
        self,
        port: Ports = None,
        *,
        power: float | None = None,
        ifbw: float | None = None,
        averages: int | None = None,
        drive: Ports = None,
    ) -> "skrf.Network":
        """Sweep what is connected, and return its corrected S-parameters.

        Parameters
        ----------
        port : int or sequence of int, optional
            The analyser ports that the device is on, in the order of its own ports. The default is all.
        power : float, optional
            The most that each driving port sends, in dBm.
        ifbw : float, optional
            The IF bandwidth, in Hz.
        averages : int, optional
            How many sweeps are averaged, from 1 to 1000.
        drive : int or sequence of int, optional
            The only ports that send power, as for an amplifier that must not be driven backwards. The S-parameters
            that other ports would drive are then 0, and the mismatch of those ports stays in the rest.

        Returns
        -------
        skrf.Network

        Raises
        ------
        InputError
            If there is no calibration, or an argument does not fit it or the driver.
        InstrumentError
            If the analyser refuses a setting, or the sweep cannot be trusted.
        """
        if self.cal is None:
            raise InputError("There is no calibration. Pass one to nvna_cal.measuring, or take raw waves with acquire.")
        sweeps = self.sweeps(port, power=power, ifbw=ifbw, averages=averages, drive=drive)
        return self.cal.correct(sweeps)

    def acquire(
        self,
        port: Ports = None,
        *,
        power: float | None = None,
        ifbw: float | None = None,
        averages: int | None = None,
        drive: Ports = None,
        absolute: bool | None = None,
    ) -> Waves:
        """Sweep what is connected, and return the mean of the raw waves. It raises what `measure` does.

        Parameters
        ----------
        port, power, ifbw, averages, drive
            As for `measure`.
        absolute : bool, optional
            Whether the waves keep the receivers' level, or are ratios to the driving wave. The default is to keep it
            if the calibration has a power level.

        Returns
        -------
        Waves
            Shaped (points, ports, driving ports). They know their ports, so `cal.correct` needs no `port` for them.
        """
        return mean_of(self.sweeps(port, power=power, ifbw=ifbw, averages=averages, drive=drive, absolute=absolute))

    def sweeps(
        self,
        port: Ports = None,
        *,
        power: float | None = None,
        ifbw: float | None = None,
        averages: int | None = None,
        drive: Ports = None,
        absolute: bool | None = None,
        progress: Progress = no_progress,
    ) -> list[Waves]:
        """Do what `acquire` does, but return each sweep by itself, as `cal.uncertainty` needs them for the noise.

        Parameters
        ----------
        port, power, ifbw, averages, drive, absolute
            As for `acquire`.
        progress : callable, optional
            Called with the share of the work that is done, from 0 to 1.
        """
        self.require_open()
        count = self._averages if averages is None else averages
        require_averages(count)
        require_flags(absolute=absolute)
        if not callable(progress):
            raise InputError("progress takes a function, which is called with the share of the work that is done.")
        ports = self._chosen_ports(port)
        drives = _chosen_drives(self._drive if drive is None else drive, ports)
        if absolute is None:
            absolute = self.cal is not None and self.cal.level != "relative"
        with collecting("while-measuring") as warned:
            channel = self._power.set(self._power.permit(power, ifbw, drives or ports))
            plan = comb_of(self.cal)
            if plan and plan.sweep.external:
                require_generator_off(channel, plan)
            shares = shares_of(progress, count)
            return [self._stamped(self._sweep_once(ports, drives, absolute, share), warned) for share in shares]

    def waveforms(
        self,
        *,
        power: float | None = None,
        averages: int | None = None,
        drive: int | None = None,
        fundamental: float | None = None,
        dc: Dc = None,
        max_current: CurrentLimit = None,
        max_receiver: float | None = RECEIVER_DAMAGE,
    ) -> Waveforms:
        """Drive the device at a calibrated fundamental, and return the voltage and current at its ports.

        It needs a calibration with a comb at the bench. Lower levels come first, to test the receivers, and then the
        drive's phase is tested. RF is off afterwards.

        Parameters
        ----------
        power : float, optional
            The source's level, in dBm. An external generator is set by hand.
        averages : int, optional
            How many sweeps are averaged. Each is put on the drive's time origin first.
        drive : int, optional
            The driving port. The default is the first.
        fundamental : float, optional
            In Hz. It must be given if the calibration has several.
        dc, max_current, max_receiver : optional
            As for `power_sweep`. A limit that is reached is an InstrumentError, and RF then stays off.

        Returns
        -------
        Waveforms
            One period from a peak of the driving wave, with the DC of the supplies.

        Raises
        ------
        InputError
            If the calibration has no such comb, or an argument does not fit it.
        InstrumentError
            If the reference comb is gone, the drive does not keep its phase, or a sweep cannot be trusted.
        """
        return self.harmonics(
            power=power,
            averages=averages,
            drive=drive,
            fundamental=fundamental,
            dc=dc,
            max_current=max_current,
            max_receiver=max_receiver,
        ).waveforms()

    def harmonics(
        self,
        *,
        power: float | None = None,
        averages: int | None = None,
        drive: int | None = None,
        fundamental: float | None = None,
        dc: Dc = None,
        max_current: CurrentLimit = None,
        max_receiver: float | None = RECEIVER_DAMAGE,
    ) -> HarmonicResult:
        """Do what `waveforms` does, and raise what it raises, but return the harmonic waves.

        Parameters
        ----------
        power, averages, drive, fundamental, dc, max_current, max_receiver
            As for `waveforms`.
        """
        supplies = Supplies(dc, max_current)
        require_limit("receiver level", max_receiver)
        plan = comb_of(self.cal)
        if plan is None:
            raise InputError("Live waveforms need a calibration with combs. Make one with calibrate --fundamental.")
        sweep = plan.chosen_sweep(fundamental)
        drives = port_list(drive or self._drive or self.ports[0])
        if len(drives) > 1 or drives[0] not in self.ports:
            raise InputError(f"One of {ports_named(self.ports)} drives a harmonic sweep, not {ports_named(drives)}.")
        if sweep.external and drives[0] != sweep.drive:
            raise InputError(
                f"An external generator drives port {sweep.drive}, so port {drives[0]} cannot drive. "
                f"Name port {sweep.drive} first."
            )
        if sweep.external and power is not None:
            raise InputError(f"An external generator drives port {sweep.drive}. Set the level on it, and not here.")
        self.require_open()
        permit = self._power.permit(power, None, drives)
        if power is None and self._power.levels.power is None and permit.lowered and not sweep.external:
            raise InputError(f"{permit.lowered[0].message} Waveforms depend on the level, so none were measured.")
        level = permit.sweep.lowest_power(drives[0])
        calibrated = self.cal.origin.sweep if self.cal else None
        dbm = None if sweep.external else level
        count = self._averages if averages is None else averages
        require_averages(count)
        with collecting("while-measuring") as warned:
            channel = self._power.set(permit, is_harmonic=True)
        with harmonic_measuring(
            self._rig(warned), sweep.fundamental, sweep.harmonics, drive=drives[0], power=dbm
        ) as harmonics:
            if sweep.external and calibrated and level != calibrated.lowest_power(sweep.drive):
                warn(
                    f"The power of {level:g} dBm does not apply to the waveforms. The external generator sets their "
                    "level."
                )
            return measure_at_level(harmonics, channel, drives[0], dbm, count, supplies, max_receiver)

    def power_sweep(
        self,
        frequency: float,
        levels: Iterable[float],
        *,
        max_power: float,
        harmonics: int | None = None,
        dc: Dc = None,
        at_plane: bool = False,
        comb: bool = True,
        port: Ports = None,
        averages: int | None = None,
        max_compression: float | None = None,
        max_output: float | None = None,
        max_receiver: float | None = RECEIVER_DAMAGE,
        max_current: CurrentLimit = None,
        gain: Gain | None = None,
        compression_from: Reference | None = None,
    ) -> PowerCurve:
        """Drive an amplifier at rising levels, and return its gain, compression, harmonics and efficiency.

        It needs a calibration with a power level. The output's port never drives. However the sweep ends, RF is off,
        and stays off when the channel closes. A limit ends the sweep with a warning, and the result has the levels so
        far. After a fault or Ctrl-C they are the exception's attribute ``curve``, if there are any.

        Parameters
        ----------
        frequency : float
            The fundamental, in Hz.
        levels : iterable of float
            Rising levels in dBm, as the analyser shows them, so with any power offset.
        max_power : float
            The ceiling in dBm, on the same scale. The source is never above it.
        harmonics : int, optional
            How many frequencies are measured, the fundamental included. The default is as many as the calibration's
            combs have at this fundamental, or else 1.
        dc : dict of str to Supply or callable, or one of those, optional
            The supplies by name, such as "drain" and "gate". Each is read with RF off, and then at each level. A
            function returns (volts, amperes). One without a name is read only with RF on, and may return a list of
            such pairs, of which the input's comes first.
        at_plane : bool
            Whether the source is adjusted until each level is the incident power at the reference plane.
        comb : bool
            Whether the reference comb is used for waveforms, if the calibration has one at these harmonics.
        port : sequence of int, optional
            The analyser's ports at the input and at the output. The default is the session's two.
        averages : int, optional
            How many sweeps are averaged at each level.
        max_compression : float, optional
            Stop once the gain has fallen by this many dB.
        max_output, max_receiver : float, optional
            Stop before the output, or the uncorrected reading of a receiver, would exceed this many dBm.
        max_current : dict of str to float, or float, optional
            Stop once the supply of that name, or any, gives this many amperes.
        gain : {"power", "transducer"}, optional
            The gain whose compression counts. The default is the power gain, if the input takes power.
        compression_from : {"small-signal", "peak"} or float, optional
            What it counts from. A number is a level in dBm. The default is the small-signal gain, or else the peak.

        Returns
        -------
        PowerCurve

        Raises
        ------
        InputError
            Before any power is sent, if the levels, the calibration or the analyser do not allow this sweep.
        InstrumentError
            If no drive arrives, a level cannot be set or held, or a sweep cannot be trusted.

        Examples
        --------
        >>> curve = m.power_sweep(2e9, range(-30, 1), max_power=0, harmonics=5, dc=read_supply)
        >>> print(curve.p1db.output_dbm, curve.pae_percent.max())
        """
        self.require_open()
        self._power.leaves_rf_off = True  # an amplifier is connected, even if the sweep is declined
        if self._power.is_open:
            self._power.channel.harmonics().keep_rf_off()
        else:
            switch_rf_off_first(self.analyser)
        limits = PowerLimits(max_power, max_compression, max_output, max_receiver, gain, compression_from)
        supplies = Supplies(dc, max_current)
        setup = covered_harmonics(self.cal, frequency, harmonics)
        dbm = checked_levels(levels, limits)
        ports = self._input_first(port)
        with collecting("while-measuring") as warned:
            channel = self._power.set(self._power.permit(dbm[0], None, ports[:1]), is_harmonic=True)
        channel.ceiling = self._power.gate.stated_ceiling("the ceiling of the power sweep", max_power)
        if channel.can.adjust:
            with suppress(InstrumentError):  # the idle ports send nothing, and need not be able to go so low
                channel.adjust(channel.sweep)
        return sweep_power(
            self._rig(warned),
            setup,
            dbm,
            limits,
            ports=ports,
            at_plane=at_plane,
            comb=comb,
            supplies=supplies,
            averages=self._averages if averages is None else averages,
        )

    def rf_off(self) -> None:
        """Switch the source off until the next sweep, if the driver can."""
        if self._power.is_open:
            self._power.channel.rf_off()
        elif not self._power.has_ended:  # the user's own channels are still running
            switch_rf_off_first(self.analyser)

    def note_changed_channel(self) -> None:
        """Take note that the channel was set in another way, so that the next sweep sets what it needs."""
        self._power.channel.forget()

    def set_to(self, sweep: Sweep) -> None:
        """Give the channel the stimulus of `sweep`, whose power counts as stated. The next sweep sets its own again."""
        self._power.set(Permit(sweep, self.ports, Ceiling((Limit.of("the stated power", sweep, self.ports),))))

    def _stamped(self, waves: Waves, warned: Sequence[Finding]) -> Waves:
        """Raw `waves` with the time, the channel's hardware, and all that was `warned` of in taking them."""
        if self.cal is not None:
            catch_up(self.cal)  # whichever of its methods the script then corrects them with
        findings = tuple(dict.fromkeys([*self._power.findings, *warned]))
        origin = replace(waves.origin, taken=now(), hardware=hardware_of(self.channel.sweep), findings=findings)
        return replace(waves, origin=origin)

    def _rig(self, so_far: Sequence[Finding]) -> Rig:
        return Rig(
            self.analyser, self._power.channel, self.cal, lambda waves, warned: self._stamped(waves, [*so_far, *warned])
        )

    def note_closed(self) -> None:
        """Take note that the `with` block has ended, and with it the channel."""
        self._power.has_ended = True

    def require_open(self) -> None:
        """Raise an InputError if the `with` block has ended."""
        self._power.require_not_ended()

    def _chosen_ports(self, port: Ports) -> tuple[int, ...]:
        ports = self.ports if port is None else port_list(port)
        if self.cal is not None:
            choose_ports(self.cal.origin, len(ports), ports)
        if not set(ports) <= set(self.ports):
            raise InputError(f"The channel was opened for {ports_named(self.ports)}, not {ports_named(ports)}.")
        return ports

    def _input_first(self, port: Ports) -> tuple[int, ...]:
        """An amplifier's ports. If the session lets only some ports drive, its input is one of those."""
        ports = self._chosen_ports(port)
        drives = ports if self._drive is None else port_list(self._drive)
        if port is None and ports[0] not in drives:
            ports = ports[::-1]
        if ports[0] not in drives:
            raise InputError(f"Only {ports_named(drives)} may drive in this session, so port {ports[0]} is no input.")
        return ports

    def _sweep_once(self, ports: tuple[int, ...], drives: tuple[int, ...], absolute: bool, progress: Progress) -> Waves:
        waves = self._power.channel.waves(ports, drives, absolute=absolute, progress=progress)
        if not (drives or self.analyser.measures_switch_terms):
            waves = without_idle_waves(waves)
        origin = Origin(ports, self.analyser.identity, drives=drives, settings=str(self.channel.sweep))
        return replace(waves, origin=origin)


def port_list(ports: int | Sequence[int]) -> tuple[int, ...]:
    """Check one or several `ports`, and keep their order, which is that of the device's own ports."""
    listed = tuple(ports) if isinstance(ports, list | tuple | range | np.ndarray) else (ports,)
    checked_ports(listed)
    return tuple(map(int, listed))


def _chosen_drives(drive: Ports, ports: tuple[int, ...]) -> tuple[int, ...]:
    """The ports that drive, or nothing if all do."""
    drives = ports if drive is None else port_list(drive)
    if not set(drives) <= set(ports):
        raise InputError(f"Only {ports_named(ports)} can drive in this measurement, not {ports_named(drives)}.")
    if set(drives) == set(ports):
        return ()
    return tuple(port for port in ports if port in drives)
