"""The protocols that an instrument driver fulfils. A driver may inherit from them to get their defaults.

`Analyser` and `Channel` are all that a calibration needs. What else a driver can do, it shows by fulfilling the
optional protocols, here and in `capabilities`, and the bench skips or declines what it cannot.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import field
from functools import partial
from typing import Literal, Protocol, Self, runtime_checkable

from ..core.arrays import Complex, Real
from ..core.waves import Waves
from ..errors import InputError
from ..frozen import frozen
from ..run.sweep import Sweep

Progress = Callable[[float], None]  # from 0 to 1
# Only an `IsolatingChannel` is given "isolation".
TermName = Literal[
    "directivity", "source_match", "reflection_tracking", "load_match", "transmission_tracking", "isolation"
]
TermKey = tuple[TermName, int, int]  # with the receiver's port and the source's


def no_progress(fraction: float) -> None:
    """Ignore `fraction`, the part of a sweep that is done. This is the default wherever progress is reported."""


@frozen(eq=False)
class Acquisition:
    """The data of one sweep.

    Parameters
    ----------
    waves : Waves
        The uncorrected waves, shaped (points, receiver port, driving port).
    taps : dict of str to Waves
        The same sweep at later access points of the analyser's data flow, by the vendor's name for each.
    """

    waves: Waves
    taps: dict[str, Waves] = field(default_factory=dict)


class Link(Protocol):
    """An open SCPI connection. Every instrument error is raised as an InstrumentError.

    Attributes
    ----------
    identity : str
        The reply to *IDN?.
    closing : ExitStack
        Unwound when the link closes.
    """

    identity: str
    closing: ExitStack

    def write(self, command: str) -> None:
        """Send `command`, one line of SCPI without its terminator."""

    def query(self, command: str) -> str:
        """Send `command`, and return the reply without its terminator."""

    def close(self) -> None:
        """Close the connection."""


class Instrument(Protocol):
    """An instrument on a link. As a context manager, it closes itself at the end.

    Parameters
    ----------
    link : Link
        An open connection to the instrument.
    """

    link: Link

    def __init__(self, link: Link):
        self.link = link

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether this driver serves the instrument whose reply to *IDN? is `identity`."""

    @property
    def identity(self) -> str:
        """The instrument's reply to *IDN?."""
        return self.link.identity

    def write(self, command: str) -> None:
        """Send `command`, one line of SCPI, and raise an InstrumentError if the instrument refuses it."""
        self.link.write(command)

    def query(self, command: str) -> str:
        """Send `command` and return the reply, or raise an InstrumentError if the instrument refuses it."""
        return self.link.query(command)

    def close(self) -> None:
        """Close the link."""
        self.link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Channel(Protocol):
    """A private channel on an analyser, set to one sweep.

    Attributes
    ----------
    sweep : Sweep
        The settings, as they were read back.
    frequency : ndarray, shape (points,)
        The analyser's own frequency axis, in Hz.
    """

    sweep: Sweep
    frequency: Real

    def acquire(self, ports: Sequence[int], *, absolute: bool = False, progress: Progress = no_progress) -> Acquisition:
        """Sweep afresh from each port in turn, with no correction.

        Parameters
        ----------
        ports : sequence of int
            The analyser's ports, in the order that the arrays are to have.
        absolute : bool
            Whether the waves need their level, in √W. Otherwise ratios to the driving wave will do.
        progress : callable
            Called now and then with the part of the sweep that is done, from 0 to 1.

        Returns
        -------
        Acquisition

        Raises
        ------
        InstrumentError
            If the data cannot be trusted, as after an overload or a change on the front panel.
        """


class Analyser(Instrument, Protocol):
    """A vector network analyser.

    Parameters
    ----------
    link : Link
        An open connection to the analyser.

    Attributes
    ----------
    port_count : int
        The number of test ports.
    measures_switch_terms : bool
        Whether it can read the reference receiver of a port that is not driving. If not, its channels give zero for
        that port's incident wave, and the switch terms come from a 12-term SOLT.
    takes_terms : bool
        Whether its channels may be a `TermChannel`. If not, a push is declined before a run starts.
    drives_every_port : bool
        Whether every port can send. If not, only port 1 can, and the others are declined.
    drives_idle_ports : bool
        Whether every sweep sends from the ports that are not measured too. A power that lifts them is then warned of.
    """

    port_count: int
    measures_switch_terms: bool = True
    takes_terms: bool = True
    drives_every_port: bool = True
    drives_idle_ports: bool = False

    def read_sweep(self, channel: int | None, ports: Sequence[int]) -> Sweep:
        """Read the settings of one of the user's channels.

        Parameters
        ----------
        channel : int or None
            Its number, or None for the active channel.
        ports : sequence of int
            The ports whose levels and attenuators are wanted.

        Returns
        -------
        Sweep

        Raises
        ------
        InputError
            If there is no such channel, or it has a setting that cannot be copied.
        """

    def open_channel(self, sweep: Sweep, ports: Sequence[int]) -> AbstractContextManager[Channel]:
        """Set up a private channel. On leaving the context, the analyser is as it was.

        Parameters
        ----------
        sweep : Sweep
            The settings. Attenuators and power offsets that it does not state are those of the user's channel. Other
            hardware that it does not state stays at the analyser's default.
        ports : sequence of int
            The ports that will be measured.

        Returns
        -------
        context manager of Channel

        Raises
        ------
        InstrumentError
            If the analyser refuses or alters a setting, or is in use.
        """


class PowerSensor(Instrument, Protocol):
    """A power sensor, or one channel of a power meter.

    Parameters
    ----------
    link : Link
        An open connection to the sensor.
    """

    def zero(self) -> None:
        """Zero the sensor. No RF may reach it meanwhile."""

    def tune(self, frequency: float) -> None:
        """Select the calibration factor for `frequency`, in Hz."""

    def read(self) -> float:
        """Take a reading, and return the incident power in watts."""


@runtime_checkable
class Supply(Instrument, Protocol):
    """A DC supply or a source-measure unit, as `connect_supply` returns it. It is only ever read.

    Parameters
    ----------
    link : Link
        An open connection to the supply.

    Attributes
    ----------
    settling : float
        The seconds that its meter gets to follow a change of the RF power.
    """

    settling: float = 0.1

    def measure(self, channel: int | str) -> tuple[float, float]:
        """Return the volts and amperes of one `channel` at once. This is what a driver provides."""

    def read(self, channel: int | str = 1) -> tuple[float, float]:
        """Wait for the meter, and measure one output.

        Parameters
        ----------
        channel : int or str
            The output's number, or its name on an E3631A: P6V, P25V or N25V.

        Returns
        -------
        volts, amperes : float

        Raises
        ------
        InputError
            If the supply has no such channel.
        InstrumentError
            If the output is off, reading would change it, or the supply does not answer.
        """
        time.sleep(self.settling)
        return self.measure(channel)

    def output(self, channel: int | str) -> Callable[[], tuple[float, float]]:
        """Return a function that reads one output, for the `dc` of a measurement.

        Parameters
        ----------
        channel : int or str
            As for `read`.

        Examples
        --------
        >>> dc = {"drain": supply.output(1), "gate": supply.output(2)}
        """
        return partial(self.read, channel)


@runtime_checkable
class ToneChannel(Protocol):
    """A channel that can feed a power sensor."""

    def rf_off(self) -> None:
        """Switch the source off until the next sweep."""

    def measure_tones(self, port: int, read: Callable[[float], float], progress: Progress) -> tuple[Waves, Real]:
        """Send each of the channel's frequencies in turn as a steady tone.

        Parameters
        ----------
        port : int
            The port that drives.
        read : callable
            Called with the frequency in Hz while the tone is on. It returns the sensor's reading in watts.
        progress : callable
            Called after each tone with the part that is done, from 0 to 1.

        Returns
        -------
        waves : Waves
            The port's absolute waves, in √W.
        watts : ndarray, shape (points,)
            What `read` returned.
        """


@runtime_checkable
class TermChannel(Protocol):
    """A channel that takes error terms. They vanish with it unless `keep` is called."""

    def check_target(self, name: str, user_channel: int | None, overwrite: bool) -> None:
        """Raise an InputError if keeping the terms would replace something that it should not.

        Parameters
        ----------
        name, user_channel
            As for `keep`.
        overwrite : bool
            Whether a calibration of that name, or in that channel, may be replaced.
        """

    def acquire_placeholder(self, transmission: bool) -> tuple[Acquisition, Complex] | None:
        """Sweep under error-free terms, to show which data the analyser applies terms to.

        Parameters
        ----------
        transmission : bool
            Whether the terms include those between ports.

        Returns
        -------
        tuple or None
            As from `acquire_corrected`, or None if terms are known to act on the plain raw ratios.
        """

    def write_terms(self, terms: Mapping[TermKey, Complex]) -> None:
        """Load error terms into the channel, and switch them on.

        Parameters
        ----------
        terms : mapping
            One complex value a point, for each term's name, receiving port and driving port.
        """

    def read_term(self, key: TermKey) -> Complex:
        """Return the term that `key` names as the analyser holds it, one complex value a point."""

    def acquire_corrected(self) -> tuple[Acquisition, Complex]:
        """Return the raw waves of one sweep, and its S-parameters (points, ports, ports) as the analyser gives them."""

    def keep(self, name: str, user_channel: int | None) -> None:
        """Store the terms on the analyser.

        Parameters
        ----------
        name : str
            The name that the analyser lists them under.
        user_channel : int or None
            One of the user's channels in which to switch them on.
        """


@runtime_checkable
class ListingAnalyser(Protocol):
    """An analyser that can list its stored calibrations, so that a name which is taken is refused before a run."""

    def cal_names(self) -> list[str]:
        """Return the names of the stored calibrations."""


def require_unused(analyser: object, name: str) -> None:
    """Raise an InputError if a stored calibration has this name, in any case.

    Parameters
    ----------
    analyser : Analyser
        One whose driver cannot list its stored calibrations always passes.
    name : str
        The name that a push would use.
    """
    if isinstance(analyser, ListingAnalyser) and name.lower() in map(str.lower, analyser.cal_names()):
        raise InputError(
            f"The analyser already has a calibration called {name}. Choose another name, or use --overwrite."
        )


def require_analyser(analyser: object) -> None:
    """Raise an InputError unless `analyser` is one that has been opened."""
    if not hasattr(analyser, "open_channel"):
        raise InputError("Open the analyser first, with nvna_cal.connect(address), and pass what that returns.")


def usable_ports(analyser: Analyser) -> range:
    """Return the ports of an `analyser` that can be calibrated, which are those that can send."""
    drives_every_port = getattr(analyser, "drives_every_port", True)  # a driver need not inherit the default
    return range(1, analyser.port_count + 1 if drives_every_port else 2)


def spare_receiver(analyser: Analyser, ports: Sequence[int]) -> str | None:
    """Return the test receiver of the last of an `analyser`'s first four ports that is not among `ports`, if any."""
    spare = [port for port in range(1, min(analyser.port_count, 4) + 1) if port not in ports]
    return f"b{spare[-1]}" if spare else None


def require_ports(analyser: Analyser, ports: Sequence[int]) -> None:
    """Raise an InputError unless the `analyser` has all of the `ports`, and can send from each."""
    if max(ports) > analyser.port_count:
        raise InputError(f"This analyser has {analyser.port_count} ports, so port {max(ports)} cannot be used.")
    if max(ports) > len(usable_ports(analyser)):
        raise InputError(
            f"{analyser.identity} is a one-way analyser, which cannot send from port {max(ports)}. "
            "Use port 1 alone, with --ports 1."
        )
