"""Finding out whether a calibration still holds: by repeating a reading of its own time, or with a certified device."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ..arguments import require_type
from ..calibration import keeping
from ..calibration.calibration import Calibration
from ..calibration.correct.device import Ports, choose_ports, ports_for
from ..calibration.correct.inputs import WHAT, Measurement, require_grid, sweeps_of
from ..calibration.verify.verification import independent_certificate
from ..checks.quality import assess_port, pooled
from ..checks.recheck import (
    Repeat,
    check_same_device,
    is_too_noisy,
    look_at,
    noise_of_repeat,
    reference_of,
    untested,
    weakly_tested,
)
from ..core.arrays import Complex, Real
from ..core.waves import Waves
from ..errors import InputError, warn
from ..findings import Finding, worst_first
from ..interruptions import uninterrupted
from ..run import Run
from ..run.history import CheckResult, LabDetails, Verification, now
from ..run.power import noise_gain, output
from ..run.readings import BARE_TOP, EMPTY
from ..run.stages import port_data
from ..run.sweep import Sweep, powers_in
from ..units import hertz, one_line, ports_named
from .analyser import Analyser, Progress, no_progress, require_analyser
from .closing import ATTEMPTS, sweep_again
from .gate import Gate, require_same_hardware
from .operator import Operator, SimulatedOperator, operator_from
from .session.opening import measuring
from .simulated import connect_certified_device, connects_devices, connects_standards
from .steps.combs import prepare_for_combs
from .steps.equipment import Equipment
from .steps.kinds import short_step, thru_steps
from .steps.step import Step

Device = Literal["thru", "short"] | Measurement | None

_NOISY = "the readings are too noisy at this power"


def check(
    analyser: Analyser,
    cal: Calibration,
    operator: Operator | Callable[[Step], object] | None = None,
    *,
    device: Device = None,
    port: Ports = None,
    power: float | None = None,
    force: bool = False,
) -> CheckResult:
    """Find out whether a calibration still holds, by repeating a reading from the time when it was made.

    The result is added to the calibration's file, if it has one. A failure is an error of the calibration until the
    same check passes or the port is taken again. Without a file, go on with ``cal.with_check(result)``.

    Parameters
    ----------
    analyser : Analyser
        The analyser, from `connect`.
    cal : Calibration
        Its frequencies, power and attenuators are used.
    operator : Operator or callable, optional
        Its `empty_ports_again` empties the ports, and its `connect` is handed the step of a `device`. Without one,
        the bench must be ready, or be a simulator.
    device : "thru", "short", or a raw measurement, optional
        What is measured in place of the empty ports: the run's own thru the same way round, the kit's short on each
        port, or any stable device whose raw reading from just after the run is given.
    port : int or sequence of int, optional
        The ports of a raw measurement that does not name them.
    power : float, optional
        For a thru or a raw measurement, the most that a port sends, in dBm. The default is the calibration's, or the
        raw measurement's if that states less.
    force : bool
        Whether to accept an analyser with another serial number than the calibration's.

    Returns
    -------
    CheckResult
        Test its `passed`. Its `findings` name the port to take again, and what could not be tested.

    Raises
    ------
    InputError
        If the `device` does not fit the calibration. This is found before any sweep.
    InstrumentError
        If the analyser refuses a setting, or a sweep cannot be trusted.

    Examples
    --------
    >>> result = nc.check(vna, nc.load("bench.nvcal"), operator)
    >>> print(result)
    The calibration still holds.
    """
    recorded = check_and_record(analyser, cal, operator, device=device, port=port, power=power, force=force)
    if recorded.problem:
        warn(recorded.problem)
    return recorded.result


def check_and_record(
    analyser: Analyser,
    cal: Calibration,
    operator: Operator | Callable[[Step], object] | None,
    *,
    device: Device = None,
    port: Ports = None,
    power: float | None = None,
    force: bool = False,
) -> keeping.Recorded[CheckResult]:
    """Do as `check` does, for Python, the terminal and the page alike. It is stored before the analyser is put back."""
    require_analyser(analyser)
    require_type("cal", cal, Calibration, "a Calibration, such as one from nvna_cal.load")
    word = device if isinstance(device, str) else None
    if word not in (None, "thru", "short"):
        raise InputError(f"device is 'thru', 'short' or a raw measurement, not {word!r}. Read a file with nc.read.")
    is_of_ports = device is None or word == "short"
    if (port is not None and (is_of_ports or word)) or (power is not None and is_of_ports):
        raise InputError("A port goes with a device's raw measurement, and a power with that or the thru.")
    if operator is None:
        operator = SimulatedOperator(analyser, cal.run.plan) if cal.run and connects_standards(analyser) else _Ready()
    hands = operator_from(operator)
    if is_of_ports:
        testing = _testing_ports(analyser, cal, hands, word == "short", force)
    else:
        latest = keeping.afresh(cal)  # so that a failure which is being tested again is no news
        known = _thrus(latest) if word else [_known_device(latest, device, port)]
        testing = _testing_devices(analyser, latest, hands, known, power, force)
    with testing as result, uninterrupted():
        if not result.tests:
            return keeping.Recorded(result, keeping.afresh(cal))
        return keeping.record_check(cal, result)


class _Ready(Operator):
    """Stands in for an operator who has prepared the bench beforehand."""

    def empty_ports_again(self, ports: Sequence[int]) -> bool:
        return True

    def connect(self, step: Step) -> None:
        pass


def _result(
    cal: Calibration, device: str, tests: dict[int, str], findings: Sequence[Finding], delays: dict[int, float]
) -> CheckResult:
    return CheckResult(device, tests, worst_first(findings), delays, cal.fingerprint, now())


@contextmanager
def _testing_ports(
    analyser: Analyser, cal: Calibration, operator: Operator, with_short: bool, force: bool
) -> Iterator[CheckResult]:
    """Sweep the empty ports or their shorts, and yield the result while the channel is open."""
    run = _run_of(cal)
    with Gate.for_stored(analyser, run.ports, run, force=force).open() as channel:
        require_same_hardware(cal.origin, channel.sweep, run.ports)
        equipment = Equipment(channel, None)
        prepare_for_combs(equipment, run.plan)
        plan = equipment.witness.planned(run.plan, wanted=not with_short, resumed=True)
        again = sweep_again(equipment, replace(run, plan=plan), operator, with_short=with_short, is_closing=False)
        gain = noise_gain(run.sweep, equipment.channel.sweep, run.ports)
        looks = {place: look_at(run, *place, new, is_closing=False, noise_gain=gain) for place, new in again.items()}
        delays = {port: look.delay for (port, _), look in looks.items() if look.delay is not None}
        tests = {port: name for port, name in looks if port in delays}
        findings = [look.finding for look in looks.values()]
        findings += [_not_swept(run, port) for port in run.ports if port not in dict(looks.keys())]
        # Every port was to be tested, so one that was not keeps the check from passing.
        findings = [replace(each, severity="warning") if each.code == "cable-untested" else each for each in findings]
        is_bare = EMPTY in tests.values() or not (tests or with_short)
        if tests:
            is_high = is_bare and run.frequency[-1] > BARE_TOP
            more = f" Above {hertz(BARE_TOP)} it tests only the cables' delay." if is_high else ""
            findings.append(_not_covered("transmission", more))
        yield _result(cal, "the empty ports" if is_bare else "a short", tests, findings, delays)


def _not_covered(what: str, more: str) -> Finding:
    message = f"This check tests neither {what} nor a fault that the calibration had when it was new.{more}"
    return Finding("info", "check-partial", message)


def _not_swept(run: Run, port: int) -> Finding:
    if reference_of(run, port, EMPTY):
        return untested(port, "the operator did not empty it")
    loose = ["short"] * bool(short_step(run.plan, port)) + ["thru"] * bool(thru_steps(run.plan))
    devices = f"{', '.join(loose)} or RAW" if loose else "RAW"
    return untested(port, f"the run has no sweep of the empty port. Check with --device {devices}")


def _run_of(cal: Calibration) -> Run:
    if cal.run is None:
        raise InputError(
            "Imported terms have no readings to repeat. Check them with the raw measurement of a stable device from "
            "the day when they were made (--device RAW), or verify them."
        )
    return cal.run


class _Known(NamedTuple):
    """A device by its `name`, the `step` that connects it, and its corrected `s` from when the calibration was new.

    The `key` tells that reading from any other, and its `powers` are in dBm if it states them.
    """

    name: str
    key: str
    step: Step
    s: Complex
    drives: tuple[int, ...] = ()
    powers: Sequence[float] = ()


def _key_of(raw: Complex) -> str:
    """Coarse enough to outlast a file of text. Its noise makes even one device's readings differ."""
    return f"[{np.abs(raw).sum():.8g}]"


def _thrus(cal: Calibration) -> list[_Known]:
    run = _run_of(cal)
    steps = thru_steps(run.plan)
    if not steps:
        raise InputError("This calibration has no thru that could be connected. Check it with another device, or none.")
    known = []
    for step in steps:
        first, second = step.ports
        instruction = f"Connect the run's own thru between ports {first} and {second}, the same way round"
        then = cal.correct(list(run.thrus[first, second].sweeps), step.ports)
        known.append(
            _Known("the thru", _key_of(run.thrus[first, second].mean.b), replace(step, instruction=instruction), then.s)
        )
    return known


def _known_device(cal: Calibration, raw: Measurement, port: Ports) -> _Known:
    first = sweeps_of(raw, "The device")[0]
    require_grid(first, cal.frequency, WHAT, "the calibration")
    ports = ports_for(cal.origin, first, port)
    title = f"device on {ports_named(ports)}"
    step = Step("device", dict.fromkeys(ports, "device"), title, f"Connect the check device to {ports_named(ports)}")
    # A device that was not driven backwards then must not be now.
    drives, powers = first.origin.drives, powers_in(first.origin.settings)
    return _Known("the device", _key_of(first.b), step, cal.correct(raw, ports).s, drives, powers)


def _power_for(known: _Known, sweep: Sweep) -> float | None:
    """A device that got less than `sweep` sends then must not get more now. None leaves the sweep as it is."""
    levels = powers_in(str(sweep))
    if not known.powers or (min(known.powers) >= min(levels) and max(known.powers) >= max(levels)):
        return None
    return min(*known.powers, *(float(output(sweep, port).min()) for port in known.drives or known.step.ports))


@contextmanager
def _testing_devices(
    analyser: Analyser,
    cal: Calibration,
    operator: Operator,
    devices: Sequence[_Known],
    power: float | None,
    force: bool,
) -> Iterator[CheckResult]:
    """Measure each of the `devices` again, and yield the result while the channel is open."""
    ports = sorted({port for known in devices for port in known.step.ports})
    drive = devices[0].drives or None
    tests: dict[int, str] = {}
    findings = [untested(port, "no device was on it") for port in cal.ports if port not in ports]
    weak: set[int] = set()
    with measuring(analyser, cal, ports=ports, power=power, drive=drive, force=force) as session:
        require_same_hardware(cal.origin, session.sweep, ports)
        for known in devices:
            used = known.step.ports
            lower = _power_for(known, session.sweep) if power is None else None
            for _ in range(ATTEMPTS):
                operator.connect(known.step)
                sweeps = session.sweeps(used, power=lower, averages=1 if cal.run else 2)
                noise = _noise(cal.run, known, session.channel.sweep) if cal.run else _scatter(cal, sweeps)
                repeat = Repeat(used, cal.frequency, cal.correct(sweeps).s, known.s, noise)
                if is_too_noisy(repeat.noise):
                    findings += [replace(untested(port, _NOISY), severity="warning") for port in used]
                    break
                if not repeat.is_other_device:
                    findings += check_same_device(repeat, known.name)
                    tests |= {port: tests.get(port, "") + known.key for port in used}
                    weak.update(weakly_tested(repeat))
                    break
            else:
                message = (
                    f"{ports_named(used).capitalize()}: this does not read like {known.name} at all, so nothing was "
                    "tested. Connect it and check again. If it was on, the calibration is of no use."
                )
                findings.append(Finding("warning", "cable-untested", message, ports=used))
        if tests:
            more = f" The device reflects too little to test {ports_named(sorted(weak))} in full." if weak else ""
            findings.append(_not_covered("the cables in another lay", more))
        yield _result(cal, devices[0].name, tests, findings, {})


def _noise(run: Run, known: _Known, sweep: Sweep) -> Real:
    """The RMS noise of the difference from a reading that is taken with `sweep`."""
    data, ports = port_data(run), known.step.ports
    gain = noise_gain(run.sweep, sweep, known.drives or ports)
    if known.powers and run.sweep:  # its own reading may be as noisy
        gain = float(np.hypot(gain, 10 ** ((min(powers_in(str(run.sweep))) - min(known.powers)) / 20)))
    of_ports = [noise_of_repeat(run, port, assess_port(run, data[port]).quality.noise, gain) for port in ports]
    noise: Real = np.max(of_ports, axis=0)
    return noise


def _scatter(cal: Calibration, sweeps: Sequence[Waves]) -> Real:
    """Imported terms do not tell their noise, so two `sweeps` of the device have to."""
    first, second = (cal.correct(sweep).s for sweep in sweeps)
    return pooled(np.abs(first - second).max(axis=(1, 2)))


def ports_to_verify(cal: Calibration, reference: Path, ports: Ports = None) -> tuple[int, ...]:
    """Return the ports that the device of a `reference` goes on, or raise an InputError if it cannot verify `cal`."""
    count = independent_certificate(cal, reference).table.s.shape[1]
    chosen = choose_ports(cal.origin, count, ports)
    if len(chosen) != count:
        raise InputError(f"{reference.name} is a {count}-port. Give as many ports.")
    return chosen


def verify_live(
    analyser: Analyser,
    cal: Calibration,
    reference: Path,
    ports: Ports = None,
    *,
    limits: Mapping[str, Any],
    details: LabDetails | None = None,
    averages: int = 1,
    force: bool = False,
    progress: Progress = no_progress,
    device: str = "a live sweep",
    keep_raw: Callable[[list[Waves]], None] = lambda sweeps: None,
) -> keeping.Recorded[Verification]:
    """Measure the device that is connected, and record the verdict before the analyser is put back.

    `limits` are keywords of `Calibration.verify`, and `keep_raw` is given the sweeps before they are judged.
    """
    ports = ports_to_verify(cal, reference, ports)
    if connects_devices(analyser):
        connect_certified_device(analyser, cal, independent_certificate(cal, reference).table, ports)
    with measuring(analyser, cal, ports=ports, averages=averages, force=force) as session:
        require_same_hardware(cal.origin, session.sweep, ports)
        sweeps = session.sweeps(progress=progress)
        with uninterrupted():
            keep_raw(sweeps)
            result = cal.verify(sweeps, reference, ports, record=details, **limits)
            return keeping.record(cal, replace(result, device=one_line(device)))
