"""TOML as people type it: with Windows paths, decimal commas and the quotes of a word processor."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..errors import warn
from .text import problem

_QUOTED_VALUE = re.compile(r'(?m)(?P<key>\w+)[ \t]*=[ \t]*"(?P<value>[^"\n]*)"(?=[ \t]*(?:[#,}]|$))')
_MEANT_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}")
_CONTROL = re.compile(r"\\[tbf]|\\r(?!\\n)")  # which nobody types into a label
# A drive, a share, or a backslash ahead of a file's name.
_WINDOWS_PATH = re.compile(r"\b[A-Za-z]:\\(?!n[A-Z\W])|^\\\\|\\[\w-]+\.[A-Za-z]\w{1,4}\b")


def parse_toml(path: Path, text: str, one_line_keys: Collection[str], example: str) -> dict[str, Any]:
    """Parse a typed file, or raise an InputError with advice that fits the faulty line, or else with the `example`.

    The text of the `one_line_keys` can hold no line break, so that a backslash there is meant as it stands.
    """
    try:
        return tomllib.loads(_QUOTED_VALUE.sub(lambda match: _with_backslashes(match, path, one_line_keys), text))
    except RecursionError as error:
        raise problem(path, None, "its brackets are nested too deeply. Check that it is the right file.") from error
    except ValueError as error:
        raise problem(path, None, f"this is not valid TOML: {error}. {_advice(str(error), text) or example}") from error


def _with_backslashes(match: re.Match[str], path: Path, one_line_keys: Collection[str]) -> str:
    r"""Escape the backslashes that were not meant as escapes, so that kit\thru.s2p holds no tab."""
    key, value = match["key"].lower(), match["value"]
    unescaped = _MEANT_ESCAPE.sub("", value)
    if "\\" not in unescaped:
        return match[0]
    if key in one_line_keys or _WINDOWS_PATH.search(value) or _CONTROL.search(unescaped):
        return match[0].replace("\\", "\\\\")
    if key == "notes" and re.search(r"\w\\n[a-z]", unescaped) and " " not in value:
        warn(f"{path}: the \\n in {key} was read as a line break. If it is part of a path, use single quotes.")
    return match[0]


def _advice(error: str, text: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return "Between double quotes a backslash starts an escape. Double it, or use single quotes."
    if re.search("[“”„]", line):
        return 'Use straight quotes ("), and not those of a word processor.'
    if number := re.search(r"=\s*([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)\s*(#|$)", line):
        return f"Write a decimal point in place of the comma: {number[1]}.{number[2]}."
    return ""
