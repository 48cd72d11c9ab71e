"""The manual's examples run, its links lead somewhere, and it explains every finding."""

import re
from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.findings import Check
from tests.examples import blocks, run_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_the_examples_run_as_printed_in_an_empty_folder(page, empty_folder, cli, request):
    if page.stem != "README":  # other tests paint each kind of plot
        request.getfixturevalue("blank_plots")
    assert not any(Path().iterdir())
    # Only the examples of 1.0 have this address replaced for them.
    assert not any("my-vna" in text for _, text in blocks(page))
    assert run_examples(page, cli)
    if page.stem == "recipes":
        for name in ("narrow", "single", "in-band", "wr90", "wafer", "amplifier"):
            assert {finding.severity for finding in nc.load(f"{name}.nvcal").findings} == {"info"}, name


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert set(linked) == {page.name for page in (ROOT / "docs").glob("*.md")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_source_files_that_are_named_exist(page):
    for name in re.findall(r"[` ]((?:nvna_cal|drivers|scripts|tests)/[\w/.]*\w)", page.read_text(encoding="utf-8")):
        assert (ROOT / name).exists(), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], anchor


def test_the_page_of_findings_lists_the_codes_of_every_check_once():
    page = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    listed = " ".join(re.findall(r"<!-- codes: (.*) -->", page)).split()
    assert sorted(listed) == sorted(check.name for check in Check)
