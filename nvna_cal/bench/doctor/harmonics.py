"""Trying, on a real analyser, what no manual says about harmonic sweeps."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from ...checks import drive as checks
from ...errors import InputError, InstrumentError
from ...findings import Finding
from ...run.harmonics import HarmonicRepeats, HarmonicSweep
from ...run.sweep_options import SweepOptions
from ...units import hertz
from ..analyser import Analyser
from ..capabilities import Assumption
from ..channel import OpenChannel
from ..guided.planning import spare_receiver
from ..steps.combs import driven_repeats, require_harmonics
from ..terms.proof import UnprovenError

HARMONICS = 3
COMB_RATE = 10e6  # Hz
HIGHEST_FUNDAMENTAL = 1e9  # Hz


def harmonic_assumptions(analyser: Analyser, channel: OpenChannel, ports: Sequence[int]) -> Iterator[Assumption]:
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
    trials = _Trials(channel, sweep, ports)
    try:
        require_harmonics(channel, sweep, ports)
    except InputError:
        return
    except InstrumentError:
        pass  # the first trial meets it again, and reports it
    yield "The source stays at a fundamental while the receivers step, and their gain stays", trials.offset_mode
    yield "The trace of a single receiver keeps its phase", trials.single_receivers
    yield "The source keeps its phase against a comb while the receivers step", trials.drive_phase


class _Trials:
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
