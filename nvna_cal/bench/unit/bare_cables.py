"""Looking at the ports before a unit is connected. Where a cable is bare, that shows an adapter at no further key."""

from collections.abc import Sequence
from contextlib import suppress

from ...core.arrays import Complex
from ...errors import InputError, InstrumentError
from ..channel import OpenChannel
from ..live import LiveSweeps


def reflections_as_found(channel: OpenChannel, ports: Sequence[int]) -> dict[int, Complex]:
    """Return the raw reflection of whatever is on each of the `ports` of a `channel`, or nothing if that is unwise."""
    sweeps = LiveSweeps(channel, ports)
    if sweeps.reason_to_ask():
        return {}
    waves = None
    with suppress(InputError, InstrumentError):  # a device may overload the receivers, which is no fault of the run
        waves = sweeps.take(give_up=lambda: False)
    sweeps.close()
    if waves is None:
        return {}
    raw = waves.ratios().b
    return {port: raw[:, position, position] for position, port in enumerate(ports)}
