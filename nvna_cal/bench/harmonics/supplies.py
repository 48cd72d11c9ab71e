"""Reading the DC supplies of a device, and holding each against its own limit. No bias is ever set."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...core.amplifier import require_supply_names
from ...core.arrays import Real
from ...errors import InputError, InstrumentError
from ...units import is_number, listed
from ..analyser import Supply

ReadSupply = Callable[[], Sequence[float] | Sequence[Sequence[float]]]
Dc = ReadSupply | Supply | Mapping[str, ReadSupply | Supply] | None
CurrentLimit = float | Mapping[str, float] | None


def require_current_limits(names: Sequence[str], max_current: object) -> None:
    """Raise an InputError unless `max_current` is one limit in A for all supplies, or one for some of these `names`."""
    by_name = max_current if isinstance(max_current, Mapping) else {}
    for amps in by_name.values() if isinstance(max_current, Mapping) else [max_current]:
        if amps is not None and not (is_number(amps) and amps > 0):
            raise InputError(f"The limit on the current in A is a number above 0, not {amps!r}.")
    if unknown := [name for name in by_name if name not in names]:
        raise InputError(
            f"There is a limit on the current of {listed(unknown)}, but no supply of that name. The supplies with "
            f"names: {listed(names)}."
        )


class Supplies:
    """The `dc` and the `max_current` of a measurement, which `Measuring.power_sweep` explains."""

    def __init__(self, dc: Dc, max_current: CurrentLimit):
        given = list(dc.values()) if isinstance(dc, Mapping) else [] if dc is None else [dc]
        self.names = tuple(dc) if isinstance(dc, Mapping) else ()
        self._readers = [_reader(each) for each in given]
        self._limit = max_current
        self._count = len(self.names) or None
        require_supply_names(self.names)
        if max_current is not None and not given:
            raise InputError("A limit on the current needs a function that reads the supply. Pass it as dc.")
        require_current_limits(self.names, max_current)

    def read(self) -> Real:
        """Return the volts and amperes of each supply, shaped (count, 2)."""
        if not self._readers:
            return np.zeros((0, 2))
        replies = [self._reply(position) for position in range(len(self._readers))]
        reply = replies if self.names else replies[0]
        try:
            readings = np.array(reply, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            readings = np.zeros((0, 0))
        self._count = self._count or len(readings)
        if readings.shape != (self._count, 2) or not np.isfinite(readings).all():
            raise InputError(
                f"The dc function returned {reply!r}. It must return (volts, amperes). One without a name may return a "
                "list with such a pair for each supply, and the same supplies each time."
            )
        return readings

    def quiescent(self) -> dict[str, tuple[float, float]]:
        """Read the supplies that have names while RF is off. One that is at its limit raises an InstrumentError."""
        if not self.names:
            return {}
        readings = self.read()
        if excess := self.excess(readings):
            raise InstrumentError(f"No power was sent: with RF off, {excess}. Check the bias, or raise the limit.")
        return {name: (volts, amps) for name, (volts, amps) in zip(self.names, readings.tolist(), strict=True)}

    def excess(self, readings: Real) -> str:
        """Return in words which of the `readings` has reached its limit, in either direction, or nothing."""
        for position, amps in enumerate(np.abs(readings[:, 1])):
            name = self.names[position] if self.names else "supply"
            limit = self._limit.get(name) if isinstance(self._limit, Mapping) else self._limit
            if limit is not None and amps >= limit:
                return f"the {name} current is {amps:.4g} A, and its limit is {limit:g} A"
        return ""

    def _reply(self, position: int) -> object:
        try:
            return self._readers[position]()
        except InstrumentError as error:
            if not self.names:
                raise
            raise InstrumentError(f"The supply {self.names[position]} cannot be read. {error}") from error


def _reader(given: object) -> ReadSupply:
    if isinstance(given, Supply):
        return given.read
    if not callable(given):
        raise InputError(f"dc is a function that returns (volts, amperes), not {given!r}. Pass it without calling it.")
    return given
