"""The program's stream of raw data: one line of JSON for each point, at full precision and never corrected.

Its traces have six digits, and are raw only once the user's calibration has been deleted.
"""

import json
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from nvna_cal.driver import SAME_LEVEL, Complex, InstrumentError, LinkError, Progress, Sweep, same_grid

from ..scpi.link import Link
from .program import Program

QUIET = 0.25  # seconds without data, after which the program is asked whether it still sweeps
LONGEST_LINE = 10_000  # characters
_TICK_IT = "In its program, open Window > Preferences > Streaming Servers, and tick 'VNA raw data'."

Point = dict[str, object]


def port_of_stream(program: Program) -> int:
    """Return the stream's TCP port. It is never switched on from here, because it listens on every interface."""
    if not program.flag("DEV:PREF? StreamingServers.VNARawData.enabled"):
        raise InstrumentError(
            f"The LibreVNA's stream of raw data is switched off. {_TICK_IT} Any computer on your network can then "
            "read the data, unless a firewall prevents it."
        )
    return round(program.link.number("DEV:PREF? StreamingServers.VNARawData.port"))


@contextmanager
def listening(link: Link, port: int) -> Iterator[Callable[[], str]]:
    """Yield a function that returns the text which has come next, or none after a quiet while.

    Each sweep has a connection of its own, so that no point of an earlier one can be in it. The text passes through the
    log of the `link`, and a replay takes it from there.
    """
    if link.socket_address is None:
        yield lambda: link.noted("")
        return
    host = link.socket_address[0]
    try:
        connection = socket.create_connection((host, port), timeout=link.timeout)
    except (OSError, OverflowError) as error:
        raise InstrumentError(
            f"The LibreVNA's stream of raw data does not answer on port {port} of {host} ({error}). {_TICK_IT} Then "
            "press OK, and check that no firewall blocks that port."
        ) from error

    def receive() -> str:
        try:
            data = connection.recv(1 << 20)
        except TimeoutError:
            return link.noted("")
        except OSError:
            data = b""
        if not data:
            raise LinkError("The LibreVNA's program closed its stream of raw data. Check that it runs, and try again.")
        return link.noted(data.decode("latin-1"))

    with connection:
        connection.settimeout(QUIET)
        yield receive


def points_of(
    receive: Callable[[], str], count: int, patience: float, require_sweeping: Callable[[], None], progress: Progress
) -> list[Point]:
    """Read the `count` points of one sweep, each of which may take `patience` seconds.

    The device sends a sweep's status after its last point, so this also waits for the first point of the next.
    """
    points: list[Point] = []
    rest, deadline = "", time.monotonic() + patience
    while len(points) <= count:
        text = receive()
        *lines, rest = (rest + text).split("\n")
        if lines:
            for line in lines[: count + 1 - len(points)]:
                points.append(_parsed(line, len(points) % count))
            deadline = time.monotonic() + patience
            progress(min(len(points) / count, 1.0))
        elif time.monotonic() > deadline or len(rest) > LONGEST_LINE:
            raise InstrumentError(
                f"The LibreVNA sent {len(points)} of {count} points, and then no more. Check its USB cable and its "
                "program, and try again."
            )
        elif not text:
            require_sweeping()
    return points[:count]


def _parsed(line: str, number: int) -> Point:
    try:
        point = json.loads(line)
    except ValueError:
        point = None
    if not isinstance(point, dict) or point.get("pointNum") != number:
        raise _unusable(f"point {number} was lost, or the sweep began again")
    return point


def ratios_of(points: Sequence[Point], sweep: Sweep, ports: Sequence[int], drives: Sequence[int]) -> Complex:
    """Return the raw S-parameters (points, ports, drives), if each point states the frequency and level of `sweep`."""
    if not same_grid(sweep.frequency(), _column(points, "frequency")):
        raise _unusable("it has other frequencies than were set")
    if np.abs(_column(points, "dBm") - sweep.power).max() > SAME_LEVEL:
        raise _unusable("it has another power than was set")
    values = [each if isinstance(each := point.get("measurements"), dict) else {} for point in points]
    if idle := [port for port in drives if f"S{port}{port}_real" not in values[0]]:
        raise InstrumentError(
            f"The LibreVNA does not drive port {idle[0]}, because no trace needs it. If your device stands that, show "
            f"S{idle[0]}{idle[0]} in its program, or have it always excite all ports (Preferences > Acquisition)."
        )
    rows = [[_column(values, f"S{i}{j}_real") + 1j * _column(values, f"S{i}{j}_imag") for j in drives] for i in ports]
    return np.moveaxis(np.array(rows), -1, 0)


def _column(points: Sequence[Point], key: str) -> np.ndarray:
    numbers = np.array([each if isinstance(each := point.get(key), int | float) else np.nan for point in points], float)
    if not np.isfinite(numbers).all():
        raise _unusable(f"a point has no number for {key}")
    return numbers


def _unusable(reason: str) -> InstrumentError:
    return InstrumentError(
        f"A sweep of the LibreVNA was not used, because {reason}. Leave its program alone during a run, and try again."
    )
