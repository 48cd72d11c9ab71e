"""Keeping the power within what a unit stands."""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError, warn
from ...run.power import Ceiling, Limit, highest
from ...run.sweep import SAME_LEVEL, Sweep
from ..analyser import Analyser
from ..capabilities import Capabilities
from ..channel import OpenChannel
from .driver import UnitDriver

NEAR_DAMAGE = 3.0  # dB below the damage level


def excess_power(driver: UnitDriver, sweep: Sweep, ports: Sequence[int]) -> str:
    """Say in a sentence how a `sweep` on some `ports` is too strong for the unit of a `driver`, or return ""."""
    level, limits = highest(sweep, ports), driver.limits
    if level <= limits.compression + SAME_LEVEL:
        return ""
    text = f"The sweep has a power of {level:g} dBm, and the {driver.model} compresses above {limits.compression:g} dBm"
    if level >= limits.damage - NEAR_DAMAGE:
        text += f" and is damaged at {limits.damage:g} dBm"
    return f"{text}."


def lowered(sweep: Sweep, ports: Sequence[int], most: float) -> Sweep:
    """Return a `sweep` with its `ports` at `most` dBm or less, and source attenuators that the analyser may choose."""
    fitted = Ceiling((Limit.flat("", most, ports),)).fitted(sweep, ports)
    return replace(fitted, source_attenuation={}, copied_from=None)


def require_safe_power(driver: UnitDriver, sweep: Sweep, ports: Sequence[int]) -> None:
    """Raise an InputError unless a `sweep` on some `ports` stays within what the unit of a `driver` stands."""
    if excess := excess_power(driver, sweep, ports):
        most = driver.limits.compression
        raise InputError(
            f"{excess} Nothing was swept. Lower the power on the analyser, or give --power {most:g}dBm "
            f"(in Python, a sweep with power={most:g})."
        )
    for port in ports:
        loss = -sweep.power_offset.get(port, 0.0)
        source = highest(sweep, [port]) + loss
        if source >= driver.limits.damage - NEAR_DAMAGE:
            raise InputError(
                f"Port {port} has a power offset of {-loss:g} dB, so its source runs at {source:g} dBm. If that loss "
                f"is not in front of the {driver.model}, which is damaged at {driver.limits.damage:g} dBm, the sweep "
                "could destroy it. Nothing was swept. Lower the power, or use a mechanical kit."
            )


def harmful_channels(driver: UnitDriver, analyser: Analyser, ports: Sequence[int]) -> str:
    """Say in a sentence which channel of the `analyser` could damage the unit of a `driver` on `ports`, or give ""."""
    can = Capabilities(analyser)
    for number in can.channels():
        channel = f"Channel {number}" if number else "The active channel"
        damage = f"the {driver.model} is damaged at {driver.limits.damage:g} dBm"
        try:
            level = can.highest_power(number, ports)
        except InputError:
            return f"{channel} has a power that cannot be read, and {damage}."
        if level >= driver.limits.damage - NEAR_DAMAGE:
            return f"{channel} has up to {level:g} dBm, and {damage}."
    return ""


def leave_rf_off(channel: OpenChannel, danger: str) -> None:
    """Keep RF off when a `channel` closes, because of a `danger` from `harmful_channels`, and warn of that."""
    if channel.keep_rf_off():
        warn(f"{danger} RF was left off: disconnect the unit before you switch it on again.")
    else:
        warn(f"{danger} Disconnect the unit before that channel sweeps again.")
