"""The examples in the manuals of 1.0.0 (commit 372083b) and 1.1.0 (b475ac0). If one fails, mend the product."""

import hashlib
from pathlib import Path

import pytest

from tests.examples import blocks, run_examples

HERE = Path(__file__).parent
DIGESTS = {
    "manual_1_0": "a10bdd6f49d883c0cda87a3675cd8e42be1d05444b9484149d79f8e7b7a645a7",
    "manual_1_1": "32d7a2948ff98ea9bd54fee9a49b93e2ad101c6365ef9f815865ea6644352aba",
}
TODAYS_PAGES = [HERE.parents[1] / "README.md", *(HERE.parents[1] / "docs").glob("*.md")]


def pages_of(manual):
    return sorted((HERE / manual).glob("*.txt"))


def pages_not_in_todays_manual(manual):
    """test_docs.py runs today's pages in the same way, so a page whose examples are unchanged need not run twice."""
    today = [blocks(page) for page in TODAYS_PAGES]
    return [page for page in pages_of(manual) if blocks(page) not in today]


@pytest.mark.parametrize("page", pages_of("manual_1_0"), ids=lambda page: page.stem)
def test_the_examples_of_1_0_still_run(page, users_files, cli, blank_plots):
    assert run_examples(page, cli)


@pytest.mark.parametrize(
    "page", pages_not_in_todays_manual("manual_1_1") or [HERE / "manual_1_1" / "readme.txt"], ids=lambda page: page.stem
)
def test_the_examples_of_1_1_still_run(page, empty_folder, cli, blank_plots):
    assert run_examples(page, cli)


@pytest.mark.parametrize("manual", DIGESTS)
def test_the_released_examples_were_not_edited(manual):
    assert hashlib.sha256(b"".join(page.read_bytes() for page in pages_of(manual))).hexdigest() == DIGESTS[manual]
