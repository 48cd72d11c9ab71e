"""The plan of a power sweep: its levels, its ceiling and its limits."""

from collections.abc import Iterable
from itertools import pairwise

from ..core.amplifier import Gain, Reference, require_choices
from ..errors import InputError
from ..frozen import frozen
from ..units import is_number

RECEIVER_DAMAGE = 15.0  # dBm, at the receiver inputs of a PNA-X
ROUNDING = 1e-9  # dB; levels that are added up from steps miss their end by less


def require_limit(name: str, dbm: object) -> None:
    """Raise an InputError unless the limit on the power of this `name` is a number of `dbm`, or None."""
    if dbm is not None and not is_number(dbm):
        raise InputError(f"The limit on the {name} is a number in dBm, not {dbm!r}.")


@frozen
class PowerLimits:
    """Where a power sweep must stop. `Measuring.power_sweep` explains each field, and None is no limit.

    Raises
    ------
    InputError
        If there is no ceiling, or a limit is no fitting number.
    """

    max_power: float
    max_compression: float | None = None
    max_output: float | None = None
    max_receiver: float | None = RECEIVER_DAMAGE
    gain: Gain | None = None
    compression_from: Reference | None = None

    def __post_init__(self) -> None:
        require_choices(self.gain, self.compression_from)
        if not is_number(self.max_power):
            raise InputError(
                "A power sweep needs a ceiling. Give max_power, the most that the amplifier's input may get, "
                f"as a number in dBm, not {self.max_power!r}."
            )
        require_limit("output", self.max_output)
        require_limit("receiver level", self.max_receiver)
        if self.max_compression is not None and not (is_number(self.max_compression) and self.max_compression > 0):
            raise InputError(f"The limit on the compression in dB is a number above 0, not {self.max_compression!r}.")


def checked_levels(levels: Iterable[float], limits: PowerLimits) -> list[float]:
    """Return `levels` in dBm, or raise an InputError unless they rise and stay under the ceiling of the `limits`."""
    ceiling, start = limits.max_power, limits.compression_from
    try:
        given = [] if isinstance(levels, bytes) else list(levels)
    except TypeError:
        given = []
    if not given or not all(map(is_number, given)):
        raise InputError("The levels are a list of one or more numbers in dBm, such as range(-30, 1).")
    for lower, higher in pairwise(given):
        if higher <= lower + ROUNDING:
            raise InputError(
                f"The levels must rise, so that a limit can stop the sweep in time, but {higher:g} dBm follows "
                f"{lower:g} dBm. Sort them, and give each once."
            )
    if given[-1] > ceiling + ROUNDING:
        raise InputError(
            f"The level {given[-1]:g} dBm is above the ceiling of {ceiling:g} dBm. End the levels lower, or raise the "
            "ceiling if the amplifier can take it."
        )
    if is_number(start) and not given[0] <= start <= given[-1]:
        raise InputError(f"Compression cannot count from {start:g} dBm, which lies outside the levels. Choose another.")
    return [float(min(level, ceiling)) for level in given]
