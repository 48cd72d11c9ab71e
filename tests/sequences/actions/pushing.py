"""Storing a calibration on the analyser, and reading it back."""

import copy

import nvna_cal as nc
from tests.sequences import stored
from tests.sequences.actions.calibrating import KIT, careless_hands, guide, new_run
from tests.sequences.mishaps import STOPS, ClosedPipe, CtrlC, SecondProgram
from tests.sequences.model import KEEPING, STATE, Command, Doubt, Violation
from tests.sequences.observers import doubts
from tests.sequences.observers.state import stored_calibrations, terms_of


def settings_of_a_push(name, channel):
    return f"stored {name}", f"channel {channel} (cal_set|correction|correcting)"


def correction_of(instrument, channel):
    own = instrument.channels[channel]
    return own.correcting and terms_of(own.correction)


def push(user):
    cal = user.pick()
    if not cal:
        return
    bench, name = user.bench, user.new_name()
    force, channel = user.maybe(0.5 if cal.doubts else 0.1), user.random.choice([None, cal.channel or bench.active])
    bench.sim.connect("dut", *cal.ports)

    def in_python():
        loaded = nc.load(cal.path)
        with user.connect() as vna:
            nc.push(vna, loaded, name, channel=channel, overwrite=True, force=force)
        return 0

    words = ["push", cal.path, bench.address, "--yes", "--overwrite", "--name", name]
    words += ["--force"] * force + [f"--channel={channel}"] * bool(channel)
    mishaps = (*STOPS, CtrlC, ClosedPipe, SecondProgram, SecondProgram)
    before = channel and correction_of(bench.instrument, channel)
    command = Command("push", words, in_python, cal, may_change=settings_of_a_push(name, channel), mishaps=mishaps)
    outcome = user.do(command)
    user.history[-3] = ("push", "success", outcome.code == 0)  # Python has one exception for every refusal
    if name in stored_calibrations(bench.instrument):
        note_push(user, cal, name, force, outcome)
    elif channel and correction_of(bench.instrument, channel) != before:
        user.report([Violation(STATE, "a push that stored nothing has changed the channel's correction")])


def note_push(user, cal, name, is_forced, outcome):
    if not is_forced:
        user.report(doubts.of_unforced_push(cal))
    user.pushed[name] = copy.deepcopy(cal)
    if outcome.is_cut_off or outcome.in_python:  # a script keeps its own record
        return
    if not any(each["name"] == name for each in stored.manifest(cal.path)["pushes"]):
        user.report([Violation(KEEPING, "a push is not in the record")])
    if name not in outcome.text and not isinstance(outcome.mishap, ClosedPipe):
        user.report([Violation(STATE, "a push is stored without a word")])


def calibrate_and_push(user):
    bench, cal, name = user.bench, new_run(user), user.new_name()
    words = ["--ports", ",".join(map(str, cal.ports)), "--kit", KIT, "--push", name, "--activate", "--overwrite"]
    command = Command("calibrate --push", words, hands=careless_hands(user, cal, 0.4))
    command.may_change = settings_of_a_push(name, cal.channel)
    outcome = guide(user, command, cal, keywords=None)
    if name in stored_calibrations(bench.instrument) and cal.is_finished:
        note_push(user, cal, name, False, outcome)


def pull(user):
    if not user.pushed:
        return
    name = user.random.choice(list(user.pushed))
    cal = user.derive(user.pushed[name])
    cal.channel, cal.stated, cal.highest, cal.style = None, None, {}, "imported"
    cal.has_readings = cal.has_power = False
    instrument = user.bench.instrument
    held = stored_calibrations(instrument)
    for twin in (user.pushed[other] for other in user.pushed if held[other] == held[name]):
        cal.doubts += [Doubt(doubt.kind, set(), doubt.blames) for doubt in twin.doubts]  # found later, of these terms
    using = [n for n in user.bench.channels if correction_of(instrument, n) == held[name]]
    source = {"channel": using[0]} if using and user.maybe(0.6) else {"name": name}

    def in_python():
        with user.connect() as vna:
            pulled = nc.pull(vna, **source)
        pulled.save(cal.path)
        return 0 if pulled.ok else 3

    words = ["pull", user.bench.address, *(f"--{key}={value}" for key, value in source.items()), "-o", cal.path]
    user.do(Command("pull", words, in_python, stated=-100, mishaps=STOPS))  # a pull sends no power
    if stored.is_solved(cal.path):
        user.take_stock(cal)
