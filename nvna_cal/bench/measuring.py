"""Opening a private channel for measurements, with a calibration's settings or with others."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from ..arguments import require_whole
from ..calibration.calibration import Calibration
from ..calibration.correct.device import Ports, choose_ports
from ..core.waves import Waves
from ..errors import InputError, collecting
from ..run.plan import DEFAULT_PORTS
from ..run.sweep import Sweep
from ..run.sweep_options import SweepOptions
from .analyser import Analyser, Channel, Progress, no_progress
from .deriving import derive_sweep
from .measure import channel_for, require_analyser, require_averages, require_ports
from .session import Measuring, port_list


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
) -> Iterator[Measuring]:
    """Open a private channel for many measurements. After the `with` block, the analyser is as it was.

    The attenuators and the RF path cannot be changed, because that would void the calibration.

    Parameters
    ----------
    analyser : Analyser
        The analyser, from `connect`.
    cal : Calibration, optional
        Its frequencies, power and attenuators are used. Without one, only raw waves can be taken.
    ports : int or sequence of int, optional
        The analyser ports. The default is those of `cal`, or else 1 and 2.
    sweep : Sweep, optional
        Without `cal`, the frequencies, power and IF bandwidth. The default is to copy them from `channel`.
    channel : int, optional
        Without `cal`, the analyser's channel to copy. The default is the active one.
    power : float, optional
        Another power, in dBm. The channel never has the calibration's then, so give it here for a delicate device.
    ifbw : float, optional
        Another IF bandwidth, in Hz.
    averages : int
        How many sweeps each measurement averages, from 1 to 1000.
    drive : int or sequence of int, optional
        The only ports that send power. See `Measuring.measure`.
    force : bool
        Whether to accept an analyser with another serial number than the calibration's.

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
    if cal is not None:
        _require_calibration(cal)
    default_ports = DEFAULT_PORTS if cal is None else cal.ports
    chosen = default_ports if ports is None else port_list(ports)
    levels = SweepOptions(power=power, ifbw=ifbw)
    with ExitStack() as stack:
        with collecting("while-measuring") as warned:
            opened = stack.enter_context(_opening(analyser, cal, chosen, sweep, channel, levels, force))
        session = Measuring(analyser, opened, cal, chosen, averages=averages, drive=drive, findings=warned)
        try:
            yield session
        finally:
            session.note_closed()


def _opening(
    analyser: Analyser,
    cal: Calibration | None,
    ports: tuple[int, ...],
    sweep: Sweep | None,
    channel: int | None,
    levels: SweepOptions,
    force: bool,
) -> AbstractContextManager[Channel]:
    if cal is None:
        require_ports(analyser, ports)
        return analyser.open_channel(derive_sweep(analyser, ports, _stated(sweep, levels), channel), ports)
    if sweep is not None or channel is not None:
        raise InputError(
            "A calibration holds only for its own frequencies and attenuators, so leave the sweep and the channel "
            "out. For other levels, give power= or ifbw=."
        )
    for port in ports:
        choose_ports(cal.origin, 1, port)
    return channel_for(analyser, cal.origin, ports, levels=levels, force=force)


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
    with measuring(analyser, cal, ports=ports, power=power, ifbw=ifbw, averages=averages, force=force) as session:
        return session.sweeps(drive=drive, progress=progress)


def _require_calibration(cal: object) -> None:
    if not isinstance(cal, Calibration):
        raise InputError(
            f"This needs a Calibration, not a {type(cal).__name__}. Open a file with nvna_cal.load, and convert "
            "scikit-rf's with nvna_cal.from_skrf. Raw waves without one come from nvna_cal.measuring(vna, sweep=...)."
        )
