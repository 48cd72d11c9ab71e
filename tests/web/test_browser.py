"""A whole run in Chromium."""

import skrf

import nvna_cal as nc
from nvna_cal.sim import devices
from tests.bench.person import is_right
from tests.helpers import set_up_of
from tests.web.client import eventually

LINE = ".scatterlayer path.js-line"
MARKUP = "<img src=x onerror=alert(1)>"
# Clicks and presses Enter for as long as a slow double click takes. The simulator has long finished by then.
HAMMER = """
const done = arguments[0], start = performance.now();
(function again() {
  if (performance.now() - start > 500) return done();
  document.querySelector(".primary")?.click();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
  setTimeout(again, 20);
})();
"""


class Tab:
    def __init__(self, browser):
        self.browser = browser

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.browser.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def count(self, selector):
        return len(self.browser.find_elements("css selector", selector))

    def wait_for(self, selector, words):
        eventually(lambda: words in self.text(selector))

    def click(self, selector):
        eventually(lambda: self.count(f"{selector}:enabled"))
        self.find(selector).click()

    def actions(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.browser, duration=0)

    def pedal(self, heading, key="\n"):
        self.wait_for("#heading", heading)
        eventually(lambda: self.count(".primary:enabled"))
        self.actions().send_keys(key).perform()


def test_a_whole_run_with_a_slip(sim, program, browser, tmp_path):
    before = set_up_of(sim)
    process, address = program(sim.address, "--points", "51", "--cable-end", "male", "-o", "a&amp;b.nvcal")
    tab = Tab(browser)
    browser.get(address.partition("?")[0])
    assert "with its token" in tab.text("body")
    browser.get_log("browser")

    browser.get(address)
    tab.pedal("empty ports")
    tab.wait_for("#instruction", "Connect the female short")
    sim.connect("short", 1)
    tab.wait_for("#steadiness", "Holds still")
    assert tab.count(f"#charts .smith {LINE}") == tab.count(f"#charts .decibels {LINE}") == 1
    browser.execute_async_script(HAMMER)

    tab.wait_for("#heading", "Step 2 of 7")
    browser.refresh()
    tab.wait_for("#heading", "Step 2 of 7")
    assert tab.count("#plan .done") == 1 and "Raw" in tab.text("#figures")

    tab.pedal("Step 2")  # with the short still on
    tab.wait_for("#findings", "same-standard")
    assert tab.count("#plan .suspect") == 2
    tab.wait_for(".primary", "Retake step 2")
    tab.actions().double_click(tab.find(".primary")).perform()
    tab.wait_for("#instruction", "Connect the female open")
    connections = [("open", 1), ("load", 1), ("short", 2), ("open", 2), ("load", 2), ("adapter", 1, 2)]
    for number, connection in enumerate(connections, 2):
        tab.wait_for("#heading", f"Step {number}")
        sim.connect(*connection)
        tab.pedal(f"Step {number}", " " if number == 3 else "\n")
    tab.wait_for("#instruction", "as they lay for the thru")
    sim.connect("nothing", 1)
    tab.pedal("After the last step")
    tab.wait_for("#instruction", "No fault found")
    assert "delay" in tab.text("#detail")
    tab.pedal("All steps are done")

    tab.wait_for("#heading", "Saved as a&amp;b.nvcal")
    eventually(lambda: tab.count(f"#thrus {LINE}") == 3 and tab.count(f"#terms {LINE}") == 12)
    frequency = nc.load(tmp_path / "a&amp;b.nvcal").frequency
    nc.write(skrf.Network(f=frequency, f_unit="Hz", s=devices.device(2)(frequency)), tmp_path / "device.s2p")
    tab.find("#verify [name=certificate]").send_keys(str(tmp_path / "device.s2p"))
    tab.click("#verify button")
    sim.connect("dut", 1, 2)
    tab.pedal("Verification")
    tab.wait_for("#verify .outcome", "PASS")

    eventually(lambda: tab.count("#push button:enabled"))
    tab.find("#push [name=name]").clear()
    tab.find("#push [name=name]").send_keys(MARKUP, "\n")
    tab.wait_for("#push .problem", MARKUP)
    assert not tab.count("img")
    assert set_up_of(sim) == before
    eventually(lambda: tab.count("#push button:enabled"))
    tab.find("#push [name=name]").clear()
    tab.find("#push [name=name]").send_keys("bench\n")
    sim.connect("adapter", 1, 2)
    tab.pedal("To prove the push")
    tab.wait_for("#push .outcome", "NOT switched on")

    tab.click("#report button")
    tab.wait_for("#report .outcome", "Wrote")
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert all(name.startswith(address.partition("?")[0]) for name in loaded)
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    browser.get(tab.find("#report a").get_attribute("href"))
    assert "passed verification" in tab.text("body")

    browser.get(address)
    tab.wait_for("#heading", "Saved as")
    tab.click("#quit")
    tab.wait_for("#instruction", "You can close this tab")
    assert process.wait(60) == 0
    cal = nc.load(tmp_path / "a&amp;b.nvcal")
    assert is_right(cal)
    assert [push.name for push in cal.origin.record.pushes] == ["bench"]
