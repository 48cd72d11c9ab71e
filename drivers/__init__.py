"""Instrument drivers for nvna-cal. None has yet met a real instrument."""

from .keysight import KeysightPNA
from .link import Link
from .rohde_schwarz import RohdeSchwarz
from .sensors import KeysightSensor, NRPSensor

__all__ = ["KeysightPNA", "KeysightSensor", "Link", "NRPSensor", "RohdeSchwarz"]
