"""Faults of random size and place on the campaign's benches, and what the checks make of them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from _benches import KITS, SetUp, far_short, set_up
from _synthetic import REFLECTS, Array, cascade, line, network, two_port

import nvna_cal as nc
from nvna_cal.calibration.calibration import solve_run
from nvna_cal.calibration.solve.from_memory import build_run
from nvna_cal.run import Reading, Run

WRONG = 0.05  # the error of a corrected device that must not pass in silence
# The sign of S21 has a campaign of its own. Its doubts neither name a fault here nor count as needless.
ABOUT_THE_SIGN = {"root-undecided", "root-unconfirmed"}
CROSS_CHECK = "cross-check-differs"  # it is optional, and so is counted apart


@dataclass
class Case:
    """A set-up, and what goes wrong on it besides what is connected.

    Attributes
    ----------
    truth
        The set-up, which a fault may change.
    random
        The source of the fault's size and place.
    port
        The port that the fault is on.
    far_short
        What goes on the thru's free end for the cross-check.
    leakage
        What passes between the ports whatever is connected, at each point.
    after_reflects, after_thru
        Changes to the bench in the course of the run.
    disturbed
        The step whose reading is disturbed, the point at which, and the factor.
    switch_terms
        None for raw waves, or "missing" or "swapped" for raw S-parameters.
    earlier_thru
        The thru of an earlier calibration to compare with, if there is one.
    """

    truth: SetUp
    random: np.random.Generator
    port: int
    far_short: Array
    leakage: Array | float = 0.0
    after_reflects: Callable[[], None] = field(default=lambda: None)
    after_thru: Callable[[], None] = field(default=lambda: None)
    disturbed: tuple[str, int, complex] | None = None
    switch_terms: str | None = None
    earlier_thru: Array | None = None

    def size(self, least: float, most: float) -> float:
        """Draw a size from `least` to `most`, evenly on a logarithmic scale."""
        return float(np.exp(self.random.uniform(np.log(least), np.log(most))))

    def place(self) -> float:
        """Draw one of the user's frequencies in Hz, evenly over the span."""
        swept = self.truth.frequency[self.truth.sweep]
        return float(swept[np.abs(swept - self.random.uniform(*self.truth.band)).argmin()])

    @property
    def standards(self) -> dict[str, Array]:
        """What is connected to the faulty port."""
        return self.truth.reflects[self.port]


def sound(case: Case) -> None:
    """Let the cables of a `case` flex as careful ones do when they are laid for the thru: by 0.25° RMS at the top."""

    def flexes() -> None:
        for port in (1, 2):
            _turn_cable(case, port, case.random.normal(0, 0.25))

    case.after_reflects = flexes


def _turn_cable(case: Case, port: int, degrees: float) -> None:
    bench = case.truth.bench
    turn = np.exp(-1j * np.radians(degrees) * bench.frequency / case.truth.band[1])
    bench.inward[:, port - 1] *= turn
    bench.outward[:, port - 1] *= turn
    bench.match[:, port - 1] *= turn**2


def resonance(case: Case) -> None:
    """Let one standard of a `case` absorb, or the load reflect, by 0.05 to 0.8 with a Q of 20 to 500."""
    frequency, centre = case.truth.frequency, case.place()
    peak = case.size(0.05, 0.8) / (1 + 1j * case.size(20, 500) * (frequency / centre - centre / frequency))
    name = REFLECTS[case.random.integers(3)]
    if name == "load":
        case.standards[name] += (peak * np.exp(2j * np.pi * case.random.uniform()))[:, None, None]
    else:
        case.standards[name] *= 1 - peak[:, None, None]


def failing_load(case: Case) -> None:
    """Let a load of a `case` reflect 0.05 to 0.5 at the top, and rise to that with the first to eighth power."""
    frequency = case.truth.frequency
    rise = (frequency / case.truth.band[1]) ** case.random.integers(1, 9)
    turn = np.exp(-2j * np.pi * (frequency * case.random.uniform(30e-12, 150e-12) + case.random.uniform()))
    case.standards["load"] += (case.size(0.05, 0.5) * rise * turn)[:, None, None]


def wrong_load(case: Case) -> None:
    """Put a load of 25, 75 or 100 Ω on a port of a `case`."""
    ohms = case.random.choice([25, 75, 100])
    case.standards["load"] += (ohms - 50) / (ohms + 50)


def swapped_on_one_port(case: Case) -> None:
    """Exchange the short and the open on one port of a `case`."""
    case.standards.update(short=case.standards["open"], open=case.standards["short"])


def swapped_on_both_ports(case: Case) -> None:
    """Exchange the short and the open on both ports of a `case`."""
    for port in (1, 2):
        swapped_on_one_port(replace(case, port=port))


def load_mixed_up(case: Case) -> None:
    """Exchange the load with the short or the open on one port of a `case`."""
    other = REFLECTS[case.random.integers(2)]
    case.standards.update({"load": case.standards[other], other: case.standards["load"]})


def bare_port(case: Case) -> None:
    """Leave a port of a `case` bare for one standard, which is the open in half of all cases."""
    case.standards[("open", *REFLECTS)[case.random.integers(4)]] = case.truth.empty


def wrong_kit(case: Case) -> None:
    """State another built-in kit than the one on the bench of a `case`."""
    others = [name for name, top, _ in KITS if top >= case.truth.frequency[-1] and name != case.truth.kit.name]
    case.truth.kit = nc.load_kit(str(case.random.choice([*others, "ideal"])))


def wrong_offsets(case: Case) -> None:
    """Make the shorts and opens of a `case` longer or shorter than they are defined, by 0.3 to 10 ps."""
    delay = case.size(0.3e-12, 10e-12) * case.random.choice([-1, 1])
    turn = np.exp(-4j * np.pi * case.truth.frequency * delay)[:, None, None]
    case.far_short *= turn
    for standards in case.truth.reflects.values():
        standards.update(short=standards["short"] * turn, open=standards["open"] * turn)


def noisy_low_end(case: Case) -> None:
    """Let the couplers of a `case` roll off with the square of frequency, below 2 to 300 times the sweep's start."""
    bench, corner = case.truth.bench, min(case.truth.band[0] * case.size(2, 300), case.truth.band[1] / 2)
    roll_off = ((1j * bench.frequency / (corner + 1j * bench.frequency)) ** 2)[:, None]
    bench.directivity, bench.inward = bench.directivity * roll_off, bench.inward * roll_off
    bench.switch = bench.switch / roll_off


def noisy_sweep(case: Case) -> None:
    """Raise the noise of a `case` to between 0.001 and 0.05 of the tracking."""
    bench = case.truth.bench
    bench.noise = case.size(0.001, 0.05) * np.median(np.abs(bench.inward * bench.outward))


def disturbed_point(case: Case) -> None:
    """Multiply one point of one reading of a `case` by a factor that is 0.1 to 2 away from 1."""
    point = int(case.truth.frequency.searchsorted(case.place()))
    factor = 1 + case.size(0.1, 2) * np.exp(2j * np.pi * case.random.uniform())
    case.disturbed = ("short", "open", "thru")[case.random.integers(3)], point, factor


def padded_port(case: Case) -> None:
    """Put 10 to 30 dB on a port of a `case`, and let its directivity drift by up to 1° after the run."""
    bench, column, pad = case.truth.bench, case.port - 1, 10 ** (-case.random.uniform(10, 30) / 20)
    bench.inward[:, column] *= pad
    bench.outward[:, column] *= pad
    bench.match[:, column] *= pad**2
    drift = np.radians(case.random.uniform(0, 1)) * bench.frequency / case.truth.band[1]

    def drifts() -> None:
        bench.directivity[:, column] *= np.exp(1j * drift)

    case.after_thru = drifts


def one_way_thru(case: Case) -> None:
    """Make the thru of a `case` an isolator or an amplifier, of 12 to 50 dB between its directions."""
    asymmetry_db = case.random.uniform(12, 50)
    gain_db = case.random.choice([0, asymmetry_db / 2])
    turn = np.exp(2j * np.pi * (case.random.uniform() - case.truth.frequency * case.random.uniform(0, 3e-10)))
    case.truth.thru[:, case.port - 1, 2 - case.port] *= 10 ** (gain_db / 20)
    case.truth.thru[:, 2 - case.port, case.port - 1] *= 10 ** ((gain_db - asymmetry_db) / 20) * turn


def slightly_one_way_thru(case: Case) -> None:
    """Let the thru of a `case` lose 1 to 9 dB more one way than that of an earlier calibration, which is compared."""
    case.earlier_thru = case.truth.thru.copy()
    case.truth.thru[:, case.port - 1, 2 - case.port] *= 10 ** (-case.random.uniform(1, 9) / 20)


def leakage(case: Case) -> None:
    """Let −40 to −15 dB pass between the ports of a `case` at the top of the sweep."""
    frequency = case.truth.frequency
    case.leakage = case.size(0.01, 0.18) * frequency / case.truth.band[1] * np.exp(-2j * np.pi * frequency * 20e-12)


def wrong_switch_terms(case: Case) -> None:
    """Give raw S-parameters in a `case`, and leave their switch terms out or swap them."""
    case.switch_terms = str(case.random.choice(["missing", "swapped"]))


def moved_cable(case: Case) -> None:
    """Turn a cable of a `case` by 1° to 20° at the top of the sweep, between the reflects and the thru."""
    degrees = case.size(1, 20)
    case.after_reflects = lambda: _turn_cable(case, case.port, degrees)


FAULTS = {
    "Open and short swapped on one port": swapped_on_one_port,
    "Open and short swapped on both ports": swapped_on_both_ports,
    "The load mixed up with another standard": load_mixed_up,
    "A bare port in place of a standard": bare_port,
    "A standard that resonates": resonance,
    "One disturbed point": disturbed_point,
    "A noisy low end": noisy_low_end,
    "A noisy sweep": noisy_sweep,
    "A padded port that drifts": padded_port,
    "A one-way thru": one_way_thru,
    "A slightly one-way thru, with --compare": slightly_one_way_thru,
    "Leakage": leakage,
    "Switch terms missing or swapped": wrong_switch_terms,
    "A load that fails at the top": failing_load,
    "A load of the wrong resistance": wrong_load,
    "The wrong kit": wrong_kit,
    "Offsets that are wrong by 0.3 to 10 ps": wrong_offsets,
    "A cable that moved": moved_cable,
}


@dataclass(frozen=True)
class Outcome:
    """What became of one case.

    Attributes
    ----------
    findings
        Its warnings and errors, apart from doubts about the sign and those of the cross-check.
    error
        The largest error of a corrected device, whichever sign its S21 has.
    wrong_points, named_points
        How many points are off by over 0.05, and how many of those lie in the range of a finding.
    fails_cross_check
        Whether the cross-check gives a warning.
    """

    findings: tuple[nc.Finding, ...]
    error: float
    wrong_points: int
    named_points: int
    fails_cross_check: bool = False

    @property
    def is_silently_wrong(self) -> bool:
        """Whether it is off by over 0.05 without a warning."""
        return self.error > WRONG and not self.findings


def draw(fault: Callable[[Case], None], boxes: str, thru: str, seed: Any) -> Case:
    """Draw a case of a `fault` with a kind of error `boxes` and of `thru`. A `seed` always gives the same one."""
    random = np.random.default_rng(seed)
    truth = set_up(random, boxes, thru)
    case = Case(truth, random, int(random.integers(1, 3)), far_short(random.spawn(1)[0], truth))
    fault(case)
    return case


def run_case(case: Case, *, live: bool = True) -> Outcome:
    """Calibrate a `case`, and correct a mismatched 3 dB pad.

    A `live` run has both sweeps of the empty ports, the witness and the cross-check.
    """
    truth = case.truth
    try:
        cal = solve_run(_measured_run(case, live))
        if case.earlier_thru is not None:
            earlier = replace(case, truth=replace(truth, thru=case.earlier_thru))
            cal = cal.compared_with(solve_run(_measured_run(earlier, live)))
    except nc.SolveError as refusal:
        return Outcome((nc.Finding("error", "no-solution", str(refusal)),), np.inf, 0, 0)
    case.after_thru()
    device = line(truth.frequency, 150e-12, 3, (0.2, -0.1))
    raw = _at(truth.bench.waves(_leaking(case, device)), truth.sweep)
    with warnings.catch_warnings():  # only the calibration's own findings are counted
        warnings.filterwarnings("ignore", ".*leakage floor")
        corrected, device = cal.correct(_as_given(case, raw)).s, device[truth.sweep]
    either_sign = [np.abs(corrected * signs - device).max(axis=(1, 2)) for signs in (1, np.array([[1, -1], [-1, 1]]))]
    error = np.minimum(*either_sign)

    findings = tuple(each for each in cal.findings if each.severity != "info" and _names_a_fault(each))
    named = np.zeros(len(error), dtype=bool)
    for finding in findings:
        for low, high in finding.ranges or [truth.band]:
            named |= (cal.frequency >= low) & (cal.frequency <= high)
    wrong, crossed = error > WRONG, any(each.code == CROSS_CHECK for each in cal.findings)
    return Outcome(findings, error.max(), int(wrong.sum()), int(np.sum(named & wrong)), crossed)


def _names_a_fault(finding: nc.Finding) -> bool:
    return finding.code != CROSS_CHECK and (finding.code not in ABOUT_THE_SIGN or bool(finding.suspects))


def _leaking(case: Case, s: Array) -> Array:
    leaking: Array = s + two_port(0, case.leakage, case.leakage, 0)
    return leaking


def _at(waves: nc.Waves, points: Array) -> nc.Waves:
    return nc.Waves(waves.frequency[points], waves.a[points], waves.b[points])


def _as_given(case: Case, waves: nc.Waves) -> Any:
    return network(waves.frequency, waves.ratios().b) if case.switch_terms else waves


def _measured_run(case: Case, live: bool) -> Run:
    truth, bench = case.truth, case.truth.bench
    empty = {port: bench.waves(truth.empty, [port]) for port in (1, 2)}
    reflects = {}
    for name in REFLECTS:
        both = two_port(truth.reflects[1][name][:, 0, 0], 0, 0, truth.reflects[2][name][:, 0, 0])
        reflects[name] = bench.waves(_leaking(case, both))
    case.after_reflects()
    thru = bench.waves(_leaking(case, truth.thru))

    def run_at(points: Array, disturbed: bool) -> Run:
        def reading(name: str, waves: nc.Waves) -> nc.Waves:
            return _at(_disturbed(case, name, waves) if disturbed else waves, points)

        standards = {name: reading(name, waves) for name, waves in reflects.items()}
        swapped = bench.switch[points, 0], bench.switch[points, 1]
        switch_terms: Any = {None: None, "missing": "none", "swapped": swapped}[case.switch_terms]
        empty_ports = {port: _at(waves, points) for port, waves in empty.items()} if live else None
        given_thru = _as_given(case, reading("thru", thru))
        return build_run("solr", truth.kit, {1: standards, 2: standards}, given_thru, switch_terms, "male", empty_ports)

    run = run_at(truth.sweep, disturbed=True)
    return _closed(case, _with_witness(run, run_at(truth.witness, disturbed=False))) if live else run


def _closed(case: Case, run: Run) -> Run:
    """Add the cross-check and the closing sweep. A bare plug's delay repeats to 0.02 ps there and back."""
    truth, closing, far_shorts = case.truth, {}, {}
    for port, thru in ((1, truth.thru), (2, truth.thru[:, ::-1, ::-1])):
        shorted = cascade(thru, two_port(case.far_short[:, 0, 0], 0, 0, 0))[:, :1, :1]
        far_shorts[port, 3 - port] = Reading((_at(truth.bench.waves(shorted, [port]), truth.sweep),))
        turn = np.exp(-2j * np.pi * truth.frequency * case.random.normal(0, 0.02e-12))
        waves = truth.bench.waves(truth.empty * turn[:, None, None], [port])
        closing[port, "empty"] = Reading((_at(waves, truth.sweep),), witness=_at(waves, truth.witness))
    return replace(run, readings=replace(run.readings, closing=closing, far_shorts=far_shorts))


def _disturbed(case: Case, name: str, waves: nc.Waves) -> nc.Waves:
    if case.disturbed is None or case.disturbed[0] != name:
        return waves
    _, point, factor = case.disturbed
    b = waves.b.copy()
    b[point, :, case.port - 1] *= factor
    return nc.Waves(waves.frequency, waves.a, b)


def _with_witness(run: Run, witness: Run) -> Run:
    def attached(own: dict[Any, Any], witnessed: dict[Any, Any]) -> dict[Any, Any]:
        return {key: replace(reading, witness=witnessed[key].mean) for key, reading in own.items()}

    readings = replace(
        run.readings,
        reflects=attached(run.reflects, witness.reflects),
        thrus=attached(run.thrus, witness.thrus),
        empty=attached(run.readings.empty, witness.readings.empty),
    )
    return replace(run, readings=readings)
