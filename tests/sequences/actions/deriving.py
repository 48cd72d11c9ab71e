"""Making one file from another, away from the bench."""

import json
import re
import shlex
import warnings
from pathlib import Path

import numpy as np

import nvna_cal as nc
from nvna_cal.sim import devices
from tests.sequences import stored
from tests.sequences.actions.calibrating import KIT
from tests.sequences.model import DOUBT, WRONG_DELAY, WRONG_KIT, Command, Violation
from tests.sequences.observers import doubts
from tests.sequences.observers.keeping import lost_from_the_record

FIXTURE_DELAY = 12e-12


def solve(user):
    old = user.pick(lambda cal: cal.has_readings)
    if not old:
        return
    other = user.pick(lambda each: each is not old and not each.mistakes and not each.fixtures)
    ways = [
        [],
        ["--method", "sol"],
        ["--ports", old.ports[0]],
    ]
    ways += [["--thru-delay", "80ps"], ["--thru-delay", "280ps"]] * (old.style != "solt" and old.has_transmission)
    ways += [["--kit", "85052D"], ["--kit", KIT]] * (old.style != "unit")
    ways += [["--compare", other.path]] * 2 if other else []
    way = user.random.choice(ways)
    cal = user.derive(old, old.path if user.maybe(0.15) else None)
    cal.has_transmission &= not {"sol", "--ports"} & set(way)
    if "--ports" in way:
        cal.ports = old.ports[:1]
        cal.mistakes = {key: wrong for key, wrong in cal.mistakes.items() if key[0] in (0, *cal.ports)}
    if "--kit" in way:
        cal.mistakes.pop(WRONG_KIT, None)
        cal.mistakes |= {WRONG_KIT: "85052D"} if "85052D" in way else {}
    if "--thru-delay" in way:
        cal.mistakes.pop(WRONG_DELAY, None)
        cal.mistakes |= {WRONG_DELAY: "280ps"} if "280ps" in way else {}
    words = ["solve", old.path, *way, "-o", cal.path, "--overwrite"]
    if user.do(Command(" ".join(["solve", *way[:1]]), words, cal=old, may_write=(cal.path,))).is_done:
        user.report(lost_from_the_record(old.path, cal.path))
        user.take_stock(cal, compared="--compare" in way)
        if old.has_transmission and not cal.has_transmission:
            user.report(doubts.of_dropped_thru(cal))


def deembed(user):
    old = user.pick()
    if not old:
        return
    cal, port, gain = user.derive(old), user.random.choice(old.ports), user.random.choice([1, 0.8])
    cal.fixtures.append((port, FIXTURE_DELAY, gain))
    frequency, fixture = np.linspace(1e7, 13e9, 100), user.new_name(".s2p")
    line = gain * devices.delayed(frequency, FIXTURE_DELAY)[:, None, None] * devices.flush(frequency)
    stored.write_touchstone(fixture, frequency, line)

    def in_python():
        loaded = nc.load(old.path)
        moved = loaded.extend({port: FIXTURE_DELAY}) if gain == 1 else loaded.deembed({port: fixture})
        moved.save(cal.path)
        return 0 if moved.ok else 3

    option = f"--extend={port}={FIXTURE_DELAY}s" if gain == 1 else f"--fixture={port}={fixture}"
    if user.do(Command("deembed", ["deembed", old.path, option, "-o", cal.path], in_python)).is_done:
        user.report(lost_from_the_record(old.path, cal.path))
        user.take_stock(cal)


def transfer(user):
    """To the same terms behind a line, as scikit-rf hands them over. The coaxial calibration's doubts must arrive."""
    coax = user.pick(lambda cal: cal.has_power and len(cal.ports) == 2 and cal.has_transmission)
    if not coax:
        return
    cal, port, tips = without_a_bench(user, coax), user.random.choice(coax.ports), user.new_name(".nvcal")
    cal.fixtures.append((port, FIXTURE_DELAY, 1))
    terms = nc.load(coax.path).extend({port: FIXTURE_DELAY}).to_skrf()
    del terms.nvna_cal_history
    with warnings.catch_warnings(action="ignore"):
        nc.from_skrf(terms, ports=coax.ports).save(tips)

    def in_python():
        absolute = nc.load(tips).with_absolute_from(coax.path, port=port, delay=FIXTURE_DELAY)
        absolute.save(cal.path)
        return 0 if absolute.ok else 3

    words = ["transfer", coax.path, tips, f"--port={port}", f"--delay={FIXTURE_DELAY}s", "-o", cal.path]
    if user.do(Command("transfer", words, in_python)).is_done:
        user.report(doubts.of_calibration(cal))


def export(user):
    if cal := user.pick():
        stem, ending = user.new_name(), user.random.choice([".csv", ".s2p"])
        if user.do(Command("export", ["export", cal.path, "-o", stem + ending])).is_done:
            for path in Path().glob(f"{stem}[._]*"):
                user.report(doubts.of_derived_file(cal, path))


def show(user):
    if cal := user.pick(lambda cal: cal.doubts):
        text = user.do(Command("show", ["show", cal.path, "--json"], cal=cal)).text
        is_ok = json.JSONDecoder().raw_decode(text, text.index("{\n"))[0]["ok"]
        if (is_ok and cal.doubts_that_must_stay()) or (not is_ok and cal.must_be_free_of_doubt()):
            user.report([Violation(DOUBT, "the verdict that is shown is wrong")])


def report(user):
    if cal := user.pick(lambda cal: cal.doubts_that_must_stay()):
        path = user.new_name(".html")
        if user.do(Command("report", ["report", cal.path, "-o", path])).is_done:
            user.report(doubts.of_derived_file(cal, path))


def without_a_bench(user, old):
    """What is known of a calibration that has lost its link to a channel on its way through other files."""
    cal = user.derive(old)
    cal.channel, cal.stated, cal.highest = None, None, {}
    cal.has_readings = cal.has_power = False
    cal.style = "imported"
    return cal


def export_and_solve(user):
    """Write the readings into a folder, and run the commands that are said to make the calibration from them."""
    old = user.pick(lambda cal: cal.has_readings)
    if not old:
        return
    folder, cal = user.new_name(), without_a_bench(user, old)
    words = ["export", old.path, "--readings", folder, *["--touchstone"] * user.maybe(0.3)]
    outcome = user.do(Command("export --readings", words))
    for line in re.findall(r"^nvna-cal (.*)", outcome.text, re.MULTILINE):
        words = shlex.split(line.replace("again.nvcal", cal.path).replace("unmoved", f"{folder}-unmoved"))
        user.do(Command("solve exported readings", words))
    if stored.is_solved(cal.path):
        user.take_stock(cal)


def through_scikit_rf(user):
    old = user.pick(lambda cal: len(cal.ports) == 2 and cal.has_transmission)
    if not old:
        return
    cal = without_a_bench(user, old)

    def there_and_back():
        nc.from_skrf(nc.load(old.path).to_skrf(), ports=old.ports).save(cal.path)
        return 0

    if user.do(Command("through scikit-rf", [], there_and_back)).is_done:
        user.take_stock(cal)
