"""The manual's examples, run in the order of their page.

A block that starts with a file's name in a comment is saved as that file. Of a shell block, the nvna-cal lines run.
"""

import re
import shlex
import socket
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, line, two_port

import nvna_cal as nc
from nvna_cal.files.touchstone import make_network

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def users_files(cli, kit, tmp_path, monkeypatch):
    f = np.linspace(0.1e9, 20e9, 201)
    bench = Bench(f)
    forward, reverse = bench.switch_terms()
    Path("raw").mkdir()
    for port in (1, 2):
        for name in REFLECTS:
            nc.write(make_network(f, bench.waves(definition(kit, name, f), [port]).s(), 50), f"raw/{name}_p{port}.s1p")
    nc.write(bench.raw(line(f, 80e-12)), "raw/thru.s2p")
    nc.write(make_network(f, two_port(0, reverse.s[:, 0, 0], forward.s[:, 0, 0], 0), 50), "raw/switch.s2p")
    nc.write(bench.raw(line(f, 200e-12, 6)), "device.s2p")
    nc.write(make_network(f, line(f, 0, 3, (0.2, 0))[:, :1, :1], 50), "mismatch.s1p")
    monkeypatch.syspath_prepend(tmp_path)
    connect = socket.socket.connect
    monkeypatch.setattr(
        socket.socket, "connect", lambda s, to: connect(s, to) if to[0] == "127.0.0.1" else pytest.fail(f"reached {to}")
    )
    yield
    sys.modules.pop("lab_vna", None)


def install(pyproject):
    """Leave what pip would for these entry points."""
    folder = Path("lab-1.dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text("Name: lab\nVersion: 1\n", encoding="utf-8")
    groups = tomllib.loads(pyproject)["project"]["entry-points"].items()
    text = "".join(f"[{group}]\n{name} = {target}\n" for group, points in groups for name, target in points.items())
    (folder / "entry_points.txt").write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_the_examples_run(page, users_files, cli):
    names, ran = {}, 0
    for language, text in blocks(page):
        if file := re.match(r"# (\S+\.(?:py|toml))\n", text):
            install(text) if file[1] == "pyproject.toml" else Path(file[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            ran += 1
        for command in re.findall(r"^nvna-cal (.*)", text, re.MULTILINE):
            cli("", *shlex.split(command.replace("my-vna", "sim:pnax"), comments=True), keys="\n" * 20)
            ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor


def test_every_finding_is_explained():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "nvna_cal").rglob("*.py"))
    codes = set(re.findall(r'Finding\(\s*"(?:info|warning|error)"[^,]*,\s*"([a-z-]+)"', source))
    page = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    assert len(codes) > 25
    assert {code for code in codes if f"`{code}`" not in page} == set()
