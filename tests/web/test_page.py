"""The page's run, driven over HTTP as its script does."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.sim import devices
from tests.bench.person import is_right
from tests.helpers import ask, send, set_up_of
from tests.web.client import Client, eventually, upload

ONE_PORT = "--ports 1 --points 41"


def measure(client, sim, *connections):
    for connection in connections:
        client.prompt()
        sim.connect(*connection)
        client.press()


def certificate(name, s):
    frequency = nc.load("bench.nvcal").frequency
    nc.write(skrf.Network(f=frequency, f_unit="Hz", s=s(frequency)), name)
    return Path(name)


def test_only_the_page_itself_gets_in(page):
    client = page("sim:pnax", ONE_PORT)
    question = client.prompt()["question"]
    assert client.url.hostname == "127.0.0.1"
    reply = f'{{"question": {question}, "key": ""}}'
    requests = [
        (path, None)
        for path in ("/", "/news/0", "/static/page.js", "/static/plotly.js", "/report", "/explain/noisy", "/other")
    ]
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket"}
    for path, body in [*requests, ("/reply", reply), ("/wish", '{"key": "store"}'), ("/quit", "")]:
        for query in ("", "token=", "token=%C3%A9", client.url.query[:-1]):
            assert client.request(path, body, query)[0] == 403
        assert client.request(path, body, "", upgrade)[0] == 403
        for origin in ("http://example.invalid", "null", "http://127.0.0.1:1", f"https://{client.url.netloc}"):
            assert client.request(path, body, headers={"Origin": origin})[0] == 403
        assert client.request(path, body, headers={"Host": f"example.invalid:{client.url.port}"})[0] == 403
    assert client.request("/static/..%2Fserver.py")[0] == 404
    assert client.request("/reply", "{")[0] == 400
    assert client.send(question, "99") == client.send(question, "push") == 409
    assert client.look()["prompt"]["question"] == question
    assert client.request("/reply", reply, headers={"Origin": f"http://{client.url.netloc}"})[0] == 204


def test_a_second_reply_measures_nothing_and_a_stopped_run_resumes(page):
    client = page("sim:pnax", ONE_PORT)
    first = client.prompt()["question"]
    assert client.press()["heading"].startswith("Step 2")
    assert client.send(first) == 409
    assert client.labels() == ["measure", "retake step 1", "back"]
    assert client.quit() == 1
    assert "1 of 3 steps are saved" in client.parts["prompt"]["detail"]
    with pytest.raises(ConnectionError):
        client.look()

    again = page("sim:pnax", f"{ONE_PORT} --resume")
    assert again.url.query != client.url.query
    assert again.prompt()["heading"].startswith("Step 2")
    assert again.parts["plan"][0]["note"].startswith("kept")
    again.press("1")
    assert again.labels() == ["measure", "keep the reading"]
    assert again.press("k")["heading"].startswith("Step 2")
    again.press_until("Saved")
    assert again.quit() == 0

    finished = page("sim:pnax", f"{ONE_PORT} --resume")
    assert finished.prompt()["heading"] == "All steps are done"
    assert finished.press("3")["heading"].startswith("Step 3")


def test_the_terminal_shows_the_power_before_any_is_sent(page, sim):
    send(sim, "OUTP OFF")
    client = page(sim.address, f"{ONE_PORT} --kit 85052D --power -17")
    client.prompt()
    assert "85052D" in client.printed and "-17 dBm" in client.printed and not sim.instrument.output


def test_a_swap_repairs_the_run(page, sim):
    client = page(sim.address, "--points 41")
    client.press()
    measure(client, sim, ("open", 1))
    assert client.labels() == ["go on", "retake step 1"]
    client.press()
    assert client.parts["plan"][0]["state"] == "suspect"
    measure(client, sim, ("short", 1))
    assert client.prompt()["severity"] == "error"
    assert client.labels()[1:] == ["swap the short and open", "keep it anyway"]
    assert client.press("s")["heading"].startswith("Step 3")
    assert not client.parts["findings"]
    measure(client, sim, ("load", 1), ("short", 2), ("open", 2), ("load", 2), ("adapter", 1, 2))
    assert client.prompt()["heading"].startswith("After the last step")
    measure(client, sim, ("nothing", 1))
    client.press_until("Saved")
    assert is_right(nc.load("bench.nvcal"))


def test_an_error_that_is_kept_blocks_the_push(page, sim):
    client = page(sim.address, f"{ONE_PORT} --push bench")
    client.press("s")
    measure(client, sim, ("short", 1), ("open", 1), ("open", 1))
    assert client.press("k")["instruction"].startswith("Do not use")
    assert "Not pushed, because" in client.parts["problem"]["text"]
    assert client.quit() == 3
    assert "bench" not in sim.instrument.cal_sets


def test_the_delay_is_asked_for_and_a_push_repeats_the_warnings(page):
    client = page("sim:pnax", "--start 2.4GHz --stop 2.41GHz --points 3 --no-witness")
    assert client.press_until("All steps")["severity"] == "warning"
    assert client.parts["delay"]["thrus"] == ["1-2"]
    client.press("delay", thru="1-2", delay="80")
    assert "not a thru's delay" in client.parts["delay"]["problem"]
    client.press("delay", thru="1-2", delay="280ps")
    client.press_until("Saved")
    cal = nc.load("bench.nvcal")
    assert cal.run.thru.delays == {(1, 2): pytest.approx(280e-12)}
    client.press("push", name="narrow", force="on")
    client.press()
    doubts = {finding.code for finding in cal.findings if finding.severity != "info"}
    assert doubts and doubts <= {row["code"] for row in client.parts["push"]["findings"]}


def test_a_failed_verification_blocks_the_push(page, sim):
    client = page(sim.address)
    client.press("s")
    measure(client, sim, *[(name, port) for port in (1, 2) for name in ("short", "open", "load")], ("adapter", 1, 2))
    client.press_until("Saved")
    assert client.parts["result"]["wish"] == {"name": "bench", "channel": 1, "overwrite": False, "force": False}
    reference = certificate("device.s2p", devices.device(2))

    client.press("verify", **upload(reference, "C:\\somewhere\\../device.s2p"))
    assert client.press()["severity"] == "error"  # the adapter is still connected
    assert client.parts["verify"]["text"].startswith("FAIL")
    client.press("push", name="bench")
    assert "failed verification" in client.parts["problem"]["text"]
    assert "bench" not in sim.instrument.cal_sets

    client.press("verify", **upload(reference))
    measure(client, sim, ("dut", 1, 2))
    assert client.parts["verify"]["text"].startswith("PASS")
    assert "thru" in client.press("push", name="bench", activate="on", channel="1")["instruction"]
    measure(client, sim, ("adapter", 1, 2))
    assert "ON in channel 1" in client.parts["push"]["text"]
    assert ask(sim, "SENS1:CORR:STAT?").strip() == "1"
    assert client.quit() == 0
    record = nc.load("bench.nvcal").origin.record
    assert [(each.certificate, each.passed) for each in record.verifications] == [
        ("device.s2p", False),
        ("device.s2p", True),
    ]
    assert record.pushes[0].channel == 1


def test_bad_forms_are_explained_and_the_page_stays(page):
    client = page("sim:pnax", "--points 21")
    client.press_until("Saved")
    good = upload(certificate("match.s1p", lambda frequency: np.full(len(frequency), 0.2)))
    Path("letter.s1p").write_text("Dear customer", encoding="utf-8")
    for key, fields, words in [
        ("verify", {}, "Choose the file"),
        ("verify", good | {"certificate": "?"}, "did not arrive"),
        ("verify", upload(Path("letter.s1p")), "letter.s1p"),
        ("verify", good, "port"),
        ("verify", good | {"ports": "1,2"}, "is a 1-port"),
        ("verify", good | {"ports": "one"}, "not a list of ports"),
        ("verify", good | {"ports": "2", "tolerance": "0,1"}, "decimal point"),
        ("push", {"name": "a';*RST"}, "cannot name"),
        ("push", {"name": "bench", "activate": "on", "channel": "x"}, "number of the channel"),
    ]:
        assert client.press(key, **fields)["heading"].startswith("Saved")
        assert words in client.parts["problem"]["text"] and os.sep + "tmp" not in client.parts["problem"]["text"]
    client.press("verify", **good, ports="2")
    client.press()
    assert client.parts["verify"]["text"].startswith("PASS") and not client.parts["problem"]


def test_above_0_dbm_the_live_trace_waits_to_be_asked_at_each_step(page, sim):
    client = page(sim.address, f"{ONE_PORT} --power 3dBm")
    client.press("s")
    assert "+3 dBm" in client.live("off")
    assert not sim.instrument.output
    sim.connect("short", 1)
    client.press("start-live")
    client.live("still")
    client.press("stop-live")
    assert not sim.instrument.output
    client.press("start-live")
    assert client.press()["heading"].startswith("Step 2")
    assert client.parts["live"]["state"] == "off"


def test_a_closed_page_ends_a_live_trace_that_was_asked_for(page, sim, monkeypatch):
    client = page(sim.address, f"{ONE_PORT} --power 3dBm")
    client.press("s")
    client.press("start-live")
    client.live("still")
    assert sim.instrument.output
    monkeypatch.setattr("nvna_cal.web.board.WATCHED_FOR", 0)
    eventually(lambda: not sim.instrument.output)
    assert "page was closed" in client.live("off")


def test_a_warning_of_the_terminal_is_on_the_page_too(page):
    client = page("sim:pnax", ONE_PORT)
    client.press_until("Saved")
    Path("bench.nvcal").chmod(0o444)
    client.press("push", name="bench")
    client.press()  # anything may be connected by now
    assert "This push is not recorded" in client.parts["warnings"][0]


def test_the_live_trace_shows_what_is_connected_and_outlasts_a_fault(page, sim):
    client = page(sim.address, ONE_PORT)
    client.press()
    sim.connect("load", 1)
    eventually(lambda: (charts := client.look().get("charts")) and np.median(charts[1]["lines"][0]["y"]) < -12)
    sim.connect("short", 1)
    eventually(lambda: np.median(client.look()["charts"][1]["lines"][0]["y"]) > -3)
    with sim.instrument.lock:
        sim.instrument.output = False
    assert "RF was switched off" in client.live("off")
    assert not sim.instrument.output
    with sim.instrument.lock:
        sim.instrument.output = True
    assert client.press()["heading"].startswith("Step 2")


def test_a_sensor_gets_no_live_sweep(page):
    client = page("sim:pnax", "--points 3 --power-sensor sim:u2000")
    for heading in ("Step 7 of 9: zero", "Step 8 of 9: power sensor"):
        assert "stop-live" not in client.press_until(heading)["controls"]
        assert not client.parts["live"] and not client.parts["charts"]
    client.press("9")  # the sensor may be on, though it was not measured
    assert "may still be connected from step 8" in client.live("off")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no way to send this signal")
def test_ctrl_c_puts_the_analyser_back_and_tells_the_page(program, sim):
    before = set_up_of(sim)
    process, address = program(
        "calibrate", "--web", "--yes", sim.address, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    client = Client(address)
    client.press("s")
    client.live("still")
    process.send_signal(signal.SIGINT)
    eventually(lambda: "ended" in client.look())
    assert client.parts["prompt"]["detail"] == "Interrupted."
    assert process.wait(60) == 1
    assert process.stdout.read().strip() == "Interrupted."
    assert set_up_of(sim) == before
