"""What a driver may do beyond `Analyser` and `Channel`, and the one place that asks it.

The bench reads `Capabilities` and `ChannelCapabilities`, and never tests a driver's type itself. What stands in for a
capability that a driver lacks is here too.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, Protocol, runtime_checkable

from ..core.waves import Waves
from ..errors import InputError
from ..kits.kit import Kit
from ..run.harmonics import HarmonicReading, HarmonicSweep
from ..run.power import Ceiling, Limit, highest
from ..run.sweep import Sweep, SweepOptions
from .analyser import Acquisition, Analyser, Channel, Progress, TermChannel, ToneChannel, no_progress
from .rf_switch import RfSwitch
from .storing import FactoryChannel, IsolatingChannel, NotingChannel, ProvingChannel, PullingAnalyser

# A sentence, and the test of it, which returns what it saw or raises an InstrumentError.
Assumption = tuple[str, Callable[[], str]]


@runtime_checkable
class DerivingAnalyser(Protocol):
    """An analyser that can read a channel's hardware apart from its stimulus, and so in any sweep type."""

    def derive_sweep(self, stated: Sweep | SweepOptions, channel: int | None, ports: Sequence[int]) -> Sweep:
        """Complete what a user states with the settings of one of the user's channels.

        Parameters
        ----------
        stated : Sweep or SweepOptions
            A whole sweep, whose own hardware is kept; or changes to the channel's stimulus.
        channel, ports
            As for `Analyser.read_sweep`.

        Returns
        -------
        Sweep
            It leaves out a source attenuator that the analyser has to choose anew for the stated power.

        Raises
        ------
        InputError
            If the channel has a setting that cannot be copied, or has no frequency sweep and none is stated.
        """


@runtime_checkable
class PowerReportingAnalyser(Protocol):
    """An analyser that can tell how much power the user's channels send, whatever they sweep."""

    def is_rf_on(self) -> bool:
        """Tell whether the source is switched on."""

    def highest_power(self, channel: int | None, ports: Sequence[int]) -> float:
        """Return the most that one of the user's channels can send. A declared loss is not taken off.

        Parameters
        ----------
        channel, ports
            As for `Analyser.read_sweep`.

        Returns
        -------
        float
            In dBm, at any of the ports and anywhere in the sweep.

        Raises
        ------
        InputError
            If the channel's settings do not tell.
        """


@runtime_checkable
class GuardedAnalyser(Protocol):
    """An analyser that tells the power gate what it needs. Without this, the gate goes by `read_sweep`."""

    def read_levels(self, channel: int | None, ports: Sequence[int]) -> dict[int, Sweep]:
        """Read what one of the user's channels sends, whatever its type of sweep.

        Parameters
        ----------
        channel, ports
            As for `Analyser.read_sweep`.

        Returns
        -------
        dict of int to Sweep
            For each port, a sweep with that port's frequencies, levels, power offset and slope. A power sweep is given
            by its highest level.

        Raises
        ------
        InputError
            If the levels cannot be read. A driver never guesses them.
        """

    def require_unprotected(self, channel: int | None, ports: Sequence[int]) -> None:
        """Raise an InputError if `channel` protects a device on `ports` in a way that no level can, as by pulsing."""

    def lacking_attenuation(self, channel: int | None, sweep: Sweep, ports: Sequence[int]) -> str:
        """Return a warning if `sweep` has less attenuation than `channel` on `ports`, or else an empty string."""

    def switch_rf_off(self) -> None:
        """Switch the source off for all channels, and leave it so."""

    def noting_what_is_read(self) -> AbstractContextManager[Callable[[], bool]]:
        """Return a context that yields a quick test of whether anything that was read inside it may have changed."""


@runtime_checkable
class LimitedSourceAnalyser(Protocol):
    """An analyser whose source may be unable to go as low as the doctor would like."""

    def least_power(self) -> float | None:
        """Return the lowest level that the source can be set to, in dBm, or None if that is no concern."""


@runtime_checkable
class MultiChannelAnalyser(Protocol):
    """An analyser with numbered channels. One without this has a single set-up, which `read_sweep` gives for None."""

    def channels(self) -> list[int]:
        """Return the numbers of the channels that exist."""

    def active_channel(self) -> int:
        """Return the number of the channel that is active on the screen."""


class InstalledKit(NamedTuple):
    """A kit on an analyser.

    Attributes
    ----------
    name : str
        What the analyser calls it.
    label : str
        What tells it from others of that name, such as a serial number. It may be empty.
    read : callable
        Returns the kit, or the content of a kit file that `load_kit` could read.
    """

    name: str
    label: str
    read: Callable[[], Kit | bytes]


@runtime_checkable
class KitAnalyser(Protocol):
    """An analyser that can hand over the calibration kits that are installed on it."""

    def installed_kits(self) -> list[InstalledKit]:
        """Return the kits. Neither listing nor reading them leaves anything changed on the analyser."""


@runtime_checkable
class SnapshotAnalyser(Protocol):
    """An analyser that lets the doctor see whether a run has left it as it was."""

    def snapshot(self) -> dict[str, object]:
        """Return the user's set-up by name, as far as this driver could disturb it."""


@runtime_checkable
class GatedChannel(Protocol):
    """A channel that lets RF go on through an `RfSwitch` alone, so that every sweep is held against the ceiling.

    Attributes
    ----------
    rf : RfSwitch
        Its switch.
    """

    rf: RfSwitch


@runtime_checkable
class SelfTestingChannel(Protocol):
    """A channel with trials of its own for the doctor."""

    def assumptions(self) -> list[Assumption]:
        """Return what the driver relies on: each a sentence, and its test, which returns what it saw or raises."""


@runtime_checkable
class StatusChannel(Protocol):
    """A `TermChannel` that lets the doctor try how the analyser reports a correction."""

    def try_status(self, transmission: bool) -> str:
        """Ask for the status of terms with or without `transmission`, remove them, and say what was seen."""


@runtime_checkable
class AdjustableChannel(Protocol):
    """A channel whose stimulus can change while it is open."""

    def adjust(self, sweep: Sweep) -> None:
        """Change the frequencies, power and IF bandwidth, and read them back into `sweep` and `frequency`.

        On the way, no port has a level above both its old and its new one.

        Parameters
        ----------
        sweep : Sweep
            The new stimulus. Attenuators, offsets and the RF path stay as they are, so it may leave them out.

        Raises
        ------
        InputError
            If `sweep` states other hardware than the channel has.
        InstrumentError
            If the analyser refuses or alters a value. The channel then keeps its former sweep, and stays usable.
        """

    def lowest_frequency(self) -> float:
        """Return the low end of the analyser's range with this channel's hardware, in Hz."""

    def reasons_to_stay_in_band(self) -> list[str]:
        """Return what makes other frequencies harmful or meaningless, such as "a power offset of 30 dB on port 1"."""


@runtime_checkable
class SelectiveChannel(Protocol):
    """A channel that can leave ports undriven, and read no more than the raw data."""

    def acquire_from(
        self, drives: Sequence[int], ports: Sequence[int], *, absolute: bool = False, progress: Progress = no_progress
    ) -> Waves:
        """Sweep afresh from some ports only, with no correction. No other port sends any power.

        Parameters
        ----------
        drives : sequence of int
            The ports that drive, each in turn. They are among `ports`.
        ports : sequence of int
            The ports whose receivers are read.
        absolute, progress
            As for `Channel.acquire`.

        Returns
        -------
        Waves
            Shaped (points, len(ports), len(drives)).
        """


@runtime_checkable
class ListeningChannel(Protocol):
    """A channel that can read the receivers of idle ports in a sweep for a calibration, which shows the leakage."""

    def acquire_listening(
        self, drives: Sequence[int], ports: Sequence[int], *, progress: Progress = no_progress
    ) -> tuple[Acquisition, Waves]:
        """Return what `Channel.acquire` gives for `drives` and `progress`, and that sweep's raw waves at `ports`.

        No other port sends any power. The waves are shaped (points, len(ports), len(drives)).
        """


class HarmonicMode(Protocol):
    """A channel while its source stays at a fundamental, and its receivers step over the harmonics."""

    def sweep(self, power: float | None, ifbw: float | None = None) -> HarmonicReading:
        """Sweep the receivers once. The source stays on afterwards, so that a DC supply can be read.

        Parameters
        ----------
        power : float or None
            The driving port's power in dBm, or None for all sources off. No higher level is set on the way, and the
            attenuators stay as they are.
        ifbw : float, optional
            Another IF bandwidth for this sweep, in Hz.

        Returns
        -------
        HarmonicReading

        Raises
        ------
        InstrumentError
            If the analyser refuses the level, or the data cannot be trusted. RF is then off.
        """


@runtime_checkable
class HarmonicChannel(Protocol):
    """A channel that can measure the harmonics of one drive."""

    def harmonic_mode(
        self, setup: HarmonicSweep, ports: Sequence[int], power: float | None
    ) -> AbstractContextManager[HarmonicMode]:
        """Set the channel up for harmonic sweeps, with RF off until the first.

        Leaving the context switches RF off, and after an exception it stays off when the channel closes. The channel
        then has its former frequencies, and no more power than it had last. Its `sweep` tells how much.

        Parameters
        ----------
        setup : HarmonicSweep
            The frequencies, the driving port and the reference receiver.
        ports : sequence of int
            The ports whose receivers are read. The driving port is among them.
        power : float or None
            The level to start with, in dBm, or None to leave it as it is.

        Raises
        ------
        InputError
            If the analyser cannot do this. The message names the model, or the option that it lacks.
        """

    def keep_rf_off(self) -> None:
        """Switch RF off, and leave it off when the channel closes, unless another sweep follows."""


class Capabilities:
    """What the driver of an `analyser` can do, with a stand-in wherever one can be had."""

    def __init__(self, analyser: Analyser):
        self._analyser = analyser
        self._deriving = analyser if isinstance(analyser, DerivingAnalyser) else None
        self._reporting = analyser if isinstance(analyser, PowerReportingAnalyser) else None
        self._guarded = analyser if isinstance(analyser, GuardedAnalyser) else None
        self._limited = analyser if isinstance(analyser, LimitedSourceAnalyser) else None
        self._numbered = analyser if isinstance(analyser, MultiChannelAnalyser) else None
        self._snapshots = analyser if isinstance(analyser, SnapshotAnalyser) else None
        self.kits = analyser if isinstance(analyser, KitAnalyser) else None
        self.pull = analyser if isinstance(analyser, PullingAnalyser) else None
        self.push: bool = getattr(analyser, "takes_terms", True)  # a driver need not inherit the default
        self.drives_idle_ports: bool = getattr(analyser, "drives_idle_ports", False)

    def channels(self) -> Sequence[int | None]:
        """Return the user's channels, or just None for the active one."""
        return self._numbered.channels() if self._numbered else [None]

    def active_channel(self) -> int:
        return self._numbered.active_channel() if self._numbered else 1

    def distinct(self, channels: Sequence[int | None]) -> list[int | None]:
        """Return those of the `channels` that exist, each once. The active one stands in for None and the others."""
        if not self._numbered:
            return list(dict.fromkeys(channels))
        existing = self._numbered.channels()
        if len(existing) < 2:
            return list(existing)
        active = self._numbered.active_channel()
        return list(dict.fromkeys(number if number in existing else active for number in channels))

    def snapshot(self) -> dict[str, object]:
        return self._snapshots.snapshot() if self._snapshots else {}

    def reachable(self, dbm: float) -> float:
        """Return `dbm`, or the source's lowest level if that is known to be higher."""
        least = self._limited.least_power() if self._limited else None
        return dbm if least is None else max(dbm, least)

    def is_rf_on(self) -> bool:
        """Say whether RF is known to be on."""
        return bool(self._reporting and self._reporting.is_rf_on())

    def switch_rf_off(self) -> None:
        """Switch RF off, if the driver can do that outside a channel."""
        if self._guarded:
            self._guarded.switch_rf_off()

    def require_unprotected(self, channel: int | None, ports: Sequence[int]) -> None:
        if self._guarded:
            self._guarded.require_unprotected(channel, ports)

    def lacking_attenuation(self, channel: int | None, sweep: Sweep, ports: Sequence[int]) -> str:
        return self._guarded.lacking_attenuation(channel, sweep, ports) if self._guarded else ""

    def noting_what_is_read(self) -> AbstractContextManager[Callable[[], bool]]:
        """Another driver is not read again, since it might take an open private channel for the user's."""
        return self._guarded.noting_what_is_read() if self._guarded else nullcontext(lambda: False)

    def read_levels(self, channel: int | None, ports: Sequence[int]) -> dict[int, Sweep]:
        """Return a sweep for each port of a user's channel, or nothing if the driver cannot tell its power."""
        if self._guarded:
            return self._guarded.read_levels(channel, ports)
        try:
            sweep = self._analyser.read_sweep(channel, ports)
        except (InputError, NotImplementedError, AttributeError):  # a driver need not be able to copy a channel
            return self._highest_as_levels(channel, ports)
        return dict.fromkeys(ports, sweep) if sweep else {}

    def _highest_as_levels(self, channel: int | None, ports: Sequence[int]) -> dict[int, Sweep]:
        """A sweep of one point has its level at every frequency, so any frequency and bandwidth will do."""
        if not self._reporting:
            return {}
        return {port: Sweep(1e9, 1e9, 1, 1e3, self._reporting.highest_power(channel, [port])) for port in ports}

    def highest_power(self, channel: int | None, ports: Sequence[int]) -> float:
        """Return the most dBm that a user's channel can send, or raise an InputError if that cannot be told."""
        if self._reporting:
            return self._reporting.highest_power(channel, ports)
        return highest(self._analyser.read_sweep(channel, ports), ports)

    def derive_sweep(self, ports: Sequence[int], stated: Sweep | SweepOptions | None, channel: int | None) -> Sweep:
        """See the function `derive_sweep`."""
        if stated is None:
            return self._analyser.read_sweep(channel, ports)
        if not isinstance(stated, Sweep | SweepOptions):
            raise InputError(f"The sweep must be an nvna_cal.Sweep, not a {type(stated).__name__}.")
        if self._deriving:
            return self._deriving.derive_sweep(stated, channel, ports)
        if isinstance(stated, Sweep):
            return stated
        try:
            users = self._analyser.read_sweep(channel, ports)
        except InputError:  # a driver need not be able to copy a channel
            whole = stated.whole_sweep()
            if whole is None:
                raise
            return whole
        return stated.applied_to(users)


def derive_sweep(
    analyser: Analyser, ports: Sequence[int], stated: Sweep | SweepOptions | None = None, channel: int | None = None
) -> Sweep:
    """Return a new measurement's sweep: all that is not `stated` comes from the user's `channel`, or the active one.

    Do not pass the sweep of a finished calibration through this. Its hardware must stay as it was calibrated.
    """
    sweep = Capabilities(analyser).derive_sweep(ports, stated, channel)
    limit = Limit.stated(stated, ports)
    return Ceiling((limit,)).fitted(sweep, ports) if limit else sweep  # the channel's slope must not come on top


class ChannelCapabilities(NamedTuple):
    """A driver's channel under each optional protocol that it fulfils, and None under the others."""

    rf: RfSwitch | None
    adjust: AdjustableChannel | None
    select: SelectiveChannel | None
    listen: ListeningChannel | None
    tones: ToneChannel | None
    harmonics: HarmonicChannel | None
    terms: TermChannel | None
    prove: ProvingChannel | None
    factory: FactoryChannel | None
    note: NotingChannel | None
    isolate: IsolatingChannel | None
    self_test: SelfTestingChannel | None
    status: StatusChannel | None

    @classmethod
    def of(cls, channel: Channel) -> "ChannelCapabilities":
        return cls(
            rf=channel.rf if isinstance(channel, GatedChannel) and isinstance(channel.rf, RfSwitch) else None,
            adjust=channel if isinstance(channel, AdjustableChannel) else None,
            select=channel if isinstance(channel, SelectiveChannel) else None,
            listen=channel if isinstance(channel, ListeningChannel) else None,
            tones=channel if isinstance(channel, ToneChannel) else None,
            harmonics=channel if isinstance(channel, HarmonicChannel) else None,
            terms=channel if isinstance(channel, TermChannel) else None,
            prove=channel if isinstance(channel, ProvingChannel) else None,
            factory=channel if isinstance(channel, FactoryChannel) else None,
            note=channel if isinstance(channel, NotingChannel) else None,
            isolate=channel if isinstance(channel, IsolatingChannel) and channel.takes_isolation else None,
            self_test=channel if isinstance(channel, SelfTestingChannel) else None,
            status=channel if isinstance(channel, StatusChannel) else None,
        )
