"""Reading a calibration back from an analyser, with no power sent and nothing left changed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from nvna_cal.bench.storing import StoredCalibration
from nvna_cal.core.arrays import Real
from nvna_cal.core.grid import same_grid
from nvna_cal.errors import InputError
from nvna_cal.findings import Finding
from nvna_cal.run.sweep import Sweep
from nvna_cal.units import listed

from .analyser import ScpiAnalyser
from .channel_setup import HIGHEST_FREQUENCY
from .link import Link, data_format
from .reader import plain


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

    def __init__(self, analyser: ScpiAnalyser):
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

    def of_channel(self, channel: int) -> StoredCalibration:
        """Return the calibration of the user's `channel`, with that channel's settings as its sweep."""
        self.analyser.require_channel(channel)
        if not self._has_calibration(channel):
            raise InputError(f"Channel {channel} has no calibration. Choose another, or pull a stored one by its name.")
        stored = self._read(channel)
        if not stored.terms:
            return stored
        try:
            sweep = _on_grid(self.analyser.read_sweep(channel, stored.ports), stored.frequency)
        except InputError as error:
            return _without_sweep(stored, error)
        message = f"The power, attenuators and RF path of these terms are taken to be those of channel {channel}."
        return replace(stored, sweep=sweep, findings=(*stored.findings, Finding("info", "pull-settings", message)))

    def by_name(self, name: str) -> StoredCalibration:
        """Return the calibration that is stored as `name`. One that no channel uses is recalled into an idle one."""
        name = self._stored_name(name)
        for channel in self.analyser.channels():
            if self.analyser.cal_name_of(channel).lower() == name.lower():
                return self.of_channel(channel)
        with self.analyser.open_channel(None, [1]) as idle:
            self._recall(name, idle.number)
            stored = self._read(idle.number)
            if not stored.terms:
                return stored
            try:
                own = _on_grid(self._own_settings(idle.number, stored.ports), stored.frequency)
            except InputError as error:
                return _without_sweep(stored, error)
        try:
            sweep = self.analyser.derive_sweep(own, None, stored.ports)
        except InputError as error:
            return _without_sweep(stored, error)
        return replace(stored, sweep=sweep, findings=(*stored.findings, _assumed_hardware(own, sweep)))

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


def _assumed_hardware(own: Sweep, completed: Sweep) -> Finding:
    """Say what the sweep `completed` has from the active channel, beside the calibration's `own` settings."""
    if completed.receiver_attenuation.keys() <= own.receiver_attenuation.keys():
        message = "The power and attenuators are the calibration's own. The RF path is that of the active channel."
        return Finding("info", "pull-settings", message)
    return Finding(
        "warning",
        "pull-settings",
        "The attenuators and RF path of this calibration cannot be read, so those of the active channel are assumed. "
        "If it was made with others, recall it in a channel that has them, and pull that channel.",
    )
