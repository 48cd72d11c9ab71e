"""The morning check, on a bench whose cable may have moved."""

import nvna_cal as nc
from tests.sequences import stored
from tests.sequences.mishaps import DISK, STOPS, SecondProgram
from tests.sequences.model import DOUBT, KEEPING, Command, Doubt, Violation

FAILED_CHECK = "a failed check"
MOVED = 3e-12  # seconds one way, which is 7° at the lowest top frequency of a run


def check(user):
    """With the run's thru, on a calibration of two ports that has no fault of its own."""
    cal = user.pick(lambda cal: cal.has_readings and cal.has_transmission and len(cal.ports) == 2)
    if not cal or cal.mistakes or cal.style == "unit":
        return
    sim, port, has_moved = user.bench.sim, user.random.choice(cal.ports), user.maybe(0.4)
    sim.connect("flush" if cal.style == "solt" else "adapter", *cal.ports)
    user.bench.instrument.hands = "NONE"

    def in_python():
        with user.connect() as vna:
            result = nc.check(vna, nc.load(cal.path), device="thru")
        return 3 if not nc.load(cal.path).ok else 0 if result.passed else 1

    before = len(stored.manifest(cal.path)["checks"])
    words = ["check", cal.path, user.bench.address, "--device", "thru", "--yes"]
    sim.move_cable(port, MOVED * has_moved)
    outcome = user.do(Command("check", words, in_python, cal, result=cal.path, mishaps=(*STOPS, *DISK, SecondProgram)))
    sim.move_cable(port, 0)

    added = stored.manifest(cal.path)["checks"][before:]
    if not added:
        if outcome.code == 0 and not outcome.mishap:
            user.report([Violation(KEEPING, "the check is not in the record")])
        return
    failed = {at for each in added[-1]["findings"] if each["severity"] == "error" for at in each["ports"]}
    if (port in failed, bool(failed)) != (has_moved, has_moved):
        user.report([Violation(DOUBT, "the check names the wrong ports", str(failed))])
    for doubt in cal.doubts:
        if doubt.kind == FAILED_CHECK:
            doubt.cause = set()
    if failed:
        cal.doubts.append(Doubt(FAILED_CHECK, cal.readings(failed), cal.readings(), cal.path))
