import hashlib
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import _monte_carlo
import numpy as np
import pytest
from _synthetic import Bench, line, network

import nvna_cal as nc
from nvna_cal.report import figures
from nvna_cal.run import Record
from tests.helpers import F

NASTY = "<script>alert('$x^$')</script> [red]&\x1b[2J"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_a_full_report_is_in_order_self_contained_and_keeps_text_as_text(cli):
    short, *others = _monte_carlo.KIT.standards
    kit, bench = (
        replace(_monte_carlo.KIT, name=NASTY, standards=(replace(short, name="<b>$s^$"), *others)),
        Bench(F, noise=1e-4),
    )
    for name in ("old", "new"):
        cal = nc.solr(kit, bench.reflects(kit, names=("<b>$s^$", "open", "load")), bench.waves(line(F, 8e-11)))
        replace(cal, run=replace(cal.run, record=Record(NASTY))).save(f"{name}.nvcal")
    nc.write(bench.raw(line(F, 2e-10, 6)), "raw.s2p")
    nc.write(network(F, line(F, 2e-10, 6)), "known.s2p")
    cli("report new.nvcal -o r.html --verify raw.s2p --reference known.s2p --compare old.nvcal --device raw.s2p")
    page = Page("r.html")
    order = [
        "No fault found. It passed verification",
        "Instrument, kit",
        "Error terms",
        "other root",
        "Standards\n",
        "PASS",
        "Uncertainty of raw.s2p",
        "Drift\n",
    ]
    position = 0
    for text in order:
        position = page.text.index(text, position)
    assert not {"script", "b", "link", "img"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert page.tags.count("svg") == 6
    assert all(text in page.text for text in (NASTY, "Frequency (GHz)", "Magnitude (dB)", "definition of the <b>$s^$"))
    shown = cli("show new.nvcal").out
    assert "[red]&" in shown
    assert "\x1b" not in shown


def test_a_wrong_calibration_says_so_first(cli, kit, blank_plots):
    bench = Bench(F)
    reflects = bench.reflects(kit)
    reflects[1] |= {"open": reflects[1]["short"], "short": reflects[1]["open"]}
    nc.solr(kit, reflects, bench.waves(line(F, 8e-11))).save("c.nvcal")
    cli("report c.nvcal -o r.html")
    text = Page("r.html").text
    assert text.index("Do not use this calibration") < text.index("[open-short-swapped]") < text.index("Instrument")


def test_one_port_at_one_frequency(cli, kit):
    nc.sol(kit, Bench(np.array([1e9])).reflects(kit, [2])).save("c.nvcal")
    cli("report c.nvcal -o r.html")
    assert "None can be stated" in Page("r.html").text


@pytest.fixture
def filed(cli):
    """The report of a calibration with a whole record."""
    kit, bench = replace(_monte_carlo.KIT, serial="KIT-9"), Bench(F, noise=1e-5)
    record = {
        "operator": NASTY,
        "laboratory": "Lab 3",
        "humidity": 42,
        "equipment": [{"name": "cable", "serial": "C-4711", "certificate": "DAkkS-5", "due": "2999-01-31"}],
    }
    nc.solr(kit, bench.reflects(kit), bench.waves(line(F, 8e-11)), record=record).save("c.nvcal")
    nc.write(bench.raw(line(F, 2e-10, 6)), "raw.s2p")
    nc.write(network(F, line(F, 2e-10, 6)), "known.s2p")
    nc.write(network(F, line(F, 2e-10, 7)), "other.s2p")
    cli("verify c.nvcal raw.s2p --reference known.s2p")
    cli("verify c.nvcal raw.s2p --reference other.s2p", code=3)
    cli("report c.nvcal -o r.html --approver Lee --number", 'R-7"}</style><b>\\')
    return Page("r.html")


def test_the_report_holds_the_record_the_rule_and_the_checksums(blank_plots, filed):
    checksums = [hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in ("c.nvcal", "known.s2p", "other.s2p")]
    expected = [NASTY, "Lab 3", "42 %", "KIT-9", "C-4711", "DAkkS-5", "2999-01-31", "Lee", "Decision rule", *checksums]
    assert [text for text in expected if text not in filed.text] == []
    assert filed.text.index("It failed verification") < filed.text.index("Record")
    assert "-7.000 dB" in filed.text
    assert not {"script", "b"} & set(filed.tags)


def test_the_table_of_expanded_uncertainty_is_that_of_the_standard(cli, blank_plots):
    kit, bench = _monte_carlo.KIT, Bench(F)
    cal = nc.sol(kit, bench.reflects(kit, [1]))
    cal.save("c.nvcal")
    nc.write(cal.run.reflects[1, "open"].mean, "open.w1p")
    cli("report c.nvcal -o r.html --device open.w1p")
    # The open has a standard uncertainty of 0.006, and 1.96 times that is 0.012, or 0.67° to 0.68°.
    assert len(re.findall(r"± 0\.012± 0\.6[78]°", Page("r.html").text)) == 11


def test_writing_a_report_again_records_its_verification_once(cli, kit, blank_plots):
    bench = Bench(F)
    nc.sol(kit, bench.reflects(kit, [1])).save("c.nvcal")
    nc.write(bench.raw(np.full((len(F), 1, 1), 0.2), [1]), "raw.s1p")
    nc.write(network(F, np.full(len(F), 0.3)), "known.s1p")
    for _ in range(2):
        cli("report c.nvcal -o r.html --verify raw.s1p --reference known.s1p --overwrite", code=3)
    assert [each.passed for each in nc.load("c.nvcal").run.record.verifications] == [False]
    assert hashlib.sha256(Path("c.nvcal").read_bytes()).hexdigest() in Page("r.html").text


@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs chromium and pdftotext")
def test_printed_pages_are_numbered_and_filled_and_end_in_no_heading(filed, tmp_path):
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
        "--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}",
        "--no-pdf-header-footer", "--print-to-pdf=r.pdf",
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    subprocess.run(["chromium", *flags, (tmp_path / "r.html").as_uri()], check=True, capture_output=True, timeout=120)
    subprocess.run(["pdftotext", "-layout", "r.pdf"], check=True, timeout=60)
    subprocess.run(["pdftotext", "-bbox", "r.pdf", "boxes.html"], check=True, timeout=60)
    pages = Path("r.txt").read_text(encoding="utf-8").split("\f")[:-1]
    headings = re.findall(r"<h[23]>(.*?)</h", Path("r.html").read_text(encoding="utf-8"))
    for number, page in enumerate(pages, 1):
        *_, last_line, footer = [text.strip() for text in page.splitlines() if text.strip()]
        assert footer.startswith('Calibration report R-7"}</style>')
        assert footer.endswith(f"Page {number} of {len(pages)}")
        assert re.sub(r"^\d+\. ", "", last_line) not in headings
    for page in Path("boxes.html").read_text(encoding="utf-8").split("<page ")[1:-1]:
        height = float(re.search(r'height="([\d.]+)"', page)[1])
        bottoms = [float(y) / height for y in re.findall(r'yMax="([\d.]+)"', page)]
        assert max(bottom for bottom in bottoms if bottom < 0.94) > 0.6


def test_the_signatures_stay_with_the_checksums_and_each_figure_of_the_kit_has_a_line(cli, kit, blank_plots):
    bench = Bench(F)
    nc.sol(kit, bench.reflects(kit)).save("a.nvcal")
    cli("report a.nvcal -o a.html")
    last_block = Path("a.html").read_text(encoding="utf-8").rpartition('<div class="together">')[2]
    assert "SHA-256" in last_block and "Signature" in last_block
    assert "L0: 2.1636 x 1e-12 H" in [line[-20:] for line in Page("a.html").text.splitlines()]


def test_a_value_has_as_many_decimals_as_its_uncertainty(cli, blank_plots):
    cli("calibrate sim:pnax --points 11 --averages 2 --yes -o c.nvcal")
    cli("report c.nvcal -o r.html")
    cells = re.findall(r"<td>-?\d+\.(\d+) ± \d+\.(\d+)", Path("r.html").read_text(encoding="utf-8"))
    assert len(cells) == 44
    assert all(len(value) == len(uncertainty) for value, uncertainty in cells)


@pytest.mark.parametrize("name", ["standard", "the quarter-wave offset short with shim number"])
def test_long_numbers_and_a_long_legend_stay_inside_a_picture_and_off_its_panels(name):
    with figures.styled():
        figure, axes = figures.panels(4, columns=4, height=1.8)
        for panel in axes:
            x = figures.frequency_axis(panel, np.linspace(433.9e6, 434e6, 21), "S21", "Magnitude (dB)")
            figures.curve(panel, x, -3.00001 - 1e-6 * x, "")
        for source in range(30):
            figures.curve(axes[0], x[:1], np.array([-3.00001]), f"definition of {name} {source}")
        figures.legend(figure, axes)
        figures.svg(figure)
        boxes = [each.get_tightbbox() for each in (*axes, *figure.legends)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 5
