"""A driver's channel as the bench uses it: under a ceiling, and with all that it can do found out once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ..arguments import is_whole
from ..core.arrays import Real
from ..core.waves import Waves
from ..errors import InputError
from ..logs import log
from ..run.power import Ceiling, Limit
from ..run.sweep import Sweep
from ..units import ports_named
from .analyser import Acquisition, Channel, Progress, no_progress
from .capabilities import ChannelCapabilities, HarmonicChannel

MOST_AVERAGES = 1000


class OpenChannel:
    """The private channel of a `driver` for some `ports`, which was opened with the sweep `asked`.

    A driver with an `RfSwitch` gets the `ceiling`, and holds every sweep against it. An older driver has none, so each
    setting that it reads back is held against the ceiling here.
    """

    def __init__(self, driver: Channel, ports: Sequence[int], asked: Sweep, ceiling: Ceiling | None = None):
        self.driver = driver
        self.ports = tuple(ports)
        self.can = ChannelCapabilities.of(driver)
        self._channel_power = asked.channel_power
        self._asked: Sweep | None = asked
        self._taken = driver.sweep
        self.ceiling = ceiling or (self.can.rf.ceiling if self.can.rf else Ceiling())

    @property
    def ceiling(self) -> Ceiling:
        return self._ceiling

    @ceiling.setter
    def ceiling(self, ceiling: Ceiling) -> None:
        self._ceiling = ceiling
        if self.can.rf:
            self.can.rf.ceiling = ceiling

    @property
    def sweep(self) -> Sweep:
        """The settings as they were read back, with what a later use of them must know of the user's channel."""
        sweep = self.driver.sweep
        return replace(sweep, channel_power=self._channel_power) if self._channel_power else sweep

    @property
    def frequency(self) -> Real:
        return self.driver.frequency

    def adjust(self, request: Sweep, drives: Sequence[int] = ()) -> None:
        """Set the stimulus of `request`, lowered to the ceiling at the ports that will drive, which default to all."""
        drives = drives or self.ports
        sweep = self.ceiling.fitted(request, drives)
        if self.driver.sweep != self._taken or sweep not in (self._asked, self._taken):
            if self.can.adjust is None:
                raise InputError(
                    "This analyser's driver cannot change the power or the IF bandwidth of an open channel. "
                    "Give them to nvna_cal.measuring."
                )
            self._asked = None  # a lost reply leaves open how far the change got
            self.can.adjust.adjust(sweep)
            self._asked, self._taken = sweep, self.driver.sweep
        if self.can.rf is None:
            self.ceiling.require(self.driver.sweep, drives)

    def forget(self) -> None:
        """Take the settings as the driver has them now, because the channel was set in another way."""
        self._asked = self._taken = self.driver.sweep

    @contextmanager
    def limited(self, name: str, dbm: float, ports: Sequence[int]) -> Iterator[None]:
        """Keep some `ports` at or under `dbm` inside the context. The `name` follows "more than"."""
        ceiling, usual = self.ceiling, self.sweep
        self.ceiling = ceiling.under(Limit.flat(name, dbm, ports))
        try:
            self.adjust(usual)
            yield
        finally:
            self.ceiling = ceiling
        self.adjust(usual)

    def acquire(self, ports: Sequence[int], *, absolute: bool = False, progress: Progress = no_progress) -> Acquisition:
        """Sweep from each of `ports`, and read every access point."""
        self._log_sweep(ports)
        if absolute:
            return self.driver.acquire(ports, absolute=True, progress=progress)
        return self.driver.acquire(ports, progress=progress)  # a driver that only calibrates may lack that keyword

    def waves(
        self,
        ports: Sequence[int],
        drives: Sequence[int] = (),
        *,
        absolute: bool = False,
        progress: Progress = no_progress,
    ) -> Waves:
        """Sweep from the `drives`, which default to all `ports`, and read no more than the raw waves."""
        if self.can.select:
            self._log_sweep(drives or ports)
            return self.can.select.acquire_from(drives or ports, ports, absolute=absolute, progress=progress)
        if drives and set(drives) != set(ports):
            raise InputError("This analyser's driver sweeps from every port, so it cannot leave one undriven.")
        return self.acquire(ports, absolute=absolute, progress=progress).waves

    def _log_sweep(self, drives: Sequence[int]) -> None:
        log("sweeps", f"Sweeping from {ports_named(drives)}: {self.sweep}", "debug")

    def harmonics(self) -> HarmonicChannel:
        """Return what takes harmonic sweeps, or raise an InputError if the driver has none."""
        if self.can.harmonics is None:
            raise InputError("This analyser's driver cannot measure harmonics. Use a PNA-X, a ZNA or a ZVA.")
        return self.can.harmonics

    def rf_off(self) -> None:
        """Switch the source off until the next sweep, if the driver can."""
        if self.can.rf:
            self.can.rf.off()
        elif self.can.tones:
            self.can.tones.rf_off()

    def keep_rf_off(self) -> bool:
        """Switch the source off, also for after the channel closes. Return whether the driver could."""
        if self.can.rf:
            self.can.rf.keep_off()
        elif self.can.harmonics:
            self.can.harmonics.keep_rf_off()
        return bool(self.can.rf or self.can.harmonics)


def require_averages(count: int) -> None:
    """Raise an InputError unless `count` is a possible number of sweeps to average."""
    if not is_whole(count) or not 1 <= count <= MOST_AVERAGES:
        raise InputError(f"The number of averages must be 1 to {MOST_AVERAGES}.")


def shares_of(progress: Progress, count: int) -> list[Progress]:
    """Split the report of `progress` into one for each of `count` equal parts of the work."""

    def share(done: int) -> Progress:
        return lambda fraction: progress((done + fraction) / count)

    return [share(done) for done in range(count)]
