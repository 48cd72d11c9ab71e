"""Reading a calibration back from an analyser, with no power sent and nothing left changed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace

from nvna_cal.driver import (
    Finding,
    InputError,
    InstrumentError,
    LinkError,
    Real,
    StoredCalibration,
    Sweep,
    listed,
    same_grid,
)

from .channel.private import HIGHEST_FREQUENCY, PrivateChannel
from .inventory import Inventory
from .link import Link, data_format
from .settings.reader import plain

OpenIdle = Callable[[], AbstractContextManager[PrivateChannel]]  # opens a private channel that never sweeps
Derive = Callable[[Sweep, None, Sequence[int]], Sweep]  # completes a sweep from the active channel

_PULL_ITS_CHANNEL = "If it was made with others, recall it in a channel that has them, and pull that channel."


@contextmanager
def borrowed(link: Link, settings: Mapping[str, str]) -> Iterator[None]:
    """Send `settings`, each a header with its value, on `link`, and put the former values back at the end."""
    former = dict(zip(settings, link.query_all([f"{header}?" for header in settings]), strict=True))
    try:
        link.write_all([f"{header} {value}" for header, value in settings.items()], repeatable=True)
        yield
    finally:
        link.write_all([f"{header} {plain(value)}" for header, value in former.items()], repeatable=True)


class CalibrationReader(ABC):
    """Reads the calibrations of an `analyser`. A vendor adds its commands."""

    def __init__(self, analyser: Inventory):
        self.analyser = analyser
        self.link = analyser.link

    @abstractmethod
    def _has_calibration(self, channel: int) -> bool:
        """Say whether `channel` has a calibration, on or off."""

    @abstractmethod
    def _recall(self, name: str, channel: int) -> None:
        """Give the stored calibration `name` to our own `channel`."""

    @abstractmethod
    def _read_terms(self, channel: int) -> StoredCalibration:
        """Return the calibration of `channel`, without a sweep."""

    @abstractmethod
    def _own_settings(self, channel: int, ports: Sequence[int]) -> Sweep:
        """Return the levels, and any attenuators of `ports`, that the calibration recalled into `channel` has kept."""

    def _settings_kept_in(self, channel: int, ports: Sequence[int], open_idle: OpenIdle) -> Sweep:
        """Do the same for one of the user's channels, whose own settings may have changed since."""
        return self._own_settings(channel, ports)

    def of_channel(self, channel: int, open_idle: OpenIdle) -> StoredCalibration:
        """Return the calibration of the user's `channel`, with its own attenuators and the rest from that channel."""
        self.analyser.require_channel(channel)
        if not self._has_calibration(channel):
            raise InputError(f"Channel {channel} has no calibration. Choose another, or pull a stored one by its name.")
        with ExitStack() as stack:
            try:  # only a private channel records the data format, in case this program is killed
                stack.enter_context(open_idle())
            except LinkError:
                raise
            except (InputError, InstrumentError):  # reading the terms needs none
                pass
            stored = self._read(channel)
        if not stored.terms:
            return stored
        try:
            users = _on_grid(self.analyser.read_sweep(channel, stored.ports), stored.frequency)
        except InputError as error:
            return _without_sweep(stored, error)
        try:
            own = self._settings_kept_in(channel, stored.ports, open_idle)
        except LinkError:
            raise
        except (InputError, InstrumentError):  # the finding says that they are only assumed
            own = replace(users, source_attenuation={}, receiver_attenuation={})
        sweep = replace(
            users,
            source_attenuation=users.source_attenuation | own.source_attenuation,
            receiver_attenuation=users.receiver_attenuation | own.receiver_attenuation,
        )
        finding = _assumed(own, sweep, f"channel {channel}", "The power and the RF path are taken to be those of")
        if differences := users.differences(sweep):
            sweep = replace(sweep, copied_from=None)
            message = (
                f"Channel {channel} has another {listed(differences)} than its calibration was made with, so the "
                "analyser's own correction is wrong there. A measurement with these terms uses the calibration's."
            )
            finding = Finding("warning", "pull-settings", message)
        return replace(stored, sweep=sweep, findings=(*stored.findings, finding))

    def by_name(self, name: str, open_idle: OpenIdle, derive: Derive) -> StoredCalibration:
        """Return the calibration that is stored as `name`. One that no channel uses is recalled into an idle one."""
        name = self._stored_name(name)
        for channel in self.analyser.channels():
            if self.analyser.cal_name_of(channel).lower() == name.lower():
                return self.of_channel(channel, open_idle)
        with open_idle() as idle:
            self._recall(name, idle.number)
            stored = self._read(idle.number)
            if not stored.terms:
                return stored
            try:
                own = _on_grid(self._own_settings(idle.number, stored.ports), stored.frequency)
            except InputError as error:
                return _without_sweep(stored, error)
        try:
            sweep = derive(own, None, stored.ports)
        except InputError as error:
            return _without_sweep(stored, error)
        rest = "Levels by port or by segment may be lost. The slope and the RF path are taken to be those of"
        return replace(
            stored, sweep=sweep, findings=(*stored.findings, _assumed(own, sweep, "the active channel", rest))
        )

    def read_frequencies(self, query: str) -> Real:
        """Return the frequencies in Hz that `query` gives. They are counted as text, then read exactly."""
        with borrowed(self.link, {"FORM:DATA": "ASC,0"}):
            points = self.link.query(query).count(",") + 1
        return self.link.reals(query, points, HIGHEST_FREQUENCY).copy()

    def _read(self, channel: int) -> StoredCalibration:
        with borrowed(self.link, {"FORM:DATA": data_format(self.link.ascii), "FORM:BORD": "SWAP"}):
            return self._read_terms(channel)

    def _stored_name(self, name: str) -> str:
        """Return the analyser's own spelling of `name`. An R&S file's extension may be given with it."""
        names = self.analyser.cal_names()
        for stored in names:
            if name.lower() in (stored.lower(), f"{stored.lower()}.cal"):
                return stored
        raise InputError(f"The analyser has no calibration called {name!r}. It has {listed(names) or 'none'}.")


def _on_grid(sweep: Sweep, frequency: Real) -> Sweep:
    if same_grid(sweep.frequency(), frequency):
        return sweep
    return replace(sweep.on_grid(frequency), copied_from=None)


def _without_sweep(stored: StoredCalibration, error: InputError) -> StoredCalibration:
    message = (
        f"The settings that go with these terms are not known, so a measurement uses the active channel's. {error}"
    )
    return replace(stored, findings=(*stored.findings, Finding("warning", "pull-settings", message)))


def _assumed(own: Sweep, completed: Sweep, channel: str, rest: str) -> Finding:
    """Say what the sweep `completed` has from a `channel`, beside the calibration's `own` settings and the `rest`."""
    unknown = [
        kind
        for kind, kept, used in (
            ("source", own.source_attenuation, completed.source_attenuation),
            ("receiver", own.receiver_attenuation, completed.receiver_attenuation),
        )
        if not used.keys() <= kept.keys()
    ]
    if not unknown:
        return Finding("info", "pull-settings", f"The attenuators are the calibration's own. {rest} {channel}.")
    # No R&S analyser tells a calibration's source attenuators, and most of them are at 0 dB.
    is_usual = unknown == ["source"] and not any(completed.source_attenuation.values())
    return Finding(
        "info" if is_usual else "warning",
        "pull-settings",
        f"The {listed(unknown)} attenuators of this calibration cannot be read, so those of {channel} are assumed. "
        f"{_PULL_ITS_CHANNEL} {rest} {channel}.",
    )
