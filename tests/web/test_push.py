"""A push from the page, and what the terminal says of it in the end."""

import numpy as np
import pytest

from tests.helpers import ask
from tests.web.client import upload
from tests.web.test_page import ONE_PORT, certificate, measure


def calibrated(page, sim, options):
    client = page(sim.address, f"--ports 1 {options}")
    client.press("s")
    measure(client, sim, ("short", 1), ("open", 1), ("load", 1))
    assert client.prompt()["heading"] == "All steps are done"
    return client


def last_line(capsys):
    return capsys.readouterr().out.splitlines()[-1]


@pytest.mark.parametrize(("key", "state", "words"), [("y", "1", "and switched on"), ("", "0", "not switched on")])
def test_the_page_offers_to_switch_it_on(page, sim, capsys, key, state, words):
    client = calibrated(page, sim, "--push bench")
    assert "Switch it on in channel 1" in client.press()["instruction"]
    assert ("Correction is ON" in client.press(key)["detail"]) == (state == "1")  # the forms may be out of sight
    assert ask(sim, "SENS1:CORR:STAT?").strip() == state
    assert client.quit() == 0
    assert words in last_line(capsys)


def test_a_channel_that_does_not_fit_is_not_offered(page, sim):
    client = calibrated(page, sim, "--points 41 --push bench")
    assert client.press()["heading"].startswith("Saved")
    assert "cannot be switched on in channel 1" in client.parts["push"]["detail"]


@pytest.mark.parametrize(("tries_again", "code", "words"), [(False, 1, "Not pushed"), (True, 0, "Pushed as again")])
def test_a_push_that_fails_fails_the_command(page, sim, capsys, tries_again, code, words):
    client = calibrated(page, sim, "--points 41 --push bench")
    ask(sim, "SIM:FAUL 'unlevelled';*OPC?")
    assert "Not pushed" in client.press()["detail"]
    assert client.parts["problem"]["form"] == "push"
    if tries_again:
        client.press("push", name="again")
        client.press()  # anything may be connected by now
    assert client.quit() == code
    assert words in last_line(capsys)


def test_a_push_that_proves_no_transmission_is_not_green(page, sim):
    client = page(sim.address)
    client.press("s")
    measure(client, sim, *[(name, port) for port in (1, 2) for name in ("short", "open", "load")], ("adapter", 1, 2))
    client.press_until("Saved")
    client.press("push", name="bench", activate="on", channel="1")
    sim.connect("load", 2)
    measure(client, sim, ("load", 1))
    outcome = client.parts["push"]
    assert "ON in channel 1" in outcome["text"] and outcome["findings"][0]["code"] == "push-unproved"
    assert outcome["severity"] == "warning"


def test_the_combs_are_wired_before_the_first_step(page):
    client = page("sim:pnax", "--fundamental 2GHz --harmonics 2 --power-sensor sim:u2000 --comb sim:comb")
    assert "direct input of receiver b4" in client.prompt()["detail"]
    assert client.press()["heading"].startswith("Step 1")


def test_a_warning_from_the_start_of_the_run_is_shown_at_the_verdict_and_only_once(page, tmp_path):
    (tmp_path / "lab.toml").write_text('[[equipment]]\nname = "cable"\ndue = 2001-01-01\n', encoding="utf-8")
    client = page("sim:pnax", f"{ONE_PORT} --record lab.toml")
    client.press_until("All steps")
    assert [row["code"] for row in client.parts["findings"]] == ["overdue"]
    client.press_until("Saved")
    client.press("verify", **upload(certificate("match.s1p", lambda frequency: np.full(len(frequency), 0.2))))
    client.press()
    assert client.parts["verify"]["severity"] == "warning"
    assert not client.parts.get("warnings")
