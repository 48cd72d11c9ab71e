"""What a simulated model can do. Each vendor's `models.py` holds a table of these."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """The limits and defaults of one model.

    Attributes
    ----------
    lowest, highest : float
        The ends of the frequency range, in Hz.
    most_points : int
        The most points in a sweep.
    least_power, most_power : float
        The range of the source level, in dBm.
    default_power : float
        The level of a new channel, in dBm.
    most_source_attenuation : int
        In dB, and 0 without source attenuators.
    shares_reference : bool
        Whether one reference receiver serves all ports, so that only the driving port's can be read.
    absent : tuple of str
        Commands that this model lacks, each as the short form of a header's first keywords, such as "SENS:PATH".
    """

    lowest: float = 10e6
    highest: float = 50e9
    most_points: int = 100_001
    least_power: float = -90.0
    most_power: float = 13.0
    default_power: float = 0.0
    most_source_attenuation: int = 60
    shares_reference: bool = False
    absent: tuple[str, ...] = ()


@lru_cache(maxsize=10_000)
def begins_with(header: str, beginnings: tuple[str, ...]) -> bool:
    """Tell whether a header begins with one of several sequences of keywords.

    `header`: as received: long or short forms, with or without numeric suffixes.
    `beginnings`: short forms, such as "CALC:MEAS".
    """
    return any(_pattern(beginning).match(header) for beginning in beginnings)


@cache
def _pattern(beginning: str) -> re.Pattern[str]:
    pattern = beginning.replace(":", r"\w*:")
    return re.compile(pattern.replace(r"SENS\w*:", r"(SENS\w*:)?"), re.IGNORECASE)  # SENSe may be left out
