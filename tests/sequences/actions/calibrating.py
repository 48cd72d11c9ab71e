"""Guided runs: new ones, resumed ones, and ones that take a part again."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

import nvna_cal as nc
from nvna_cal.sim import devices
from tests.sequences import stored
from tests.sequences.bench import WITH_HARMONICS
from tests.sequences.hands import Hands
from tests.sequences.mishaps import DISK, STOPS, SecondProgram
from tests.sequences.model import DOUBT, WORKING, Command, Known, Violation
from tests.sequences.observers.keeping import lost_from_the_record

KIT = "85056A"
FUNDAMENTALS, HARMONICS = (2e9, 3e9), 3
# The options of each style of run, for the command line and for Python. A run that goes on is given them again.
STYLES = {
    "plain": ([], {}),
    "no witness": (["--no-witness"], {"witness": False}),
    "solt": (["--method", "solt", "--thru-definition", "flush"], {"method": "solt", "thru_definition": "flush"}),
    "unit": (["--unit", "auto"], {}),
    "sensor": ([], {}),
    "cross-check": (["--cross-check"], {"cross_check": True}),
    "comb": (["--comb", "sim:comb"], {"comb": "sim:comb"}),
}


def new_run(user, style="plain", channel=None):
    bench, source = user.bench, channel or user.bench.active
    cal = Known(user.new_name(".nvcal"), bench.ports, source, bench.outputs(source), style=style)
    cal.takes, cal.has_power = dict.fromkeys(cal.ports, user.number()), style in ("sensor", "comb")
    return cal


def careless_hands(user, cal, chance, quit_at=None):
    mistake = user.random.choice(["swap", "swap", "swap", "worn", "worn", "stale"]) if user.maybe(chance) else None
    ports = user.random.choice([cal.ports, cal.ports, cal.ports[:1], cal.ports[1:2]])
    return Hands(user, cal, mistake, ports, quit_at)


def calibrate(user):
    bench, random = user.bench, user.random
    style = random.choices(list(STYLES), [4, 2, 1, 1, 2, 1, 1.5])[0]
    if bench.styles:
        style = random.choice(bench.styles)
    if style == "comb" and (bench.family not in WITH_HARMONICS or bench.ports != (1, 2)):
        style = "sensor"
    if style == "cross-check" and len(bench.ports) != 2:
        style = "plain"
    channel = random.choice(list(bench.channels)) if user.maybe(0.2) else None
    cal = new_run(user, style, channel)
    words = ["--ports", ",".join(map(str, cal.ports)), "--operator", "tester"]
    words += ["--kit", KIT] * (style != "unit") + ["--channel", channel] * bool(channel)
    keywords = {"ports": cal.ports, "channel": channel, "record": {"operator": "tester"}}

    sweep = {"start": random.choice([1e8, 2e9]), "stop": random.choice(bench.stops), "points": 13, "ifbw": 300}
    sweep["power"] = random.choice([-3, -12, -18, -25])
    given = [] if channel else random.choice([[], [], [], list(sweep), ["power"], random.sample(list(sweep), 2)])
    if style == "comb":
        given = [name for name in given if name == "power"]
        fundamentals = FUNDAMENTALS[: random.randint(1, 2)]
        nvna = bench.sim.nvna
        nvna.jitter, nvna.standard_dbm = random.choice([(0, None), (0.1e-12, -80)])
        words += ["--fundamental", ",".join(map(str, fundamentals)), "--harmonics", HARMONICS]
        keywords |= {"fundamental": fundamentals, "harmonics": HARMONICS}
    words += [f"--{name}={sweep[name]:.0f}" for name in given]
    cal.stated = sweep["power"] if "power" in given else None
    if given:  # Python takes a whole sweep or none
        keywords = keywords | {"sweep": nc.Sweep(**sweep)} if len(given) == len(sweep) else None

    hands = careless_hands(user, cal, 0.55 if user.cals else 0.3, random.randint(2, 6) if user.maybe(0.15) else None)
    guide(user, Command("calibrate", words, stated=cal.stated, channel=channel, hands=hands), cal, keywords)


def write_installed_kit(user):
    """The kit on the analyser is the one on the bench. Reading it must leave the analyser as it was."""
    if user.bench.family == "librevna":
        return
    path = user.new_name(".toml")
    if user.do(Command("kits", ["kits", "--from", user.bench.address, KIT, "-o", path])).is_done:
        ours = next(each for each in nc.load_kit(path).standards if each.name == "open")
        frequency = np.array([1e9, 8e9])
        if not np.allclose(ours.response(frequency, 50), devices.open_(frequency), atol=1e-9):
            user.report([Violation(WORKING, "the kit from the analyser is not the one on the bench")])


def calibrate_with_installed_kit(user):
    """An R&S gives the kit's loads as ideal, as it would a table, and no such run may keep silent about that."""
    if user.bench.family == "librevna":
        return
    cal = new_run(user)
    words = ["--ports", ",".join(map(str, cal.ports)), "--kit", f"analyser:{KIT}", "--cable-end", "male"]
    hands = careless_hands(user, cal, 0.3, user.random.randint(2, 6) if user.maybe(0.3) else None)
    guide(user, Command("calibrate", words, hands=hands), cal, None)
    if cal.is_finished and Path(cal.path).exists():
        is_doubted = any(finding.code == "kit-implausible" for finding in nc.load(cal.path).findings)
        if is_doubted == (user.bench.family == "pnax"):
            user.report([Violation(DOUBT, "only an R&S kit, and each of those, must be doubted for its ideal loads")])


def resume(user):
    old = next((cal for cal in user.cals if not cal.is_finished), None)
    old = old or user.pick(lambda cal: cal.has_readings and cal.has_transmission)
    if not old:
        return
    cal = user.derive(old, old.path)
    words, keywords = ["--resume"], {"resume": True}
    if user.maybe(0.2):  # an option that changes nothing
        words, keywords = [*words, f"--ifbw={stored.manifest(old.path)['sweep']['ifbw']:.0f}"], None
    hands = Hands(user, cal, quit_at=2 if user.maybe(0.15) else None)
    command = Command("resume", words, cal=cal, hands=hands, mishaps=(SecondProgram,) * 8 * old.is_finished)
    outcome = guide(user, command, cal, keywords)
    if not (old.is_finished or outcome.is_done or outcome.mishap or hands.has_quit):
        user.forget(old)  # it is refused, so the user gives it up


def reuse(user):
    old = user.pick(lambda cal: cal.has_readings and cal.has_transmission)
    if not old:
        return
    first, second = old.ports[:2]
    redo = user.random.choice([[first], [second], [(first, second)], [first, second]])
    cal = user.derive(old)
    cal.is_finished = cal.is_verified = False
    for port in set(redo) & set(cal.ports):
        cal.takes[port] = user.number()
        cal.mistakes = {key: connected for key, connected in cal.mistakes.items() if key[0] != port}
    words = ["--reuse", old.path]
    for part in redo:
        words += ["--redo", f"{first}-{second}" if isinstance(part, tuple) else part]
    hands = Hands(user, cal, quit_at=2 if user.maybe(0.25) else None)
    guide(user, Command("reuse", words, cal=old, hands=hands), cal, {"reuse": old.path, "redo": redo})
    if Path(cal.path).exists():
        user.report(lost_from_the_record(old.path, cal.path))


def guide(user, command, cal, keywords):
    """Complete a `command` that makes `cal`, and run it. Python does the same with `keywords`, unless they are None."""
    bench, hands = user.bench, command.hands
    bench.instrument.hands = "STAN" if cal.style == "unit" else "NONE"
    style_words, style_keywords = STYLES[cal.style]
    earlier = None
    if user.maybe(0.6 if hands.wrong else 0.15):
        earlier = user.pick(lambda each: each.path != cal.path and not each.mistakes and not each.fixtures)

    def in_python():
        with user.connect() as vna, ExitStack() as stack:
            operator, kit, sensor = hands, nc.load_kit(KIT) if command.name == "calibrate" else None, None
            if cal.style == "unit":
                operator = stack.enter_context(nc.connect_unit(vna))
                kit = operator.kit
            if cal.has_power:
                sensor = stack.enter_context(nc.connect_sensor(bench.panel.sensor, vna))
            more = style_keywords | keywords | {"power_sensor": sensor, "compare": earlier and earlier.path}
            made = nc.calibrate(vna, kit, operator, path=cal.path, **more)
        return 0 if made.ok else 3

    command.words = ["calibrate", bench.address, "--yes", "-o", cal.path, *style_words, *command.words]
    command.words += ["--power-sensor", bench.panel.sensor] * cal.has_power
    command.words += ["--compare", earlier.path] if earlier else []
    command.python = None if keywords is None else in_python
    command.result, command.may_write = cal.path, (f"{Path(cal.path).stem}.*",)
    command.mishaps += STOPS + DISK * (not cal.is_finished)
    user.log.append(f"hands: {hands.wrong or 'no mistake'} on {hands.careless_ports}, and quit at {hands.quit_at}")
    outcome = user.do(command)
    if outcome.emissions:
        cal.highest = outcome.highest()
    if cal.is_finished and hands.asked and not outcome.is_done:  # the user cannot tell what was taken again
        user.forget(cal)
    elif stored.is_solved(cal.path):
        user.take_stock(cal, compared=bool(earlier))
    elif Path(cal.path).exists() and (hands.has_quit or outcome.mishap):
        user.remember(cal)
    return outcome
