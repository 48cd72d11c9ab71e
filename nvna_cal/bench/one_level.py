"""Waveforms at one level: the drive comes up from below, which tests the receivers and spares a current limit."""

from dataclasses import replace

import numpy as np

from ..checks.receivers import check_receivers, untested
from ..core.bias import HOW_TO_NAME, feeding
from ..core.waves import Waves
from ..errors import InputError, InstrumentError, LinkError, warn, warn_of
from ..units import ports_named
from .channel import OpenChannel
from .harmonics import HarmonicMeasuring, HarmonicResult
from .supplies import Supplies

BACK_OFFS = (20.0, 10.0, 5.0)  # dB


def measure_at_level(
    harmonics: HarmonicMeasuring, channel: OpenChannel, drive: int, dbm: float | None, averages: int, supplies: Supplies
) -> HarmonicResult:
    """Do the work of `Measuring.harmonics`, with the port `drive` at `dbm`, or None for an external generator."""

    def read_supplies() -> list[tuple[float, float]]:
        try:
            readings = supplies.read()
            if excess := supplies.excess(readings):
                raise InstrumentError(f"No waveforms were measured: {excess}. Lower the power, or check the bias.")
        except BaseException:
            channel.keep_rf_off()
            raise
        return [(volts, amps) for volts, amps in readings.tolist()]

    ports = (drive, *(port for port in channel.ports if port != drive))
    read_supplies()
    if dbm is None:
        warn(untested(ports_named(channel.ports), "the generator's level cannot be changed from here."))
    else:
        sweeps: dict[float, Waves] = {}
        for level in (*(dbm - back_off for back_off in BACK_OFFS), dbm):
            try:
                sweeps[level] = harmonics.raw_sweep(level)
            except (InputError, InstrumentError) as error:
                # The source need not reach so low with its fixed attenuator. Any other fault shows at the level itself.
                if level == dbm or isinstance(error, LinkError):
                    raise
            read_supplies()
        rows = [sweeps[dbm].origin.ports.index(port) for port in ports]
        a, b = np.array([(each.a[0, rows, 0], each.b[0, rows, 0]) for each in sweeps.values()]).swapaxes(0, 1)
        has_booster = bool(channel.sweep.power_offset.get(drive))
        warn_of(check_receivers(np.array(list(sweeps)), a, b, ports, has_booster=has_booster))
    harmonics.test_drive(dbm, averages)
    warn_of(harmonics.unproved)
    readings = read_supplies()
    # A lone port is the device's output too.
    sides = feeding(supplies.names, len(readings)) if len(ports) <= 2 else {}
    dc = {ports[min(side, len(ports) - 1)]: readings[position] for side, position in sides.items()}
    if readings and not dc:
        warn(f"The waveforms have no DC: nothing tells which of two ports each supply feeds. {HOW_TO_NAME}")
    names = supplies.names or [f"dc{number}" for number in range(1, len(readings) + 1)]
    return replace(harmonics.measure(dbm, averages), supplies=dict(zip(names, readings, strict=True)), dc=dc)
