"""Hooks for mkdocs, which bring in what lies outside docs/ and keep the site usable offline."""

import logging
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from nvna_cal import cli
from nvna_cal.cli.commands import GROUPS
from nvna_cal.findings import CODES, Check

ROOT = Path(__file__).resolve().parent.parent
TOP_LEVEL_PAGES = {"README.md": "index.md", "CHANGELOG.md": "changelog.md"}
LIST_OF_COMMANDS = "<!-- commands -->"
LIST_OF_CODES = re.compile(r"<!-- codes: (.*) -->")
FETCHED = re.compile(r"""<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=["']((?:https?:)?//[^"']*)""")


def on_pre_build(config: MkDocsConfig) -> None:
    """Copy the drivers under their installed name, because mkdocstrings knows a package by its folder's name."""
    copy = ROOT / "build" / "api" / "nvna_drivers"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(ROOT / "drivers", copy, ignore=shutil.ignore_patterns("__pycache__"))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README and the change log to the `files`, with their links changed to fit."""
    for source, page in TOP_LEVEL_PAGES.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        for other_source, other_page in TOP_LEVEL_PAGES.items():
            text = text.replace(f"]({other_source}", f"]({other_page}")
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Put the help of each command, and the codes of some checks, where the `markdown` of a page asks for them."""
    if LIST_OF_COMMANDS in markdown:
        return markdown.replace(LIST_OF_COMMANDS, "\n".join(_help_pages()))
    return LIST_OF_CODES.sub(lambda asked: "\n".join(_entries(Check[name]) for name in asked[1].split()), markdown)


def _help_pages() -> Iterator[str]:
    for title, names in GROUPS.items():
        yield f"## {title}\n"
        for name in names:
            command = cli.app.commands[name]
            text = command.get_help(click.Context(command, info_name=f"nvna-cal {name}", terminal_width=110))
            yield f"### `{name}`\n\n```text\n{text}\n```\n"


def _entries(check: Check) -> str:
    kinds = {code: kind for code, kind in CODES.items() if kind.check is check}
    return "\n".join(f"### `{code}`\n\n{kind.meaning} {kind.advice}\n" for code, kind in kinds.items())


def on_post_page(output: str, page: Page, config: MkDocsConfig) -> None:
    """Warn, which fails a strict build, if the `output` of a `page` would fetch anything from another site."""
    for address in FETCHED.findall(output):
        logging.getLogger("mkdocs.hooks").warning("%s fetches %s", page.file.src_uri, address)
