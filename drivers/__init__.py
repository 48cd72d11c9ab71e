"""Instrument drivers for nvna-cal. None has yet met a real instrument."""

from .keysight.analyser import KeysightPNA
from .keysight.ecal import ECal
from .keysight.sensor import KeysightSensor
from .librecal.unit import LibreCAL
from .librevna.analyser import LibreVNA
from .rohde_schwarz.analyser import RohdeSchwarz
from .rohde_schwarz.cal_unit import CalUnit
from .rohde_schwarz.sensor import NRPSensor
from .scpi.link import Link
from .supplies import ScpiSupply

__all__ = [
    "CalUnit",
    "ECal",
    "KeysightPNA",
    "KeysightSensor",
    "LibreCAL",
    "LibreVNA",
    "Link",
    "NRPSensor",
    "RohdeSchwarz",
    "ScpiSupply",
]
