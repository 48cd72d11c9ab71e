"""The settings of an analyser that its error terms depend on, in the form in which waves and terms both state them."""

import re
from collections.abc import Collection, Mapping

from ..core.waves import Hardware
from .power import is_level_setting
from .sweep import Sweep

# The settings that the drivers mark as `is_timing`. A stored sweep has only their names.
_TIMING = re.compile(
    r"dwell time|sweep delay|measurement delay|sweep mode|IF filter|IF selectivity|PLL bandwidth|"
    r"low-frequency bandwidth"
)
_PORT = re.compile(r"\bport ?(\d+)", re.IGNORECASE)


def hardware_of(sweep: Sweep) -> Hardware:
    """Return each setting of `sweep` that changes the error terms, as in {"source attenuator of port 1": "10 dB"}."""
    return {
        **in_decibels("source attenuator", sweep.source_attenuation),
        **in_decibels("receiver attenuator", sweep.receiver_attenuation),
        **in_decibels("power offset", sweep.power_offset),
        **{f"RF path element {name}": str(value) for name, value in sweep.rf_path.items()},
        **{name: str(value) for name, value in sweep.hardware.items() if _is_in_the_path(name)},
    }


def _is_in_the_path(name: str) -> bool:
    return not (is_level_setting(name) or _TIMING.match(name))


def in_decibels(name: str, by_port: Mapping[int, float]) -> Hardware:
    """Return the entries for one kind of setting. Analysers set them in steps of 0.01 dB at the finest."""
    return {f"{name} of port {port}": f"{round(db, 2):zg} dB" for port, db in sorted(by_port.items())}


def differences(own: Hardware, expected: Hardware, ports: Collection[int]) -> list[str]:
    """Name each setting that both state, that differs, and that is not one of another port than `ports`."""
    return [
        f"{name} ({value}, not {expected[name]})"
        for name, value in own.items()
        if expected.get(name, value) != value and _concerns(name, ports)
    ]


def _concerns(name: str, ports: Collection[int]) -> bool:
    port = _PORT.search(name)
    return port is None or int(port[1]) in ports
