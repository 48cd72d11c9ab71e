"""A whole day in Chromium."""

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
  document.querySelector("#choices .primary")?.click();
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
        eventually(lambda: self.count("#choices .primary:enabled"))
        self.actions().send_keys(key).perform()

    def enter(self, form, **entries):
        """Fill in a form, and press Enter in its last field."""
        eventually(lambda: self.count(f"{form} fieldset:enabled"))
        for name, text in entries.items():
            field = self.find(f"{form} [name={name}]")
            field.clear()
            field.send_keys(text)
        field.send_keys("\n")

    def scan(self, name):
        eventually(lambda: self.count("#device button:enabled"))
        self.actions().send_keys(name, "\n").perform()


def test_a_whole_day_with_slips(sim, program, browser, tmp_path):
    before = set_up_of(sim)
    (tmp_path / "limits.toml").write_text('[[limit]]\nparameter = "S21"\nmin_db = -1\n', encoding="utf-8")
    process, address = program("bench", sim.address)
    tab = Tab(browser)
    browser.get(address)

    tab.enter("#new", operator=MARKUP, name="a&amp;b", points="many")
    tab.wait_for("#new label:has([name=points]) ~ .problem", "many")
    tab.enter("#new", points="51")
    tab.wait_for("#summary", "-10 dBm")
    tab.pedal("Check the sweep")
    tab.pedal("empty ports")
    tab.wait_for("#looks.wrong", "looks empty")
    sim.connect("short", 1)
    tab.wait_for("#looks.right", "short")
    assert tab.count(f"#charts .smith {LINE}") == tab.count(f"#charts .decibels {LINE}") == 1
    browser.execute_async_script(HAMMER)

    tab.wait_for("#heading", "Step 2 of 7")
    browser.refresh()
    tab.pedal("Step 2")  # with the short still on
    tab.wait_for("#findings", "same-standard")
    assert tab.count("#plan .suspect") == 2
    tab.find("#findings a").click()
    tab.wait_for("#findings .quiet", nc.explain("same-standard").meaning)
    tab.actions().double_click(tab.find("#choices .primary")).perform()
    tab.wait_for("#instruction", "open to")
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
    tab.enter("#push", name=MARKUP)
    tab.wait_for("#push .problem", MARKUP)

    tab.click("[data-key=go-measure]")
    tab.enter("#start", lot="monday", limits="limits.toml")
    tab.scan("SN&lt;1")
    tab.wait_for("#instruction", "SN&lt;1: FAIL")
    tab.actions().click(tab.find("#charts .nsewdrag")).perform()  # the middle of 0.1 to 20 GHz
    tab.wait_for("#readings", "10.05 GHz")
    tab.find("[value=smith]").click()  # which takes the focus from the name
    sim.connect("adapter", 1, 2)
    tab.scan("SN2")
    tab.wait_for("#instruction", "SN2: PASS")
    assert tab.count("#lot .pass") == tab.count("#lot .fail") == tab.count(f"#charts .smith {LINE}") == 1

    tab.click("[data-key=go-file]")
    tab.enter("#report", number="R-17", approver=MARKUP)
    tab.wait_for("#report .outcome", "Wrote")
    assert not tab.count("img") and set_up_of(sim) == before
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert all(name.startswith(address.partition("?")[0]) for name in loaded)
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    browser.get(tab.find("#report a").get_attribute("href"))
    assert all(words in tab.text("body") for words in ("passed verification", "R-17", "SN2", MARKUP))

    browser.get(address)
    tab.wait_for("#heading", "Saved as")
    tab.click("#quit")
    tab.wait_for("#instruction", "You can close this tab")
    assert process.wait(60) == 0
    assert is_right(nc.load(tmp_path / "a&amp;b.nvcal"))
