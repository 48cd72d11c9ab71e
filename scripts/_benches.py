"""Random benches as people use them, for the campaign: a sweep, error boxes, a kit that is a little off, and a thru."""

from dataclasses import dataclass
from functools import cache

import _real_data as real
import numpy as np
from _synthetic import REFLECTS, Array, Bench, between_steps, cascade, definition, gaussian, two_port

import nvna_cal as nc

REAL_BOXES = ("coax-292", "pcb-waves-150ghz")
MODELLED_BOXES = ("modelled", "high-power")
THRUS = ("adapter", "cable", "pad", "filter")
# The built-in kit that reaches each top frequency in Hz, and the round-trip delay of its bare connector in seconds.
KITS = (("85032F", 9e9, -12e-12), ("85052D", 26.5e9, 8e-12), ("85056A", 50e9, 6e-12))


@dataclass
class SetUp:
    """A bench and the true S-parameters of all that goes on it, at the user's and the witness's points together.

    Attributes
    ----------
    bench
        The analyser with its cables.
    sweep, witness
        The indices of the user's points, and of the witness's.
    kit
        What the user states.
    reflects
        What is really connected, by port and step.
    empty, thru
        The bare connector, and the thru.
    """

    bench: Bench
    sweep: Array
    witness: Array
    kit: nc.Kit
    reflects: dict[int, dict[str, Array]]
    empty: Array
    thru: Array

    @property
    def frequency(self) -> Array:
        """All points, in Hz."""
        return self.bench.frequency

    @property
    def band(self) -> tuple[float, float]:
        """The user's lowest and highest frequency, in Hz."""
        return self.frequency[self.sweep[0]], self.frequency[self.sweep[-1]]


def set_up(random: np.random.Generator, boxes: str, thru: str) -> SetUp:
    """Draw a sound set-up with a kind of error `boxes` and a kind of `thru`, from a generator of `random` numbers."""
    if boxes in REAL_BOXES:
        bench, sweep, witness = _real_bench(random, boxes)
        kit_name, _, bare_delay = KITS[-1]
    else:
        kit_name, highest, bare_delay = KITS[random.integers(len(KITS))]
        bench, sweep, witness = _modelled_bench(random, highest * random.uniform(0.3, 1), boxes == "high-power")
    frequency, kit = bench.frequency, _kit(kit_name)
    low, top = frequency[sweep[[0, -1]]]
    standards = {name: _with_kit_error(random, definition(kit, name, frequency), frequency / top) for name in REFLECTS}
    reflects = {
        port: {name: _seated(random, true, frequency / top) for name, true in standards.items()} for port in (1, 2)
    }
    radiation = 1 / (1 + (frequency * bare_delay / 0.3) ** 4)
    empty = (radiation * np.exp(-2j * np.pi * frequency * bare_delay))[:, None, None]
    return SetUp(bench, sweep, witness, kit, reflects, empty, _thru(random, thru, frequency, low, top))


@cache
def _kit(name: str) -> nc.Kit:
    return nc.load_kit(name)


def far_short(random: np.random.Generator, truth: SetUp) -> Array:
    """Draw the true male short of a set-up's kit, which fits the free end of its thru."""
    short = next(each for each in truth.kit.standards if each.name == "short" and each.genders != ("female",))
    share_of_top = truth.frequency / truth.band[1]
    defined = short.response(truth.frequency, truth.kit.z0)
    return _seated(random, _with_kit_error(random, defined, share_of_top), share_of_top)


def _with_kit_error(random: np.random.Generator, defined: Array, share_of_top: Array) -> Array:
    """A good kit misses its definitions by 0.004 at the top of the sweep, and the error turns slowly."""
    error = 0.003 * gaussian(random, 1) * share_of_top * np.exp(-2j * np.pi * share_of_top * random.uniform(0, 2))
    true: Array = defined + error[:, None, None]
    return true


def _seated(random: np.random.Generator, standard: Array, share_of_top: Array) -> Array:
    seated: Array = standard + (0.001 * gaussian(random, 1) * share_of_top)[:, None, None]
    return seated


def _thru(random: np.random.Generator, kind: str, frequency: Array, low: float, top: float) -> Array:
    skin = np.sqrt(frequency / 1e9) * (1 + 1j) / 8.686  # nepers and radians for 1 dB at 1 GHz
    if kind == "cable":
        metres = random.uniform(0.15, 3)
        transmission = np.exp(-skin * metres * random.uniform(0.2, 0.6) - 2j * np.pi * frequency * metres * 4.3e-9)
    else:
        transmission = np.exp(
            -skin * random.uniform(0.005, 0.04) - 2j * np.pi * frequency * random.uniform(2e-11, 2e-10)
        )
    if kind == "pad":
        transmission *= 10 ** (-random.choice([3, 6, 10, 20]) / 20)
    thru = between_steps(transmission, (0, 0))
    if kind == "filter":
        thru = cascade(thru, _filter(random, frequency, low, top))
    first, second = (_connector(random.uniform(0.01, 0.08) * frequency / top) for _ in range(2))
    return cascade(cascade(first, thru), second)


def _connector(reflection: Array) -> Array:
    """A shunt capacitance that reflects about this much."""
    return _shunt(2j * reflection)


def _shunt(admittance: Array) -> Array:
    return two_port(
        -admittance / (2 + admittance), 2 / (2 + admittance), 2 / (2 + admittance), -admittance / (2 + admittance)
    )


def _filter(random: np.random.Generator, frequency: Array, low: float, top: float) -> Array:
    """A Butterworth ladder whose pass band about holds the sweep: a band-pass for under an octave, or a low-pass."""
    edge = random.uniform(0.8, 1.5)
    if top < 2 * low:
        centre = np.sqrt(low * top)
        detuning = (frequency / centre - centre / frequency) / (edge * max(top / centre - centre / top, 0.02))
    else:
        detuning = frequency / (edge * top)
    order = int(random.integers(2, 8))
    ladder = two_port(np.zeros(len(frequency)), 1, 1, 0)
    for element in range(order):
        section = _shunt(2 * np.sin((2 * element + 1) * np.pi / (2 * order)) * (1j * detuning + 0.01))
        ladder = cascade(ladder, section * [[-1, 1], [1, -1]] if element % 2 else section)  # every second one in series
    return ladder


@cache
def _real_terms(name: str) -> tuple[Array, ...]:
    """Frequency, directivity, match, the two paths and the switch terms of a real analyser."""
    cal = real.coax_cal() if name == "coax-292" else real.pcb_cal(("01", "02", "03", "13", "25"))
    usable = cal.frequency <= KITS[-1][1]
    for finding in cal.findings:
        for low, high in finding.ranges:
            usable &= (cal.frequency < low) | (cal.frequency > high)
    terms = cal.model.e_terms()
    arrays = (
        cal.frequency,
        terms.directivity,
        terms.match,
        terms.towards_device,
        terms.from_device,
        cal.model.switch_terms,
    )
    return tuple(np.asarray(array)[usable] for array in arrays)


def _real_bench(random: np.random.Generator, name: str) -> tuple[Bench, Array, Array]:
    """The measured terms ripple too fast to be interpolated, so a sweep is a selection of their points.

    The witness goes below them. Each of its points takes the terms of the next measured one.
    """
    measured, *terms = _real_terms(name)
    last = int(random.integers(len(measured) // 4, len(measured)))
    selections = (
        np.arange(last, -1, -int(random.choice([1, 1, 2, 4])))[::-1],
        np.unique(np.geomspace(1, last + 1, 101).round().astype(int) - 1),
        np.arange(int(last * random.uniform(0.5, 0.98)), last + 1),
    )
    sweep, witness = measured[selections[random.integers(len(selections))]], np.geomspace(10e6, measured[last], 101)
    frequency = np.union1d(sweep, witness)
    bench = Bench(frequency, random, noise=10 ** random.uniform(-5.3, -4.3))
    nearest = measured.searchsorted(frequency).clip(max=last)
    bench.directivity, bench.match, bench.outward, bench.inward, bench.switch = (term[nearest] for term in terms)
    return bench, frequency.searchsorted(sweep), frequency.searchsorted(witness)


def _modelled_bench(random: np.random.Generator, top: float, high_power: bool) -> tuple[Bench, Array, Array]:
    sweep, witness = _sweep(random, top), np.geomspace(10e6, top, 101)
    frequency = np.union1d(sweep, witness)
    bench = Bench(frequency, random, noise=10 ** random.uniform(-5.5, -4.5))
    band = np.searchsorted(np.sort(random.uniform(0, top, 2)), frequency)
    attenuators = 10 ** (-random.choice([0, 10, 20, 30]) / 20) if high_power else 1
    for port in range(2):
        box = _coupler_and_cable(random, frequency, pad_db=random.choice([0, 3, 6]) if high_power else 0)
        # Each receiver has its own gain and delay in each band.
        a_gain, b_gain = (
            (random.uniform(0.85, 1.15, 3) * np.exp(2j * np.pi * random.uniform(size=3)))[band]
            * np.exp(-2j * np.pi * frequency * random.uniform(0.5e-9, 1.5e-9))
            for _ in range(2)
        )
        b_gain = b_gain * attenuators
        bench.directivity[:, port], bench.match[:, port] = box[:, 0, 0] * b_gain / a_gain, box[:, 1, 1]
        bench.outward[:, port], bench.inward[:, port] = box[:, 1, 0] / a_gain, box[:, 0, 1] * b_gain
        bench.switch[:, port] = _echoes(random, frequency, 0.2) * a_gain / b_gain
    bench.noise *= np.sqrt(attenuators) / (3 if high_power else 1)  # such a bench is swept more slowly
    return bench, frequency.searchsorted(sweep), frequency.searchsorted(witness)


def _sweep(random: np.random.Generator, top: float) -> Array:
    points = int(random.choice([51, 101, 201, 401, 801]))
    low = 10 ** random.uniform(7, 8.5)
    edges = np.linspace(low, top, 6)
    sweeps = (
        np.linspace(low, top, points),
        np.geomspace(low, top, points),
        np.concatenate([np.linspace(edges[k], edges[k + 1], points // share) for k, share in ((0, 2), (2, 4), (4, 4))]),
        np.linspace(top * random.uniform(0.5, 0.98), top, points),
    )
    return sweeps[random.integers(len(sweeps))]


def _coupler_and_cable(random: np.random.Generator, frequency: Array, pad_db: float) -> Array:
    inner = random.uniform(0.6, 0.9) * np.exp(-2j * np.pi * frequency * random.uniform(0.5e-9, 2e-9))
    directivity = _echoes(random, frequency, random.uniform(0.02, 0.15)) * inner**2
    coupler = two_port(directivity, inner, inner, _echoes(random, frequency, random.uniform(0.05, 0.25)))
    metres = random.uniform(0.3, 1.5)
    loss_db = pad_db + 0.3 * metres * np.sqrt(frequency / 1e9)
    cable = between_steps(10 ** (-loss_db / 20) * np.exp(-2j * np.pi * frequency * metres * 4.3e-9), (0, 0))
    first, second = (_connector(random.uniform(0.01, 0.1) * frequency / frequency[-1]) for _ in range(2))
    return cascade(cascade(cascade(coupler, first), cable), second)


def _echoes(random: np.random.Generator, frequency: Array, size: float) -> Array:
    """Three reflections at different depths, which add up to `size` at most."""
    shares = np.array([0.55, 0.3, 0.15]) * random.choice([-1, 1], 3)
    total: Array = size * np.exp(-2j * np.pi * frequency[:, None] * random.uniform(0.1e-9, 4e-9, 3)) @ shares
    return total
