"""Trying, on a real electronic unit, what its driver only assumes."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np

from ...core.arrays import Complex, median
from ...errors import CalibrationToolError, InputError, InstrumentError
from ...run.plan import Method
from ...run.sweep import Sweep, SweepOptions
from ...units import hertz, listed, ports_named
from ..analyser import Analyser
from ..capabilities import Assumption, Capabilities
from ..channel import OpenChannel
from ..gate import gentle_channel
from ..guided.calibrate import calibrate
from ..terms.proof import UnprovenError
from ..unit import power
from ..unit.definitions import require_passive, require_usable
from ..unit.switching import LONG_WAIT, Switch, measure_orientation, misfit, raw_ratios
from ..unit.unit import Unit
from .analyser import MOST_DBM, POINTS, Trial, attempted

MOST_CHANGE = 0.01  # between two sweeps of one state, as a share of what a change of state does
MOST_RESIDUAL = 0.02


def examine_unit(analyser: Analyser, unit: Unit, ports: Sequence[int]) -> Iterator[Trial]:
    """Test each assumption about a unit, on a few points of the range that it shares with the active channel.

    It is looked for at the level of `examine`. Once found, it gets the active channel's, up to the unit's limit.
    There are no trials if it is not on the `ports`. A failure is reported in its trial, and not raised.
    """
    try:
        require_usable(unit.stored)
        band, most = _band(analyser, unit, ports), unit.driver.limits.compression
        with gentle_channel(analyser, ports, band, min(Capabilities(analyser).reachable(MOST_DBM), most)) as channel:
            power.require_safe_power(unit.driver, channel.sweep, ports)
            sides = measure_orientation(Switch(unit.driver), unit.characterisation, channel, ports)
        if len(sides) < len(ports):
            return
        with gentle_channel(analyser, ports, band, most) as channel:
            sweep = channel.sweep
            power.require_safe_power(unit.driver, sweep, ports)
            for assumption, attempt in _assumptions(unit, channel, sides):
                yield attempted(assumption, attempt)
    except CalibrationToolError as error:
        outcome: Literal["unproved", "fail"] = "unproved" if isinstance(error, InputError) else "fail"
        yield Trial(f"The {unit} can be read and switched", outcome, str(error))
        return
    yield attempted(
        "The unit's thru and confidence state match their data", partial(_chain, analyser, unit, sweep, ports)
    )


def _band(analyser: Analyser, unit: Unit, ports: Sequence[int]) -> SweepOptions:
    users = analyser.read_sweep(None, ports)
    low, high = unit.stored.band
    start, stop = max(users.start, low), min(users.stop, high)
    if start >= stop:
        raise InputError(f"Set the active channel to a span between {hertz(low)} and {hertz(high)}, the unit's range.")
    return SweepOptions(start, stop, POINTS, spacing="linear")


def _assumptions(unit: Unit, channel: OpenChannel, sides: dict[int, str]) -> Iterator[Assumption]:
    port, side = next(iter(sides.items()))
    yield f"The {unit} has passive data", partial(_data, unit, channel)
    yield from unit.driver.assumptions(unit.characterisation, channel.driver)
    yield "The unit's ports are where the analyser finds them", partial(_orientation, unit, channel, sides)
    yield "The unit has switched when its command is done", partial(_switching, unit, channel, port, side)
    if len(unit.stored.states) > 3:  # three always fit
        yield "The unit's data belongs to its states", partial(_residuals, unit, channel, port, side)
    yield "The unit does not compress", partial(_compression, unit, channel, port, side)


def _data(unit: Unit, channel: OpenChannel) -> str:
    stored = unit.driver.read(unit.characterisation, channel.driver)
    require_passive(stored, channel.frequency)
    celsius, warmth = unit.driver.temperature()
    heat = warmth if celsius is None else f"{warmth}, {celsius:.1f} °C"
    return f"{len(stored.states)} states from {hertz(stored.band[0])} to {hertz(stored.band[1])}; warmth: {heat}"


def _orientation(unit: Unit, channel: OpenChannel, sides: dict[int, str]) -> str:
    def worded(found: dict[int, str]) -> str:
        return listed(f"{side} on port {port}" for port, side in found.items())

    asked = unit.driver.ask_orientation(unit.characterisation, channel.driver, list(sides))
    if any(sides[port] != side for port, side in asked.items()):
        raise InstrumentError(f"Switching shows {worded(sides)}, but the analyser says {worded(asked)}.")
    return worded(sides) + ("" if asked else ", by switching alone")


def _reflection(unit: Unit, channel: OpenChannel, port: int, side: str, state: str, wait: float) -> Complex:
    unit.driver.set_reflect(side, state)
    time.sleep(wait)
    return raw_ratios(channel, [port])[:, 0, 0]


def _switching(unit: Unit, channel: OpenChannel, port: int, side: str) -> str:
    first, second = unit.stored.states[:2]
    before = _reflection(unit, channel, port, side, first, 0.1)
    at_once = _reflection(unit, channel, port, side, second, 0)
    time.sleep(LONG_WAIT)
    later = raw_ratios(channel, [port])[:, 0, 0]
    step, creep = median(np.abs(later - before)), float(np.abs(later - at_once).max())
    if not creep < MOST_CHANGE * step:
        raise InstrumentError(
            f"A sweep at once and one {LONG_WAIT:g} s later differ by {creep:.2g}, and two states by {step:.2g}."
        )
    return f"a sweep at once is within {creep / step:.1g} of one {LONG_WAIT:g} s later"


def _residuals(unit: Unit, channel: OpenChannel, port: int, side: str) -> str:
    readings = [_reflection(unit, channel, port, side, state, 0.1) for state in unit.stored.states]
    residuals = {}
    for name in unit.driver.characterisations():
        try:
            stored = unit.driver.read(name, channel.driver)
            residuals[name] = float(misfit(readings, stored, side, channel.frequency).max())
        except (CalibrationToolError, KeyError):  # a user's data need not cover this range or this port
            if name == unit.characterisation:
                raise
    figures = listed(f"{residual:.1g} with {name}" for name, residual in residuals.items())
    if residuals[unit.characterisation] > MOST_RESIDUAL:
        raise InstrumentError(f"The residual is {figures}.")
    return f"a residual of {figures}"


def _compression(unit: Unit, channel: OpenChannel, port: int, side: str) -> str:
    if channel.can.adjust is None:
        raise UnprovenError("This analyser's driver cannot change the power.")
    first, second = unit.stored.states[:2]
    own = channel.sweep
    other = _reflection(unit, channel, port, side, second, 0.1)
    strong = _reflection(unit, channel, port, side, first, 0.1)
    try:
        channel.adjust(power.lowered(own, channel.ports, own.power_at(port) - 10))
    except InstrumentError as error:
        raise UnprovenError(f"The power cannot go 10 dB lower: {error}") from error
    weak = raw_ratios(channel, [port])[:, 0, 0]
    change = median(np.abs(strong - weak)) / median(np.abs(strong - other))
    if not change < MOST_CHANGE:
        raise InstrumentError(f"10 dB below {own.power_at(port):g} dBm, a state reads {change:.1%} otherwise.")
    return f"within {change:.1g} at {own.power_at(port):g} dBm and 10 dB lower"


def _chain(analyser: Analyser, unit: Unit, sweep: Sweep, ports: Sequence[int]) -> str:
    if len(ports) < 2 or not unit.stored.thrus:
        raise UnprovenError(f"That needs stored data for the thru, and two ports; this tried {ports_named(ports)}.")
    connected = Unit(unit.driver, unit.characterisation, person=None, check_adapters=False)
    method: Method = "solr" if analyser.measures_switch_terms else "solt"
    cal = calibrate(analyser, connected.kit, connected, method=method, ports=ports, sweep=sweep)
    faults = [each for each in cal.findings if each.severity != "info" and each.code != "unit-temperature"]
    if faults:
        raise InstrumentError(faults[0].message)
    seen = [each.message for each in cal.findings if each.code == "thru-agrees"]
    return " ".join([*seen, *map(str, cal.origin.record.verifications)])
