"""Deciding how much power a command may send, and opening its channel under that ceiling.

The ceiling is the power stated for this command, or else what the user's channel sends now. A stored sweep is only a
request. Channels are compared by their sources, since all of them feed the same boosters, declared or not.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arguments import require_flags
from ..core import grid
from ..core.arrays import Real
from ..errors import InputError, InstrumentError, LinkError, collecting, warn, warn_of
from ..findings import Finding
from ..run import Run
from ..run.hardware import differences, hardware_of
from ..run.history import same_instrument
from ..run.imported import CalibrationOrigin
from ..run.power import Ceiling, Limit, at_power, curve_of, level_at, output, source_limit
from ..run.sweep import SAME_LEVEL, Curve, Sweep, SweepOptions
from ..units import hertz, listed, ports_named
from .analyser import Analyser, require_ports
from .capabilities import Capabilities, derive_sweep
from .channel import OpenChannel
from .rf_switch import LEFT_OFF

KEPT_LOW = 1.0  # dB below the highest level of its channel
PRESET_POWER = -10.0  # dBm; a booster's port that shows more than this does not make the others look kept low

Stated = Sweep | SweepOptions | None

_is_watching = ContextVar("is_watching", default=False)


@contextmanager
def watching_users_channels() -> Iterator[None]:
    """Have each gate that opens in the block refuse a sweep above a channel that was lowered, whatever was stated.

    That is for work that stays open for hours beside a person, who may lower a channel for a delicate device.
    """
    token = _is_watching.set(True)
    try:
        yield
    finally:
        _is_watching.reset(token)


class Permit(NamedTuple):
    """A `sweep` that is under its `ceiling` at the ports that `drives` names, and the `findings` to tell first."""

    sweep: Sweep
    drives: tuple[int, ...]
    ceiling: Ceiling
    findings: tuple[Finding, ...] = ()

    @property
    def lowered(self) -> list[Finding]:
        """Those of the findings that say where the sweep has less than was asked for."""
        return [finding for finding in self.findings if finding.code == "power-lowered"]

    def set_on(self, channel: OpenChannel) -> None:
        """Give an open `channel` the ceiling and the sweep."""
        channel.ceiling = self.ceiling
        with explaining(self):
            channel.adjust(self.sweep, self.drives)


class Gate:
    """What one command may send from some `ports` of an `analyser`.

    The user's channels are read when it is made, and again by `follow`.

    Parameters
    ----------
    request : Sweep
        The settings that are wanted, with anything that was `stated` already in them.
    stated : Sweep or SweepOptions, optional
        What the user stated for this command.
    channels : sequence of int or None
        The user's channels that tell what the ports can take, with the request's own first. None is the active one.
    frequency : ndarray, optional
        The frequencies that the channel must come out with, in Hz.
    """

    def __init__(
        self,
        analyser: Analyser,
        ports: Sequence[int],
        request: Sweep,
        stated: Stated,
        channels: Sequence[int | None],
        *,
        peers: Sequence[int] = (),
        frequency: Real | None = None,
    ):
        self.analyser = analyser
        self.ports = tuple(ports)
        self.request = request
        self._stated = Limit.stated(stated, ports)
        self._frequency = frequency
        self._limits: tuple[Limit, ...] = ()
        self._can = Capabilities(analyser)
        self._is_watching = _is_watching.get()
        # One port alone does not show whether it is kept low.
        peers = sorted({*ports, *peers})
        self._peers = peers if len(peers) > 1 else sorted({*ports, *range(1, min(analyser.port_count, 4) + 1)})
        self._users: dict[int | None, dict[int, Sweep]] = {}
        self._unreadable: Exception | None = None
        self._passed_over: Sequence[int | None] = ()  # the channel that was active when the user chose another
        self._opened: Sweep | None = None  # the private channel's settings
        self._told_on_opening: list[Finding] = []
        self._lacking: list[Finding] = []  # attenuation that the user's channels have beyond that
        self._read(channels)
        self._at_first = self._users
        own = next(iter(self._users.values()), {})
        gains = {port: max(sweep.power_offset.get(port, 0.0), 0.0) for port, sweep in own.items()}
        self._offsets = dict.fromkeys(self._peers, 0.0) | gains | request.power_offset
        self._channels = list(self._limits_of(self._users).values())
        self._stored: list[Limit] = []  # the levels of a calibration, which may keep a port low as a channel does

    def _read(self, channels: Sequence[int | None]) -> None:
        """Read the user's `channels`. One that was read before and is gone by now keeps its last levels."""
        users, unreadable, lacking = dict(self._users), None, []
        with self._can.noting_what_is_read() as has_changed:
            numbers = self._can.distinct([*channels, None])
            if not users and None not in channels:
                self._passed_over = numbers[len(channels) :]
            numbers = [number for number in numbers if number not in self._passed_over]
            if users:  # the driver may name one that was deleted, in place of our own
                numbers = [number for number in self._can.channels() if number in numbers]
            for number in numbers:
                if users:  # at first, the driver looks at the request's own channel when it opens
                    self._can.require_unprotected(number, self.ports)
                if self._opened and (words := self._can.lacking_attenuation(number, self._opened, self.ports)):
                    lacking.append(Finding("warning", "while-measuring", words))
                try:
                    users[number] = self._can.read_levels(number, self._peers)
                except LinkError:
                    raise
                except (InputError, InstrumentError) as error:
                    users[number], unreadable = {}, error
        self._users, self._unreadable, self._has_changed = users, unreadable, has_changed
        self._lacking = [finding for finding in lacking if finding not in self._told_on_opening]

    def follow(self) -> bool:
        """Make the next permit follow the user's channels, and say whether an earlier one may be out of date.

        Where they are watched, a sweep is refused instead, so that the person at the bench decides.
        """
        return not self._is_watching and self._look_again()

    def _look_again(self) -> bool:
        """Read the user's channels, and any that was made active since. Say whether they differ from at first.

        It costs one reply while nothing changes. An InputError says that one has begun to protect its device.
        """
        if self._users and self._has_changed():
            self._read(list(self._users))
            self._channels = list(self._limits_of(self._users).values())
            warn_of(self._lacking)
        return self._users != self._at_first or bool(self._lacking)

    @classmethod
    def for_new(cls, analyser: Analyser, ports: Sequence[int], sweep: Sweep, stated: Stated = None) -> "Gate":
        """Return the gate for a `sweep` that was just derived from one of the user's channels and what was `stated`."""
        return cls(analyser, ports, replace(sweep, channel_power={}), stated, [sweep.derived_from])

    @classmethod
    def for_stored(
        cls,
        analyser: Analyser,
        ports: Sequence[int],
        origin: CalibrationOrigin,
        stated: Stated = None,
        *,
        channel: int | None = None,
        force: bool = False,
    ) -> "Gate":
        """Return the gate for the sweep of a calibration's `origin`, or for the active channel's if it holds none.

        The channel that the sweep came from limits it, and so do the active one and a further `channel`. With `force`,
        the analyser may have another serial number.
        """
        require_ports(analyser, ports)
        require_same_analyser(analyser, origin, force)
        if origin.record.instrument is None:
            how = "solved from files" if isinstance(origin, Run) else "imported"
            warn(
                f"This calibration was {how}, so nothing shows that it rests on raw data of this analyser "
                "with these attenuators. Check it with a known device (verify)."
            )
        sweep = origin.sweep or analyser.read_sweep(None, ports).on_grid(origin.frequency)
        channels = [sweep.derived_from, None, channel]
        gate = cls(analyser, ports, sweep, stated, channels, peers=origin.ports, frequency=origin.frequency)
        gate._stored.append(Limit.of("the calibration", sweep, origin.ports))
        return gate

    def limit(self, name: str, dbm: float) -> None:
        """Lower the ceiling to `dbm` for the sake of some equipment, whose `name` follows "more than"."""
        self._limits += (Limit.flat(name, dbm, self.ports),)

    def state(self, sweep: Sweep) -> None:
        """Take `sweep` as the request from here on, and its power as stated."""
        self.request, self._stated = sweep, Limit.stated(sweep, self.ports)

    def permit(
        self,
        power: float | None = None,
        ifbw: float | None = None,
        drives: Sequence[int] = (),
        start_from: Sweep | None = None,
    ) -> Permit:
        """Return what the `drives`, which default to all ports, may send of the request.

        A `power` in dBm is stated for them alone. The other ports keep what they have in `start_from`, unless the
        analyser drives them too.
        """
        drives = drives or self.ports
        asked = SweepOptions(ifbw=ifbw).applied_to(start_from or self.request)
        stated = self._stated
        if power is not None:
            asked = at_power(asked, power, drives, idle=() if self._can.drives_idle_ports else self.ports)
            stated = Limit.stated(SweepOptions(power=power), self.ports)
        if stated:
            asked = Ceiling((stated,)).fitted(asked, drives)  # a slope must not come on top
        elif self.request.channel_power and not self._was_lowered():
            stated = Limit.of("the calibration's power", self.request, self.ports)
        if self._unreadable and not (power is not None or self._stated):
            self._has_changed = lambda: True  # the cause may have passed by the next try
            raise InputError(f"{self._unreadable} Select another channel, or state a power with --power.")
        of_user = Ceiling((self._with_all_boosters(stated),) if stated else tuple(self._channels))
        findings = [*self._followed(of_user, asked, drives, is_stated=bool(stated)), *self._lacking]
        ceiling = Ceiling((*of_user.limits, *self._limits))
        sweep = ceiling.fitted(asked, drives)
        if power is not None or self._stated:
            findings += self._lifted(sweep, drives)
            is_above = bool(self._channels and Ceiling((self._channels[0],)).excess(sweep, drives))
            sweep = replace(sweep, channel_power=dict(self._channels[0].curves) if is_above else {})
        elif not stated:
            sweep = replace(sweep, channel_power={})
            findings += self._unknown()
        findings += self._lifted_though_idle(sweep, drives)
        return Permit(sweep, tuple(drives), ceiling, tuple(findings))

    def stated_ceiling(self, name: str, dbm: float) -> Ceiling:
        """Return the ceiling for levels that the user gives one by one, up to `dbm`."""
        return Ceiling((self._with_all_boosters(Limit.flat(name, dbm, self.ports)), *self._limits))

    @contextmanager
    def open(self, permit: Permit | None = None) -> Iterator[OpenChannel]:
        """Open a private channel with the sweep of a `permit`, and tell what that has found before any is sent."""
        permit = permit or self.permit()
        with ExitStack() as stack:
            with explaining(permit), collecting("while-measuring") as self._told_on_opening:
                driver = stack.enter_context(self.analyser.open_channel(permit.sweep, self.ports))
            self._opened = driver.sweep
            if self._frequency is not None and not grid.same_grid(driver.frequency, self._frequency):
                raise InstrumentError(
                    f"The analyser sweeps {grid.describe(driver.frequency)}, which are not the calibration's "
                    f"frequencies ({grid.describe(self._frequency)}). Calibrate again on this analyser."
                )
            permit.ceiling.require(driver.sweep, permit.drives)
            warn_of(permit.findings)  # only now, so that they do not hide a refusal
            channel = OpenChannel(driver, self.ports, permit.sweep, permit.ceiling)
            if channel.can.rf and self._is_watching:
                channel.can.rf.watch = self._require_not_lowered
            yield channel

    def _require_not_lowered(self, sweep: Sweep, drives: Sequence[int]) -> None:
        """A channel that is lowered below the `sweep` is the user's latest word, so it outweighs a stated power too."""
        try:
            if not self._look_again():
                return
        except InputError as error:
            raise InstrumentError(f"A channel was changed, so nothing was swept. {error}") from error
        frequency, at_first, latest = sweep.frequency(), self._limits_of(self._at_first), self._limits_of(self._users)
        if at_first.keys() - latest.keys():
            raise InstrumentError(f"A channel was changed, so nothing was swept. {self._unreadable}")
        for number, now in latest.items():
            then = Ceiling((at_first[number],) if number in at_first else tuple(at_first.values()))
            for port in drives:
                dbm, most = output(sweep, port), level_at(now.curves[port], frequency)
                fallen = most < np.minimum(dbm, then.at(port, frequency)) - SAME_LEVEL
                if fallen.any():
                    raise InstrumentError(
                        f"Channel {number} is down to {most[fallen].min():.4g} dBm at port {port}, and this sweep "
                        f"has {dbm[fallen].max():.4g} dBm, so RF was switched off. Raise the channel again to go "
                        "on. To follow it down, start anew with no power stated."
                    )

    def is_sent_anyway(self, sweep: Sweep) -> bool:
        """Say whether the active channel gives the ports as much as `sweep` does. Ask before `open` switches RF."""
        if not self._can.is_rf_on():
            return False
        try:
            active = self.analyser.read_sweep(None, self.ports)
        except InputError:  # no plain frequency sweep, so who knows what the device stands
            return False
        return not Ceiling((self._limit_of(None, dict.fromkeys(self.ports, active)),)).excess(sweep, self.ports)

    def ports_with_more(self, channel: int, sweep: Sweep) -> list[int]:
        """Return the ports at which the user's `channel`, which this gate has read, may send more than `sweep`."""
        levels = self._users.get(channel, {})
        ours = Ceiling((Limit.of("", sweep, self.ports),))
        return [
            port
            for port in self.ports
            if port not in levels
            or (self._shown(levels[port], port) > ours.at(port, levels[port].frequency()) + SAME_LEVEL).any()
        ]

    def _shown(self, theirs: Sweep, port: int) -> Real:
        """What the source of a user's channel sends at each point, as the request's power offset would show it."""
        return output(theirs, port) - theirs.power_offset.get(port, 0.0) + self._offsets[port]

    def _limits_of(self, users: Mapping[int | None, Mapping[int, Sweep]]) -> dict[int | None, Limit]:
        return {number: self._limit_of(number, levels) for number, levels in users.items() if levels}

    def _limit_of(self, number: int | None, levels: Mapping[int, Sweep]) -> Limit:
        curves = {}
        for port, theirs in levels.items():
            dbm = self._shown(theirs, port)
            if (most := source_limit(theirs, port)) < source_limit(self.request, port):
                dbm = np.minimum(dbm, most + self._offsets[port])
            curves[port] = curve_of(theirs.frequency(), dbm)
        return Limit(f"channel {number} sends" if number else "the active channel sends", curves)

    def _with_all_boosters(self, stated: Limit) -> Limit:
        """A stated power is meant behind every booster, also one that only another of the user's channels declares."""
        users = [levels for levels in self._users.values() if levels]
        curves: dict[int, Curve] = {}
        for port, curve in stated.curves.items():
            own = self._offsets[port]
            gain = max([own, *(levels[port].power_offset.get(port, 0.0) for levels in users)]) - own
            curves[port] = tuple((hz, dbm - gain) for hz, dbm in curve)
        if curves == stated.curves:
            return stated
        return Limit(f"{stated.name} allows behind the booster of your active channel", curves)

    def _was_lowered(self) -> bool:
        """Whether any of the user's channels sends less than the request's did when its power was stated."""
        frequency, now = self.request.frequency(), Ceiling(tuple(self._channels))
        then = self.request.channel_power
        return any((now.at(port, frequency) < level_at(then[port], frequency) - SAME_LEVEL).any() for port in then)

    def _followed(self, ceiling: Ceiling, asked: Sweep, drives: Sequence[int], is_stated: bool) -> Iterator[Finding]:
        ports_by_words = defaultdict(list)
        for port in drives:
            if excess := ceiling.excess(asked, [port]):
                is_even = np.ptp(output(asked, port)) == np.ptp(ceiling.at(port, asked.frequency())) == 0
                where, less = ("", "") if is_even else (f" at {hertz(excess.hz)}", " or less there")
                ports_by_words[
                    f"the sweep asks for {excess.dbm:.4g} dBm{where}, which is more than {excess.limit}. "
                    f"The power is lowered to {excess.most:.4g} dBm{less}."
                ].append(port)
        advice = "" if is_stated else " For another level, give --power, or raise the channel's."
        for words, ports in ports_by_words.items():
            yield Finding("warning", "power-lowered", f"{ports_named(ports).capitalize()}: {words}{advice}")

    def _unknown(self) -> Iterator[Finding]:
        if not self._channels:
            message = "This analyser does not tell how much power its own channel sends, so that was not compared."
            yield Finding("info", "power-unchecked", message)

    def _lifted(self, sweep: Sweep, drives: Sequence[int]) -> Iterator[Finding]:
        """Name each port, or part of its band, that was kept below the rest and now gets more."""
        frequency = sweep.frequency()
        for port in drives:
            dbm = output(sweep, port)
            usual = np.full(len(frequency), np.inf)
            for shape in (*self._channels, *self._stored):
                levels = level_at(shape.curves[port], frequency)
                usual = np.minimum(usual, np.where(levels <= self._top_of(shape, port) - KEPT_LOW, levels, np.inf))
            lifted = dbm > usual + SAME_LEVEL
            if not lifted.any():
                continue
            what = f"port {port}" if lifted.all() else f"port {port} at {grid.describe_ranges(frequency, lifted)}"
            yield Finding(
                "warning",
                "power-lifted",
                f"The stated power holds for every port and frequency, so it lifts {what} from "
                f"{usual[lifted].min():.4g} to {dbm[lifted].max():.4g} dBm. If that level is kept low to protect a "
                "device, stop, and leave the power out.",
            )

    def _lifted_though_idle(self, sweep: Sweep, drives: Sequence[int]) -> Iterator[Finding]:
        """Name each port that is not measured and yet gets more than it had, on an analyser that drives them all."""
        idle = [port for port in self._peers if port not in drives] if self._can.drives_idle_ports else []
        for port in idle:
            if excess := Ceiling(tuple(self._channels)).excess(sweep, [port]):
                yield Finding(
                    "warning",
                    "power-lifted",
                    f"This analyser drives all its ports, so the stated power lifts port {port} too, from "
                    f"{excess.most:.4g} to {excess.dbm:.4g} dBm. Take off any device that cannot stand that.",
                )

    def _top_of(self, shape: Limit, own_port: int) -> float:
        """The highest level of a `shape`, against which `own_port` looks kept low or not."""
        tops = {port: max(dbm for _, dbm in curve) for port, curve in shape.curves.items()}
        counted = [tops[own_port]]
        for port, top in tops.items():
            source = top - self._offsets.get(port, 0.0)
            if abs(source - tops[own_port]) >= KEPT_LOW:  # or else it is only the booster that sets them apart
                counted.append(min(top, max(source, PRESET_POWER)))
        return max(counted)


@contextmanager
def explaining(permit: Permit) -> Iterator[None]:
    """Say why a level was asked for, if the analyser refuses the lowered sweep of a `permit`."""
    try:
        yield
    except InstrumentError as error:
        if not permit.lowered or isinstance(error, LinkError):
            raise
        raise InstrumentError(
            f"{error} {permit.lowered[0].message} If the calibration's source attenuator cannot reach that level, "
            "calibrate again."
        ) from error


def switch_rf_off_first(analyser: Analyser) -> None:
    """Switch RF off before anything else is done, so that however a command ends, it finds nothing to switch back on.

    Ctrl-C waits until that is done, and a lost command is sent again.
    """
    can = Capabilities(analyser)
    was_on = False
    try:
        was_on = can.is_rf_on()
        can.switch_rf_off()
    except (KeyboardInterrupt, LinkError) as error:
        can.switch_rf_off()
        if not isinstance(error, LinkError):
            raise
    if was_on:
        warn(LEFT_OFF)


@contextmanager
def gentle_channel(
    analyser: Analyser, ports: Sequence[int], changes: SweepOptions, most: float
) -> Iterator[OpenChannel]:
    """Open the active channel with some `changes` for a trial, at its lowest level and never above `most` dBm."""
    users = analyser.read_sweep(None, ports)
    level = min(most, *(users.lowest_power(port) for port in ports))
    gate = Gate.for_new(analyser, ports, derive_sweep(analyser, ports, replace(changes, power=level)))
    gate.limit("a trial may send", most)
    with gate.open(gate.permit()._replace(findings=())) as channel:  # nobody asked for a level, so none is missed
        yield channel


@contextmanager
def silent_channel(analyser: Analyser, sweep: Sweep, ports: Sequence[int]) -> Iterator[OpenChannel]:
    """Open a private channel in which no port may send anything."""
    with analyser.open_channel(sweep, ports) as driver:
        yield OpenChannel(driver, ports, sweep, Ceiling((Limit.flat("this command may send", -1000.0, ports),)))


def require_same_hardware(origin: CalibrationOrigin, sweep: Sweep, ports: Sequence[int]) -> None:
    """Raise an InputError if the `sweep` that a calibration from files has borrowed contradicts what those state."""
    if not origin.sweep and (changed := differences(hardware_of(sweep), origin.record.files_hardware, ports)):
        raise InputError(
            f"The active channel has other attenuators or another signal path than the calibration: {listed(changed)}. "
            "The error terms do not hold with those, so nothing was swept. Use the same settings."
        )


def require_same_analyser(analyser: Analyser, origin: CalibrationOrigin, force: bool) -> None:
    """Raise an InputError if the calibration of this `origin` is another analyser's, unless it is to be `force`d."""
    require_flags(force=force)
    made_on = origin.record.instrument
    if made_on is not None and not same_instrument(made_on, analyser.identity) and not force:
        raise InputError(
            f"This calibration was made on {made_on}, but this is {analyser.identity}. "
            "Calibrate this analyser, or pass --force if it is the same hardware."
        )
