"""A power sweep in an open session: what is declined before it, and its result. RF is off after it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.correct.absolute import HOW_TO_GET_POWER
from ..calibration.correct.delivery import Delivery, delivering
from ..calibration.power_curve import PowerCurve
from ..checks.power_sweep import coarse_levels, compressed_receivers, doubtful_supplies
from ..core import grid
from ..core.amplifier import INPUT, OUTPUT
from ..errors import InputError, InstrumentError, warn_of
from ..findings import Finding
from ..run.harmonics import HarmonicSweep
from ..run.power_sweep import PowerLimits
from ..units import ports_named
from .channel import require_averages
from .harmonics import Rig, comb_of, harmonic_measuring
from .power_ramp import Point, PowerRamp, ReadSupply, response_of
from .steps.combs import require_generator_off


def covered_harmonics(cal: Calibration | None, frequency: float, harmonics: int | None) -> HarmonicSweep:
    """Return the frequencies of a power sweep, or raise an InputError if `cal` has no power level at one of them.

    Without a number of `harmonics`, it has as many as the calibration's combs at this fundamental, or 1.
    """
    if cal is None or cal.origin.power is None:
        raise InputError(f"A power sweep needs a calibration with a power level. {HOW_TO_GET_POWER}")
    setup = HarmonicSweep(frequency, 1 if harmonics is None else harmonics)
    plan = comb_of(cal)
    if harmonics is None and plan and grid.same_grid(setup.frequency, plan.sweep.frequency[:1]):
        setup = replace(setup, harmonics=plan.sweep.harmonics)
    for order, hz in enumerate(setup.frequency, start=1):
        wanted = "the fundamental" if order == 1 else f"harmonic {order}"
        grid.require_inside(cal.frequency, np.array([hz]), f"For {wanted}: the calibration")
        grid.require_inside(cal.origin.power.waves.frequency, np.array([hz]), f"For {wanted}: the power calibration")
    return setup


def require_two_ports(ports: Sequence[int]) -> None:
    """Raise an InputError unless `ports` are two, for an amplifier's input and output."""
    if len(ports) != 2:
        raise InputError(
            f"A power sweep needs two calibrated ports, not {ports_named(ports)}. Name the amplifier's input and then "
            "its output, as in --port 1,2 or port=(1, 2)."
        )


def sweep_power(
    rig: Rig,
    setup: HarmonicSweep,
    levels: Sequence[float],
    limits: PowerLimits,
    *,
    ports: tuple[int, ...],
    at_plane: bool,
    comb: bool,
    dc: ReadSupply | None,
    averages: int,
) -> PowerCurve:
    """Do the work of `Measuring.power_sweep`, which explains the arguments, for a `setup` from `covered_harmonics`."""
    cal, channel = rig.cal, rig.channel
    assert cal is not None
    require_two_ports(ports)
    require_averages(averages)
    if dc is not None and not callable(dc):
        raise InputError(f"dc is a function that returns (volts, amperes), not {dc!r}. Pass it without calling it.")
    if dc is None and limits.max_current is not None:
        raise InputError("A limit on the current needs a function that reads the supply. Pass it as dc.")
    with delivering(cal) as delivery:
        plan = comb_of(cal)
        if plan and plan.sweep.external and plan.sweep.drive in channel.ports:
            try:
                require_generator_off(channel, plan.sweep)
            finally:
                channel.keep_rf_off()  # listening took a sweep, which lifted this

        ramp = PowerRamp(ports, limits, at_plane, dc)
        try:
            with harmonic_measuring(
                rig, setup.fundamental, setup.harmonics, drive=ports[INPUT], power=levels[0], phase=comb
            ) as h:
                limit = ramp.run(levels, lambda source: h.measure(source, averages), h.test_drive)
                # The user's own channels may be above the ceiling, or drive the amplifier's output.
                channel.keep_rf_off()
            if not ramp.points:
                raise InstrumentError(f"No level was measured: {limit}. Start lower.")
            return _curve(delivery, cal, ramp.points, limit, shown=True)
        except BaseException as error:
            if ramp.points:
                cause = "it was interrupted" if isinstance(error, KeyboardInterrupt) else f"there was a fault ({error})"
                vars(error)["curve"] = _curve(delivery, cal, ramp.points, cause, shown=False)
            raise


def _curve(delivery: Delivery, cal: Calibration, points: Sequence[Point], cause: str, *, shown: bool) -> PowerCurve:
    """After a fault its findings are not `shown`, since a warning that is raised would hide the fault."""
    last = points[-1].reading
    curve = PowerCurve(
        **vars(response_of(points)),
        source_dbm=np.array([point.reading.source_dbm for point in points]),
        receiver_dbm=np.array([point.reading.receiver_dbm for point in points]),
        ports=last.ports,
        z0=cal.z0,
        has_phase=bool(last.result.waves.coherent),
        stopped=f"The sweep stopped after {points[-1].level:g} dBm: {cause}." if cause else "",
    )
    a, b = np.array([point.reading.raw() for point in points])[:, :, 0, OUTPUT].T
    found = [*compressed_receivers(a, b, curve.ports[OUTPUT]), *coarse_levels(curve), *doubtful_supplies(curve)]
    if curve.stopped:
        found.append(Finding("warning", "sweep-stopped", curve.stopped))
    delivery.made_of([replace(last.result.raw.origin, settings="")], last.ports)
    if shown:
        warn_of(found)
    else:
        delivery.carry(found)
    warnings = tuple(each.message for each in delivery.own_findings() if each.message != curve.stopped)
    return delivery.deliver(replace(curve, warnings=warnings))
