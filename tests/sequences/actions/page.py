"""The bench page, through its HTTP interface: a run with what the page offers afterwards, and a lot."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

from tests.sequences import stored
from tests.sequences.actions.calibrating import KIT, careless_hands, new_run
from tests.sequences.actions.measuring import connect_device, listed, note_verification, write_certificate
from tests.sequences.actions.pushing import note_push, settings_of_a_push
from tests.sequences.model import KEEPING, WORKING, Command, Outcome, Violation
from tests.sequences.observers import doubts, results
from tests.sequences.observers.state import stored_calibrations
from tests.web.client import Client, eventually, upload


def calibrate_on_the_page(user):
    if not user.bad_luck:  # there is no Python to compare it with
        return
    bench, cal, name = user.bench, new_run(user), user.new_name()
    bench.instrument.hands = "NONE"
    hands = careless_hands(user, cal, 0.3)
    words = ["calibrate", bench.address, "--web", "--yes", "--kit", KIT, "--ports", listed(cal.ports), "-o", cal.path]
    command = Command("the page", words, hands=hands, may_change=settings_of_a_push(name, cal.channel))

    def work(page):
        if _take_the_steps(page, hands):
            user.take_stock(cal)
            _verify_and_push(user, page, cal, name)

    _on_the_page(user, command, work)
    if cal.is_finished:
        user.take_stock(cal)


def measure_a_lot_on_the_page(user):
    """With `bench`, in a folder whose bench.toml remembers the lots before. A verification may fail in between."""
    cal = user.pick()
    if not (cal and user.bad_luck):
        return
    user.bench.instrument.hands = "NONE"
    ports, power, lot = connect_device(user, cal), user.random.choice([None, None, -15, -30]), user.new_name()
    fails_elsewhere = user.maybe(0.3)

    def work(page):
        page.press("use", file=cal.path)
        if "start" not in page.prompt()["controls"]:
            return
        page.press("start", lot=lot, device_ports=listed(ports), power=str(power or ""))
        for name in ("first", "second"):
            if "device" not in page.prompt()["controls"]:  # the lot was refused
                return
            if name == "second" and fails_elsewhere:
                user.fail_a_verification_elsewhere(cal)
            page.name_device(name)
            path = Path(lot, f"{name}.s{len(ports)}p")
            if not path.exists():
                if not page.parts["problem"]:
                    user.report([Violation(KEEPING, "a device is not in its lot")])
                return
            user.report(doubts.of_derived_file(cal, path))
            if name == "first":  # the second is remarked on as the same device, which would excuse any error
                user.report(results.of_s_parameters(cal, path, ports))

    command = Command("a lot on the page", ["bench", user.bench.address], cal=cal, stated=power)
    command.may_write = ("bench.toml", cal.path) if fails_elsewhere else ("bench.toml",)
    _on_the_page(user, command, work)


def _on_the_page(user, command, work):
    has_ended = threading.Event()
    user.screen = None
    with ThreadPoolExecutor(1) as browser:
        visit = browser.submit(_visit, user, work, has_ended)
        user.do(command)
        has_ended.set()
    if error := visit.exception():
        user.report([Violation(WORKING, "the page cannot be worked", repr(error))])


def _visit(user, work, has_ended):
    def address():
        return user.screen and re.search(r"^http\S+\n", user.screen.getvalue(), re.MULTILINE)

    eventually(lambda: address() or has_ended.is_set())
    if not address():  # the run was refused
        return
    page = Client(address()[0].strip())
    try:
        work(page)
    except OSError:  # the program has ended by itself, which is for its exit code to tell
        pass
    finally:
        with suppress(OSError, HTTPException):
            page.request("/quit", "")
            eventually(lambda: "ended" in page.look())  # or the program waits for the page to see that


def _take_the_steps(page, hands):
    """Keep whatever is measured, and return whether the run comes to its result."""
    step = None
    for _ in range(60):
        prompt = page.prompt()
        keys = {choice["label"].lower(): choice["key"] for choice in prompt["choices"]}
        if "verify" in prompt["controls"] or "ended" in page.parts:
            return "ended" not in page.parts
        title = re.match(r"Step \d+ of \d+: (.*)", prompt["heading"])
        if title and title[1] != step:
            step = title[1]
            hands.put(step)
            page.press()
        else:
            page.press(next((key for label, key in keys.items() if re.search("keep|finish|skip", label)), ""))
    return False


def _until_the_result(page):
    while "verify" not in page.prompt()["controls"] and "ended" not in page.parts:
        page.press()


def _verify_and_push(user, page, cal, name):
    if user.maybe(0.5):
        ports = connect_device(user, cal)
        certificate = write_certificate(user, cal, ports)
        page.press("verify", ports=listed(ports), **upload(Path(certificate)))
        _until_the_result(page)
        if verifications := stored.manifest(cal.path)["verifications"]:
            note_verification(user, cal, ports, verifications[-1]["passed"])
        elif not page.parts.get("problem"):
            user.report([Violation(KEEPING, "the verification is not in the record")])
    if user.maybe(0.5):
        user.fail_a_verification_elsewhere(cal)
    user.bench.sim.connect("dut", *cal.ports)
    page.press("push", name=name, activate="on", overwrite="on", channel=str(cal.channel))
    _until_the_result(page)
    if name in stored_calibrations(user.bench.instrument):
        note_push(user, cal, name, False, Outcome(0, str(page.parts["push"]), in_python=False))
