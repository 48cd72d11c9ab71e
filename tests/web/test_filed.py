"""The page judges the file as it is now, and replaces nothing unasked."""

from pathlib import Path

import numpy as np

import nvna_cal as nc
from tests.helpers import connect
from tests.web.client import eventually, upload
from tests.web.test_page import ONE_PORT, certificate, measure


def test_a_verification_that_fails_elsewhere_shows_by_itself_and_blocks_the_push(page, sim):
    client = page(sim.address, ONE_PORT)
    client.press("s")
    measure(client, sim, ("short", 1), ("open", 1), ("load", 1))
    client.press_until("Saved")
    reference = certificate("device.s1p", lambda frequency: np.full(len(frequency), 0.3))
    question = client.prompt()["question"]
    assert client.prompt()["severity"] == "info"

    cal = nc.load("bench.nvcal")
    with connect(sim) as vna:  # the load is still on
        cal.with_verification(cal.verify(nc.acquire(vna, cal), reference)).save("bench.nvcal", overwrite=True)
    eventually(lambda: client.look()["prompt"]["severity"] == "error")
    assert "verification-failed" in [row["code"] for row in client.parts["findings"]]
    assert client.prompt()["question"] == question  # or a form that was on its way would be lost

    client.press("push", name="bench")
    assert client.parts["problem"]["form"] == "push" and "bench" not in sim.instrument.cal_sets
    client.press("verify", **upload(reference))
    client.press()
    assert [each.passed for each in nc.load("bench.nvcal").run.record.verifications] == [False, False]
    assert client.quit() == 3


def test_a_filed_report_is_replaced_only_when_the_operator_says_so(page, blank_plots):
    client = page("sim:pnax", "--ports 1 --points 3")
    client.press_until("Saved")
    report = Path("bench.html")
    report.write_text("signed", encoding="utf-8")
    assert client.press("report")["heading"] == "Report"
    assert client.press()["heading"].startswith("Saved")  # the pedal
    assert report.read_text(encoding="utf-8") == "signed"
    client.press("report")
    client.press("y")
    assert "<h1>" in report.read_text(encoding="utf-8")
