"""The morning check, on a bench whose cable may have moved."""

import nvna_cal as nc
from tests.sequences import stored
from tests.sequences.mishaps import DISK, STOPS, SecondProgram
from tests.sequences.model import DOUBT, KEEPING, Command, Doubt, Violation

FAILED_CHECK = "a failed check"
MOVED = 3e-12  # seconds one way, which is 7° at the lowest top frequency of a run


def check(user):
    """With the empty ports. They can be judged only in a calibration that has swept them and has no fault."""
    cal = user.pick(lambda cal: cal.has_readings and not cal.mistakes and cal.style != "unit")
    if not cal:
        return
    sim, port, has_moved = user.bench.sim, user.random.choice(cal.ports), user.maybe(0.4)
    for each in cal.ports:
        sim.connect("nothing", each)
    user.bench.instrument.hands = "NONE"

    def in_python():
        with user.connect() as vna:
            result = nc.check(vna, nc.load(cal.path))
        return 3 if not nc.load(cal.path).ok else 0 if result.passed else 1

    before = len(stored.manifest(cal.path)["checks"])
    words = ["check", cal.path, user.bench.address, "--yes"]
    sim.move_cable(port, MOVED * has_moved)
    outcome = user.do(Command("check", words, in_python, cal, result=cal.path, mishaps=(*STOPS, *DISK, SecondProgram)))
    sim.move_cable(port, 0)

    added = stored.manifest(cal.path)["checks"][before:]
    if not added:
        if outcome.code == 0 and not outcome.mishap:
            user.report([Violation(KEEPING, "the check is not in the record")])
        return
    tested = {int(each) for each in added[-1]["tests"]}
    failed = {each["ports"][0] for each in added[-1]["findings"] if each["severity"] == "error"}
    if failed != ({port} & tested if has_moved else set()):
        user.report([Violation(DOUBT, "the check names the wrong ports", str(failed))])
    passed = cal.readings(tested - failed) if tested - failed else set()
    for doubt in cal.doubts:
        if doubt.kind == FAILED_CHECK:
            doubt.cause = doubt.cause - passed
    if failed:
        cal.doubts.append(Doubt(FAILED_CHECK, cal.readings(failed), cal.readings(), cal.path))
