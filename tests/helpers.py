from copy import deepcopy

import numpy as np
from _synthetic import Bench, line

import nvna_cal as nc
from nvna_cal.checks.judge import judge
from nvna_cal.run.solving import solve
from nvna_cal.sim import Simulator
from nvna_cal.sim.simulator import DEFAULT_MODEL

F = np.linspace(0.1e9, 20e9, 101)
SWEEP = nc.Sweep(0.1e9, 2e9, 21, 1e3, -12)
FAMILIES = ("pnax", "zna", "znb", "zva")


def worst(first, second):
    return np.abs(np.asarray(getattr(first, "s", first)) - getattr(second, "s", second)).max()


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def codes(cal, severity):
    return {finding.code for finding in cal.findings if finding.severity == severity}


def judged(run):
    """The findings of a run, finished or not."""
    return judge(run, solve(run))


def faults(cal):
    return codes(cal, "warning") | codes(cal, "error")


def message(cal, code):
    return next(finding.message for finding in cal.findings if finding.code == code)


def named_points(cal, *wanted):
    """The points that lie in the ranges of the findings with these codes, or of all findings."""
    named = np.zeros(len(cal.frequency), dtype=bool)
    for finding in cal.findings:
        if finding.code in wanted or not wanted:
            for low, high in finding.ranges:
                named |= (cal.frequency >= low) & (cal.frequency <= high)
    return named


def solved(kit, frequency=F, seed=0, **bench_options):
    bench = Bench(frequency, seed, **bench_options)
    return bench, nc.solr(kit, bench.reflects(kit), bench.waves(line(frequency, 80e-12, 0.2, (0.1, -0.05))))


def connect(sim, **options):
    return nc.connect(sim.address, visa_library="@py", **options)


def send(sim, *commands):
    """As if from the front panel."""
    for command in commands:
        sim.instrument.execute(command.encode())
        assert not sim.instrument.errors, (command, sim.instrument.errors)


_calibrations = {}


def calibration_for(sim, operator=lambda twin: None, **options):
    """For a test that only starts from a calibration: a copy of what `nc.calibrate` gives with the 85056A.

    It is made once, on a twin of `sim` that is sent the same settings. The twin has the seed 0, and nothing that was
    changed from inside but the noise and the boosters. `sim` is left with what the run leaves connected.
    `operator` makes the run's operator, given the twin.
    """
    family = getattr(sim.instrument, "family", "pnax")
    model = sim.instrument.identity.split(",")[1] if family == "pnax" else DEFAULT_MODEL
    settings = [message for message in sim.instrument.received if "?" not in message]
    key = repr((sim.instrument.identity, sim.bench.noise, sim.bench.boosters, settings, operator, options))
    if key not in _calibrations:
        with Simulator(family, model=model, noise=sim.bench.noise) as twin, connect(twin) as vna:
            twin.bench.boosters.update(sim.bench.boosters)
            twin.bench.random = np.random.default_rng(1)  # or the test's sweeps would have the same noise again
            send(twin, *settings)
            cal = nc.calibrate(vna, nc.load_kit("85056A"), operator(twin), **options)
        _calibrations[key] = cal, twin.bench.connected
    cal, connected = _calibrations[key]
    sim.bench.connected = dict(connected)
    return deepcopy(cal)


def ask(sim, query):
    """The reply to a query that must succeed, without a link in between."""
    reply = sim.instrument.execute(query.encode())
    assert not sim.instrument.errors, (query, sim.instrument.errors)
    return reply.decode()


def numbers(sim, query):
    """The numbers in a reply that is text, or in several such replies."""
    return np.array(ask(sim, query).replace(";", ",").split(","), dtype=float)


def set_up_of(sim):
    """Everything of the user's, read from inside the simulator."""
    names = (
        "output", "data_format", "byte_order", "trigger_source", "trigger_scope", "windows", "active", "language",
        "scope", "directory",
    )  # fmt: skip
    with sim.instrument.lock:
        state = {name: getattr(sim.instrument, name, None) for name in names}
        state["cal sets"] = {name: _terms(cal) for name, cal in sim.instrument.cal_sets.items()}
        for number, channel in sim.instrument.channels.items():
            state[number] = vars(channel) | {"data": None, "correction": _terms(channel.correction)}
        return deepcopy(state)


def _terms(correction):
    if correction is None:
        return None
    return {key: values.tolist() for key, values in correction.terms.items()}


def truth(sim, frequency, ports=(1, 2)):
    return sim.bench.connected[tuple(ports)](frequency)
