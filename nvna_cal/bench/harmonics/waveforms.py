"""Waveforms at one level: the drive comes up from below, which tests and spares the receivers and the supplies."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...checks.absolute.power_sweep import check_receivers, doubtful_supplies, untested
from ...core.amplifier import HOW_TO_NAME, feeding
from ...core.arrays import Real
from ...errors import InputError, InstrumentError, LinkError, warn, warn_of
from ...units import ports_named
from ..channel import OpenChannel
from .power_sweep import DrivenSweep, Point, response_of
from .supplies import Supplies
from .sweeps import HarmonicMeasuring, HarmonicResult

BACK_OFFS = (20.0, 10.0, 5.0)  # dB
LEAST_STEP = 1.0  # dB


def measure_at_level(
    harmonics: HarmonicMeasuring,
    channel: OpenChannel,
    drive: int,
    dbm: float | None,
    averages: int,
    supplies: Supplies,
    max_receiver: float | None,
) -> HarmonicResult:
    """Do the work of `Measuring.harmonics`, with the port `drive` at `dbm`, or None for an external generator."""

    def read_supplies() -> Real:
        try:
            readings = supplies.read()
            if excess := supplies.excess(readings):
                raise InstrumentError(f"No waveforms were measured: {excess}. Lower the power, or check the bias.")
        except BaseException:
            channel.keep_rf_off()
            raise
        return readings

    ports = (drive, *(port for port in channel.ports if port != drive))
    read_supplies()
    if dbm is None:
        _require_gentle_generator(harmonics, ports, max_receiver)
        warn(untested(ports_named(channel.ports), "the generator's level cannot be changed from here."))
    else:
        steps = _approach(harmonics, dbm, ports, max_receiver, read_supplies)
        levels = np.array([step.level for step in steps])
        a, b = np.array([step.reading.raw() for step in steps])[:, :, 0].swapaxes(0, 1)
        has_booster = bool(channel.sweep.power_offset.get(drive))
        warn_of(check_receivers(levels, a, b, ports, has_booster=has_booster))
        if len(ports) == 2:
            warn_of(doubtful_supplies(response_of(steps, supplies.names)))
    harmonics.test_drive(dbm, averages)
    warn_of(harmonics.unproved)
    readings = [(volts, amps) for volts, amps in read_supplies().tolist()]
    # A lone port is the device's output too.
    sides = feeding(supplies.names, len(readings)) if len(ports) <= 2 else {}
    dc = {ports[min(side, len(ports) - 1)]: readings[position] for side, position in sides.items()}
    if readings and not dc:
        warn(f"The waveforms have no DC: nothing tells which of two ports each supply feeds. {HOW_TO_NAME}")
    names = supplies.names or [f"dc{number}" for number in range(1, len(readings) + 1)]
    return replace(harmonics.measure(dbm, averages), supplies=dict(zip(names, readings, strict=True)), dc=dc)


def _require_gentle_generator(harmonics: HarmonicMeasuring, ports: tuple[int, ...], max_receiver: float | None) -> None:
    """A generator cannot be brought up from below, or switched off from here. So its excess can only be told."""
    if max_receiver is None:
        return
    dbm = DrivenSweep(math.nan, harmonics.unchecked(None), ports).receiver_dbm
    if dbm > max_receiver:
        raise InstrumentError(
            f"Lower the generator's level now: a receiver reads {dbm:.1f} dBm, and its limit is {max_receiver:g} dBm. "
            "No waveforms were measured. For that level, attenuate and calibrate again, or raise --max-receiver."
        )


def _approach(
    harmonics: HarmonicMeasuring,
    dbm: float,
    ports: tuple[int, ...],
    max_receiver: float | None,
    read_supplies: Callable[[], Real],
) -> list[Point]:
    """Raise the drive to `dbm`. Near the receivers' limit the steps shrink, since the device may yet saturate."""
    steps: list[Point] = []
    ahead = [*(dbm - back_off for back_off in BACK_OFFS), dbm]
    room = math.inf
    while ahead:
        if steps and ahead[0] - steps[-1].level > room:
            ahead.insert(0, steps[-1].level + math.floor(room))
        level = ahead.pop(0)
        try:
            reading = DrivenSweep(level, harmonics.unchecked(level), ports)
        except (InputError, InstrumentError) as error:
            # The source need not reach so low with its fixed attenuator.
            if steps or not ahead or isinstance(error, LinkError) or getattr(error, "is_overload", False):
                raise
            continue
        steps.append(Point(level, reading, read_supplies()))
        room = math.inf if max_receiver is None else max_receiver - reading.receiver_dbm
        if room < (min(LEAST_STEP, ahead[0] - level) if ahead else 0):
            raise InstrumentError(
                f"No waveforms were measured: with the source at {level:g} dBm a receiver reads "
                f"{reading.receiver_dbm:.1f} dBm, and its limit is {max_receiver:g} dBm. Lower the power, attenuate "
                "and calibrate again, or give 'waveforms' a higher --max-receiver (max_receiver=)."
            )
    return steps
