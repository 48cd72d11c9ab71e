"""A result agrees with the simulator's physics, or its own file warns of it."""

import re

import numpy as np

from tests.sequences import stored
from tests.sequences.model import RESULT, Violation

S_TOLERANCE = 0.02
ONE_WAY_TOLERANCE = 0.15  # with one driving port, the load match of the others cannot be corrected
DB_TOLERANCE = 0.2
WAVEFORM_TOLERANCE = 0.03  # of the peak
# A warning of these things does not tell the reader that the values are wrong.
BESIDE_THE_POINT = re.compile(r"lift|lowered|less power|power-|ceiling|RF is")


def warns(path):
    text = stored.text(path)
    notes = text.splitlines()[0].split(",") if str(path).endswith(".csv") else re.findall("^!.*", text, re.MULTILINE)
    return any(
        re.search(r"(?i)\bwarning|an error|\berror [a-z]+-", note)
        for note in notes
        if not BESIDE_THE_POINT.search(note)
    )


def wrong_and_silent(cal, path, what, detail):
    """A mistake of the user's that no check could show is excused."""
    if not warns(path) and (not cal.mistakes or cal.has_lost_a_doubt):
        after = ", after a lost doubt" if cal.mistakes else ""
        yield Violation(RESULT, f"wrong {what} without a warning in the file{after}", detail)


def of_s_parameters(cal, path, ports, is_one_way=False):
    frequency, s = stored.read_touchstone(path)
    miss = np.abs(s - cal.truth(ports, frequency))[:, :, : 1 if is_one_way else None].max()
    if not miss <= (ONE_WAY_TOLERANCE if is_one_way else S_TOLERANCE):
        yield from wrong_and_silent(cal, path, "S-parameters", f"off by {miss:.2f}")


def true_waves(bench, emission):
    """At each harmonic of an emission's first point, with time counted from a peak of the drive."""
    source_dbm = emission.output.dbm[0] - bench.boosters.get(emission.port, 0.0)
    return bench.sim.nvna.true_waves(emission.output.frequency[0], source_dbm, emission.port, emission.path)


def of_power_sweep(bench, cal, path, outcome):
    """The last row against the highest level that was really sent."""
    strongest = max(outcome.emissions, key=lambda each: each.output.dbm.max())
    a, _ = true_waves(bench, strongest)
    incident = 20 * np.log10(abs(a[0, strongest.port - 1])) + 30
    miss = abs(stored.read_table(path)["incident_dbm"][-1] - incident)
    if not miss <= DB_TOLERANCE and not cal.fixtures:
        yield from wrong_and_silent(cal, path, "power", f"off by {miss:.2f} dB")


def of_waveforms(bench, cal, path, outcome, harmonics):
    tone = [each for each in outcome.emissions if np.ptp(each.output.frequency) == 0][-1]
    table, (a, b) = stored.read_table(path), true_waves(bench, tone)
    turns = np.outer(table["time_s"], tone.output.frequency[0] * np.arange(1, harmonics + 1))
    volts = (np.sqrt(2 * 50) * np.exp(2j * np.pi * turns) @ (a + b)[:harmonics]).real
    miss = max(np.abs(table[f"v{port}_volts"] - volts[:, port - 1]).max() for port in cal.ports) / np.abs(volts).max()
    if not miss <= WAVEFORM_TOLERANCE and not cal.fixtures:
        yield from wrong_and_silent(cal, path, "waveforms", f"off by {miss:.0%} of the peak")
