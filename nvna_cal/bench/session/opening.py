"""Opening a session, with a calibration's settings or with others."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ...arguments import require_flags, require_whole
from ...calibration.calibration import Calibration
from ...calibration.correct.device import Ports, choose_ports
from ...core.waves import Waves
from ...errors import InputError, collecting
from ...run.plan import DEFAULT_PORTS
from ...run.sweep import Sweep, SweepOptions
from ..analyser import Analyser, Progress, no_progress, require_analyser, require_ports
from ..capabilities import derive_sweep
from ..channel import OpenChannel, require_averages
from ..gate import Gate, Permit, require_same_analyser, switch_rf_off_first
from .measuring import Measuring, port_list
from .power import SessionPower


@contextmanager
def measuring(
    analyser: Analyser,
    cal: Calibration | None = None,
    *,
    ports: Ports = None,
    sweep: Sweep | None = None,
    channel: int | None = None,
    power: float | None = None,
    ifbw: float | None = None,
    averages: int = 1,
    drive: Ports = None,
    force: bool = False,
    leave_rf_off: bool = False,
) -> Iterator[Measuring]:
    """Open a private channel for many measurements. After the `with` block, the analyser is as it was.

    The attenuators and the RF path cannot be changed, because that would void the calibration. Unless a power is
    stated here, a warning or a refusal that concerns the usual power waits for the first sweep that would have it.

    Parameters
    ----------
    analyser : Analyser
        The analyser, from `connect`.
    cal : Calibration, optional
        Its frequencies, power and attenuators are used, but no more power than your channel sends. Without one,
        only raw waves can be taken.
    ports : int or sequence of int, optional
        The analyser ports. The default is those of `cal`, or else 1 and 2.
    sweep : Sweep, optional
        Without `cal`, the frequencies, power and IF bandwidth. The default is to copy them from `channel`.
    channel : int, optional
        Without `cal`, the analyser's channel to copy. The default is the active one.
    power : float, optional
        The most that a driving port sends, in dBm. The channel never has the calibration's power there, so give it
        here for a delicate device.
    ifbw : float, optional
        Another IF bandwidth, in Hz.
    averages : int
        How many sweeps each measurement averages, from 1 to 1000.
    drive : int or sequence of int, optional
        The only ports that send power. See `Measuring.measure`.
    force : bool
        Whether to accept an analyser with another serial number than the calibration's.
    leave_rf_off : bool
        Whether RF is switched off first, and stays off however the block ends, as an amplifier may need.

    Yields
    ------
    Measuring

    Raises
    ------
    InputError
        If the arguments do not fit each other or the analyser.
    InstrumentError
        If the analyser refuses a setting, or is in use.

    Examples
    --------
    >>> with nc.measuring(vna, cal) as m:
    ...     for name in ("first", "second"):
    ...         nc.write(m.measure(), f"{name}.s2p")
    """
    require_analyser(analyser)
    require_averages(averages)
    require_whole(channel=channel)
    require_flags(leave_rf_off=leave_rf_off)
    if cal is not None:
        _require_calibration(cal)
    default_ports = DEFAULT_PORTS if cal is None else cal.ports
    chosen = default_ports if ports is None else port_list(ports)
    levels = SweepOptions(power=power, ifbw=ifbw)
    if cal is not None:
        _require_fit(cal, chosen, sweep, channel)
        require_same_analyser(analyser, cal.origin, force)
    if leave_rf_off:
        switch_rf_off_first(analyser)
    with collecting("while-measuring") as warned:
        if cal is None:
            require_ports(analyser, chosen)
            stated = _stated(sweep, levels)
            derived = derive_sweep(analyser, chosen, stated, channel)
            gate = Gate.for_new(analyser, chosen, derived, stated if power is None else levels)
            levels = SweepOptions()
        else:
            gate = Gate.for_stored(analyser, chosen, cal.origin, force=force)
    drives = [port for port in port_list(chosen if drive is None else drive) if port in chosen]
    with ExitStack() as stack:

        def open_channel(permit: Permit) -> OpenChannel:
            opened = stack.enter_context(gate.open(permit))
            stack.callback(before_closing, opened)
            return opened

        def before_closing(opened: OpenChannel) -> None:
            if not session_power.leaves_rf_off:
                return
            if opened.can.rf:
                opened.can.rf.leave_off()
            else:
                opened.keep_rf_off()  # an older driver can switch it only while its channel is open

        session_power = SessionPower(gate, levels, drives, open_channel, warned)
        session_power.leaves_rf_off = leave_rf_off
        if power is None and sweep is None:
            session_power.open_ahead()
        else:
            session_power.set_usual()
        session = Measuring(analyser, session_power, cal, chosen, averages=averages, drive=drive)
        try:
            yield session
        finally:
            session.note_closed()
    if session_power.refusal:
        raise session_power.refusal


def _require_fit(cal: Calibration, ports: tuple[int, ...], sweep: Sweep | None, channel: int | None) -> None:
    if sweep is not None or channel is not None:
        raise InputError(
            "A calibration holds only for its own frequencies and attenuators, so leave the sweep and the channel "
            "out. For other levels, give power= or ifbw=."
        )
    for port in ports:
        choose_ports(cal.origin, 1, port)


def _stated(sweep: Sweep | None, levels: SweepOptions) -> Sweep | SweepOptions | None:
    """All that the user states. The driver needs it whole, because the attenuators that it chooses suit the power."""
    if sweep is None and levels.stated():
        return levels
    return levels.applied_to(sweep) if isinstance(sweep, Sweep) else sweep


def acquire(
    analyser: Analyser,
    cal: Calibration,
    port: Ports = None,
    *,
    averages: int = 1,
    force: bool = False,
    progress: Progress = no_progress,
    power: float | None = None,
    ifbw: float | None = None,
    drive: Ports = None,
) -> list[Waves]:
    """Take raw sweeps of one device with a calibration's settings. For several devices, `measuring` is much quicker.

    Parameters
    ----------
    analyser : Analyser
        The analyser, from `connect`.
    cal : Calibration
        Its frequencies, power and attenuators are used.
    port : int or sequence of int, optional
        The analyser ports that the device is on. The default is all that are calibrated.
    averages : int
        How many sweeps to take, from 1 to 1000.
    force : bool
        Whether to accept an analyser with another serial number than the calibration's.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    power, ifbw, drive
        As for `measuring`.

    Returns
    -------
    list of Waves
        One for each sweep, ready for `cal.correct`.

    Raises
    ------
    InputError, InstrumentError
        As `measuring` does.
    """
    _require_calibration(cal)
    ports = choose_ports(cal.origin, len(cal.ports), port)
    with measuring(
        analyser, cal, ports=ports, power=power, ifbw=ifbw, averages=averages, drive=drive, force=force
    ) as session:
        return session.sweeps(progress=progress)


def _require_calibration(cal: object) -> None:
    if not isinstance(cal, Calibration):
        raise InputError(
            f"This needs a Calibration, not a {type(cal).__name__}. Open a file with nvna_cal.load, and convert "
            "scikit-rf's with nvna_cal.from_skrf. Raw waves without one come from nvna_cal.measuring(vna, sweep=...)."
        )
