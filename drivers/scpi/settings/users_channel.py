"""The user's channels: what a sweep takes from one, what it tells of the bench, and direct access for scripts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from nvna_cal.driver import SAME_LEVEL, InputError, Sweep, SweepOptions, has_segment_power, listed, power, warn

from ..link import Link, RefusedError
from .signal_path import Attenuators, ByPort, SignalPath
from .stimulus import Stimulus


class UsersChannel:
    """One of the user's channels, by its `stimulus` and its signal `path`. It is only read."""

    def __init__(self, stimulus: Stimulus, path: SignalPath):
        self._stimulus = stimulus
        self._path = path
        self._number = path.channel

    def copy(self) -> Sweep:
        """Return all of the channel's settings, or raise an InputError if one cannot be copied."""
        self._path.require_copyable()
        return replace(self._path.added_to(self._stimulus.read()), copied_from=self._number)

    def levels(self) -> dict[int, Sweep]:
        """Return each port's frequencies and levels, with its offset and slope, whatever the type of sweep."""
        try:
            sweeps = self._stimulus.read_by_port()
            offsets, slopes = self._path.read_offsets(), self._path.read_level_settings()
        except RefusedError as error:
            raise InputError(f"The power of channel {self._number} cannot be read. {error}") from error
        return {port: replace(sweep, power_offset=offsets, hardware=slopes) for port, sweep in sweeps.items()}

    def highest_power(self) -> float:
        """Return the most that any port can send, in dBm. A declared loss may not be in the path, so it is ignored."""
        levels = self.levels()
        if any(map(has_segment_power, levels.values())):
            self._stimulus.segment_power_headers()  # which raises where those levels are in doubt
        return max(
            power.highest(sweep, [port]) - min(sweep.power_offset.get(port, 0.0), 0.0) for port, sweep in levels.items()
        )

    def changed_by(self, options: SweepOptions) -> Sweep:
        """Return the channel's settings with the changes in `options`, whatever its sweep type."""
        self._path.require_copyable()
        sweep = self._path.added_to(self._stimulus.read_with(options))
        if options.power is not None:
            sweep = self._stimulus.limited(sweep)
        return replace(sweep, source_attenuation=self._source_attenuators_for(sweep))

    def completed(self, stated: Sweep) -> Sweep:
        """Return the sweep `stated` with the channel's hardware wherever it states none."""
        self._path.require_copyable()
        users = self._path.added_to(stated)
        sweep = self._stimulus.limited(stated)
        return replace(
            sweep,
            source_attenuation=self._source_attenuators_for(sweep, besides=stated.source_attenuation),
            receiver_attenuation=users.receiver_attenuation | stated.receiver_attenuation,
            rf_path=users.rf_path | stated.rf_path,
            power_offset=_gains(users.power_offset) | stated.power_offset,
            hardware=users.hardware | stated.hardware,
        )

    def safeguarded(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with this channel's offsets and attenuators where it knows none, since those tell the bench.

        An earlier calibration's hardware must stay. So an InputError is raised if the channel has a higher power
        offset, or protects a device in a way that cannot be copied, such as by pulsing.
        """
        self._path.require_unprotected()
        sweep = replace(sweep, power_offset=self._safe_offsets(sweep))
        users = self._path.read_attenuators()
        if not sweep.hardware:
            sweep = replace(
                sweep,
                source_attenuation=users.manual_source() | sweep.source_attenuation,
                receiver_attenuation=users.receiver | sweep.receiver_attenuation,
            )
        if lacking := self.lacking_attenuation(sweep, users):
            warn(lacking)
        return sweep

    def lacking_attenuation(self, sweep: Sweep, users: Attenuators | None = None) -> str:
        """Return a warning if `sweep` has less attenuation than this channel, whose own may be given as `users`."""
        users = users or self._path.read_attenuators()
        lower = _lower("source", sweep.source_attenuation, users.manual_source())
        lower += _lower("receiver", sweep.receiver_attenuation, users.receiver)
        if not lower:
            return ""
        return (
            f"This measurement has less attenuation than channel {self._number}: {listed(lower)}. "
            "If the attenuation is there to protect the analyser, stop, and calibrate again with it."
        )

    def warn_of_boosters(self, sweep: Sweep) -> None:
        """Warn if this channel, which is active, has a higher power offset than a `sweep` from another channel."""
        for port, db in self._path.read_offsets().items():
            excess = db - sweep.power_offset.get(port, 0.0)
            if excess > SAME_LEVEL:
                warn(
                    f"The active channel {self._number} has a power offset of {db:g} dB on port {port}, which this "
                    f"measurement does not use. If that amplifier is connected, stop: it would give {excess:g} dB "
                    "more than the power that is set."
                )

    def _safe_offsets(self, sweep: Sweep) -> ByPort:
        users = self._path.read_offsets()
        for port, db in users.items():
            stated = sweep.power_offset.get(port)
            if stated is None and db > 0:
                warn(
                    f"Channel {self._number} has a power offset of {db:g} dB on port {port}, and this sweep knows of "
                    f"none. The offset is applied, so the source runs {db:g} dB below the sweep's power. "
                    "If an amplifier was added since the calibration, calibrate again."
                )
            if stated is not None and db > stated + SAME_LEVEL:
                raise InputError(
                    f"Channel {self._number} has another power offset of port {port} ({db:g} dB, not {stated:g} dB), "
                    f"so this sweep would send {db - stated:g} dB more than its power. "
                    "Calibrate again, or put the offset back if nothing was added to the path."
                )
        return _gains(users) | sweep.power_offset

    def _source_attenuators_for(self, sweep: Sweep, besides: ByPort | None = None) -> ByPort:
        """Return `besides`, and those of the user's own source attenuators that let `sweep` reach its power."""
        kept = dict(besides or {})
        for port, db in self._path.read_attenuators().manual_source().items():
            if port in kept:
                continue
            dbm = sweep.lowest_power(port)
            if self._stimulus.reaches(port, dbm):
                kept[port] = db
            else:
                warn(
                    f"Port {port} cannot give {dbm:g} dBm with the source attenuator of channel {self._number} "
                    f"({db:g} dB), so the analyser chooses another attenuation for this measurement."
                )
        return dict(sorted(kept.items()))


class AnyChannel:
    """An analyser's `stimulus`. Unlike a run, it refuses no setting, and puts back nothing that it changes.

    Parameters
    ----------
    link : Link
        The connection.
    stimulus, path : callable
        Given a channel's number and the ports, they return the vendor's commands for its stimulus and its hardware.
    """

    def __init__(
        self,
        link: Link,
        stimulus: Callable[[int, Sequence[int]], Stimulus],
        path: Callable[[int, Sequence[int]], SignalPath],
    ):
        self.link = link
        self._stimulus = stimulus
        self._path = path

    def read(self, channel: int, ports: Sequence[int], copied_from: int | None) -> Sweep:
        """Return the settings of `channel` for `ports`, marked as `copied_from` a channel."""
        sweep = self._path(channel, ports).added_to(self._stimulus(channel, ports).read())
        return replace(sweep, copied_from=copied_from)

    def read_power(self, channel: int, ports: Sequence[int]) -> ByPort:
        """Return the power of each of `ports` in `channel`, in dBm."""
        return self._stimulus(channel, ports).read_power()

    def read_attenuators(self, channel: int, ports: Sequence[int]) -> tuple[ByPort, ByPort]:
        """Return the source and the receiver attenuators of `ports` in `channel`, in dB."""
        attenuators = self._path(channel, ports).read_attenuators()
        return attenuators.source, attenuators.receiver

    def read_rf_path(self, channel: int) -> dict[str, str]:
        """Return the setting of each element of the RF path of `channel`."""
        return self._path(channel, ()).read_rf_path()

    def segment_power_headers(self, channel: int, ports: Sequence[int]) -> list[str]:
        """Return the ends of the headers that hold a segment's power at `ports` in `channel`."""
        return self._stimulus(channel, ports).segment_power_headers()

    def write(self, channel: int, ports: Sequence[int], sweep: Sweep) -> None:
        """Give `ports` of `channel` all that `sweep` states."""
        self.write_levels(channel, ports, sweep)
        self._stimulus(channel, ports).write(sweep)

    def write_levels(self, channel: int, ports: Sequence[int], sweep: Sweep) -> None:
        """Give `ports` of `channel` the power and the hardware that `sweep` states. Other hardware stays."""
        path = self._path(channel, ports)
        attenuation = path.read_attenuators().manual_source() | sweep.source_attenuation
        offsets = path.read_offsets() | sweep.power_offset
        path.prepare(replace(sweep, source_attenuation=attenuation, power_offset=offsets))
        path.fix_source_attenuators(attenuation)
        self._stimulus(channel, ports).write_power(sweep)


def _gains(offsets: ByPort) -> ByPort:
    """Return `offsets` with 0 for each loss. A loss would raise the source above a power that knew nothing of it."""
    return {port: max(db, 0.0) for port, db in offsets.items()}


def _lower(kind: str, ours: ByPort, users: ByPort) -> list[str]:
    return [
        f"the {kind} attenuator of port {port} is {ours[port]:g} dB, not {db:g} dB"
        for port, db in users.items()
        if ours.get(port, db) < db
    ]
