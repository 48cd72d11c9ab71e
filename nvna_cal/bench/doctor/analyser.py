"""Trying, on a real analyser, what its driver only assumes."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np

from ...checks.absolute import drive as checks
from ...core.arrays import Real, two_by_two
from ...core.model import ErrorModel
from ...errors import CalibrationToolError, InputError, InstrumentError
from ...findings import Finding
from ...frozen import frozen
from ...run.harmonics import HarmonicRepeats, HarmonicSweep
from ...run.sweep import SweepOptions
from ...units import hertz
from ..analyser import Analyser, TermChannel, ToneChannel, no_progress, spare_receiver
from ..capabilities import Assumption, Capabilities
from ..channel import OpenChannel
from ..gate import gentle_channel
from ..harmonics.drive import driven_repeats, require_harmonics
from ..storing import FactoryChannel
from ..terms.data_flow import factory_stage, find_data_flow
from ..terms.proof import TRANSMITS, UnprovenError, try_terms

POINTS = 11
MOST_DBM = -20.0
HARMONICS = 3
COMB_RATE = 10e6  # Hz
HIGHEST_FUNDAMENTAL = 1e9  # Hz


@frozen
class Trial:
    """The test of one `assumption`, which is a sentence on what the driver relies on.

    It is unproved if what is connected cannot settle it. The `detail` is what was seen, or what to do next.
    """

    assumption: str
    outcome: Literal["pass", "fail", "unproved"]
    detail: str


@runtime_checkable
class JoiningLink(Protocol):
    """A link that can put several commands into a message, and can stop doing so."""

    @property
    def joins(self) -> bool:
        """Whether it does so at present."""

    @property
    def joining_fault(self) -> str:
        """What made it stop by itself, or an empty string."""

    def stop_joining(self) -> None:
        """Give each command a message of its own from here on."""


def attempted(assumption: str, attempt: Callable[[], str]) -> Trial:
    """Return the trial of an `assumption`, whose `attempt` returns what it saw or raises what went wrong."""
    try:
        return Trial(assumption, "pass", attempt())
    except UnprovenError as error:
        return Trial(assumption, "unproved", str(error))
    except CalibrationToolError as error:
        return Trial(assumption, "fail", str(error))


def examine(analyser: Analyser, ports: Sequence[int]) -> Iterator[Trial]:
    """Test each assumption on a few points of the active channel's range, never above its power.

    The level is at most -20 dBm, or the source's lowest if that is higher. A thru between the first two `ports` settles
    most. A failure is reported in its trial, and not raised.
    """
    yield Trial("A driver knows this model", "pass", f"{analyser.identity}, {analyser.port_count} ports")
    snapshot = Capabilities(analyser).snapshot
    restored = "The set-up is as it was before"
    try:
        before = snapshot()
    except InstrumentError as error:  # the other trials can do without it
        before = {}
        yield Trial(restored, "unproved", str(error))
    opening = "A private channel takes the active channel's settings, and they read back"
    try:
        with ExitStack() as stack:
            channel, joining = _open_channel(stack, analyser, ports)
            yield from joining
            yield Trial(opening, "pass", str(channel.sweep))
            for assumption, attempt in _assumptions(analyser, channel, ports):
                yield attempted(assumption, attempt)
    except CalibrationToolError as error:
        yield Trial(opening, "fail", str(error))
        return
    if before:
        yield attempted(restored, lambda: _unchanged(before, snapshot()))


def _open_channel(stack: ExitStack, analyser: Analyser, ports: Sequence[int]) -> tuple[OpenChannel, list[Trial]]:
    """Open the doctor's channel in `stack`, if need be with one command a message, and return the trial of that too."""

    def open_it() -> OpenChannel:
        few = SweepOptions(points=POINTS if analyser.read_sweep(None, ports).points > 1 else 1, spacing="linear")
        return stack.enter_context(gentle_channel(analyser, ports, few, Capabilities(analyser).reachable(MOST_DBM)))

    link = analyser.link
    if not isinstance(link, JoiningLink):
        return open_it(), []
    try:
        channel = open_it()
        fault = f"{link.joining_fault}." if link.joining_fault else ""
    except InstrumentError as error:
        if not link.joins:
            raise
        link.stop_joining()
        channel = open_it()
        fault = f"The channel was set up only with one command a message. With several: {error}"
    assumption = "Several commands can share a message"
    if fault:
        return channel, [Trial(assumption, "fail", f"Give --one-command to every command. {fault}")]
    return channel, [Trial(assumption, "pass", "queries and settings")] if link.joins else []


def _assumptions(analyser: Analyser, channel: OpenChannel, ports: Sequence[int]) -> Iterator[Assumption]:
    yield ("Each trigger gives a new sweep, and ratios keep their phase", partial(_fresh_and_steady, channel, ports))
    can = channel.can
    if can.self_test:
        yield from can.self_test.assumptions()
    transmission = len(ports) > 1
    if transmission and analyser.measures_switch_terms:
        yield ("The idle port's reference receiver gives the switch terms", partial(_switch_terms, channel, ports))
    if can.tones:
        assumption = "The channel gives single tones, with the same reflection as a sweep"
        yield assumption, partial(_tones, channel, can.tones, ports[0])
    yield from _harmonic_assumptions(analyser, channel, ports)
    if can.factory and can.factory.reads_both_sides:
        assumption = "The factory terms lead from the raw data to the data behind them"
        yield assumption, partial(_factory_terms, channel, can.factory, ports, transmission)
    if can.factory:
        yield "A sweep with RF off shows which data terms act on", partial(_flow_without_rf, can.factory, transmission)
    if can.terms:
        assumption = "Uploaded terms read back, and act in the port order and on the data that we expect"
        yield assumption, partial(_terms, can.terms, channel.frequency, ports, transmission)
    if can.status:
        assumption = "A channel reports its terms as applied, and can be rid of them"
        yield assumption, partial(can.status.try_status, transmission)


def _fresh_and_steady(channel: OpenChannel, ports: Sequence[int]) -> str:
    first, second = (channel.acquire(ports).waves.ratios().b for _ in range(2))
    change = float(np.median(np.abs(first - second).max(axis=(1, 2))) / np.median(np.abs(first).max(axis=(1, 2))))
    if not 0 < change < 0.05:
        raise InstrumentError(
            "Two sweeps are identical, so the data is stale." if not change else f"Two sweeps differ by {change:.0%}."
        )
    return f"two sweeps differ by {change:.1g}"


def _switch_terms(channel: OpenChannel, ports: Sequence[int]) -> str:
    waves = channel.acquire(ports[:2]).waves.ratios()
    a, b = waves.a[:, [1, 0], [0, 1]], waves.b[:, [1, 0], [0, 1]]
    if np.median(np.abs(b)) < TRANSMITS / 10:
        raise UnprovenError("Connect a thru between the ports and run this again.")
    if not 0 < (size := float(np.median(np.abs(a / b)))) < 1:
        raise InstrumentError(f"They come out as {size:.2g}, and should lie between 0 and 1.")
    return f"about {size:.2g}"


def _tones(channel: OpenChannel, tones: ToneChannel, port: int) -> str:
    swept = channel.acquire([port]).waves.s()
    miss = float(np.median(np.abs(tones.measure_tones(port, lambda _: 0.0, no_progress)[0].s() - swept)))
    if miss > 0.05:
        raise InstrumentError(f"The reflections differ by {miss:.2g}.")
    return f"within {miss:.1g}"


def _factory_terms(channel: OpenChannel, factory: FactoryChannel, ports: Sequence[int], transmission: bool) -> str:
    terms = factory.read_factory_terms(transmission)
    taken = channel.acquire(ports)
    for tap in taken.taps:
        factory_stage(terms, taken, tap)
    return f"they give the {', '.join(taken.taps)} data"


def _flow_without_rf(channel: FactoryChannel, transmission: bool) -> str:
    return str(find_data_flow(*channel.acquire_placeholder_without_rf(transmission), transmission))


def _terms(store: TermChannel, frequency: Real, ports: Sequence[int], transmission: bool) -> str:
    """Made-up terms that all differ, so that any mix-up shows."""
    turn: Any = np.exp(1j * np.add.outer(np.linspace(0, 1, len(frequency)), np.arange(1, len(ports) + 1)))
    model = ErrorModel(
        frequency, tuple(ports), two_by_two(0.9 * turn, 0.1 * turn**2, 0.2 * turn**3, 1.2 * turn**4), 0.2 * turn**5
    )
    proof = try_terms(store, transmission, lambda _: model, check_switch_terms=False)
    if any(finding.severity != "info" for finding in proof.findings):
        raise UnprovenError("The reflection terms act rightly. Connect a thru and run this again for the others.")
    flow = f"A test sweep shows that {proof.flow}. " if proof.flow.taken else ""
    return flow + proof.findings[0].message


def _unchanged(before: dict[str, object], after: dict[str, object]) -> str:
    if changed := [key for key in before | after if before.get(key) != after.get(key)]:
        raise InstrumentError("; ".join(f"{key} was {before.get(key)} and is {after.get(key)}" for key in changed))
    return f"{len(before)} settings compared"


def _harmonic_assumptions(analyser: Analyser, channel: OpenChannel, ports: Sequence[int]) -> Iterator[Assumption]:
    """Yield each assumption about harmonic sweeps with its test.

    There are none if the analyser has no frequency offset, or the channel's range holds no three harmonics.
    The range and the power of `channel` are kept to, and the first of the `ports` drives.
    """
    fundamental = min(HIGHEST_FUNDAMENTAL, channel.sweep.stop / HARMONICS // COMB_RATE * COMB_RATE)
    if fundamental < channel.sweep.start:
        fundamental = math.ceil(channel.sweep.start / COMB_RATE) * COMB_RATE
    if fundamental * HARMONICS > channel.sweep.stop:
        return
    sweep = HarmonicSweep(fundamental, HARMONICS, ports[0], reference=spare_receiver(analyser, ports))
    trials = _HarmonicTrials(channel, sweep, ports)
    try:
        require_harmonics(channel, sweep, ports)
    except InputError:
        return
    except InstrumentError:
        pass  # the first trial meets it again, and reports it
    yield "The source stays at a fundamental while the receivers step, and their gain stays", trials.offset_mode
    yield "The trace of a single receiver keeps its phase", trials.single_receivers
    yield "The source keeps its phase against a comb while the receivers step", trials.drive_phase


class _HarmonicTrials:
    """The tests share one set of sweeps."""

    def __init__(self, channel: OpenChannel, sweep: HarmonicSweep, ports: Sequence[int]):
        self._channel = channel
        self._sweep = sweep
        self._ports = ports

    @cached_property
    def _repeats(self) -> HarmonicRepeats:
        channel = self._channel
        first, last = self._sweep.frequency[[0, -1]].tolist()
        former = channel.sweep
        channel.adjust(SweepOptions(start=first, stop=last, points=HARMONICS).applied_to(former))
        try:
            return driven_repeats(channel, self._sweep, self._ports)
        finally:
            channel.adjust(former)

    def offset_mode(self) -> str:
        _require_none(checks.check_offset_mode(self._repeats))
        return f"{HARMONICS} harmonics of {hertz(self._sweep.fundamental)}"

    def single_receivers(self) -> str:
        _require_none(checks.check_single_receivers(self._repeats.sweeps))
        return f"within {checks.MOST_RATIO_ERROR}° of a ratio trace"

    def drive_phase(self) -> str:
        receiver = self._sweep.reference
        if receiver is None or checks.relative_noise(checks.references(self._repeats.sweeps)).max() > checks.MOST_NOISE:
            raise UnprovenError(
                f"Only waveforms need this. Feed a comb on the analyser's 10 MHz to {receiver or 'a spare receiver'}, "
                "and run this again."
            )
        findings = checks.check_drive_phase(self._repeats)
        if findings and findings[0].code == "drive-unproved":
            raise UnprovenError(findings[0].message)
        _require_none(findings)
        return "in repeated sweeps, and with twice the time at each point"


def _require_none(findings: Sequence[Finding]) -> None:
    if findings:
        raise InstrumentError(findings[0].message)
