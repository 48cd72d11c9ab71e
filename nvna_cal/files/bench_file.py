"""bench.toml, in which `nvna-cal bench` remembers the set-up of a folder. Each value is text, as its form takes it."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from ..units import listed
from .atomic import replacing
from .text import decode_with_guess, problem, read_bytes
from .toml_text import parse_toml

NAME = "bench.toml"
# The power is not among them. One that was stated last week must not outweigh a channel that was lowered since.
KEYS = (
    *("address", "kit", "unit", "ports", "cable_ends", "method", "thru", "operator"),
    *("channel", "start", "stop", "points", "ifbw", "cal_averages", "cross_check", "closing_short"),
    *("lot", "limits", "device_ports", "drive", "averages", "uncertainty", "repeatability", "cable_flex"),
    "approver",
)
_HEADER = "# The set-up of this folder, for 'nvna-cal bench'. The page rewrites this file when the set-up changes.\n"
_LARGEST_FILE = 1_000_000  # bytes


def read_bench_file(path: Path) -> dict[str, str]:
    """Return the keys that the file states, or raise an InputError that names what is wrong with it."""
    decoded = decode_with_guess(read_bytes(path, _LARGEST_FILE))
    stated = parse_toml(path, decoded.text, KEYS, 'Text goes in quotes, like kit = "85052D".')
    settings = {}
    for spelling, value in stated.items():
        key = spelling.lower().replace("-", "_")
        if key == "power":
            raise problem(path, None, "the power is never remembered. Take that line out, and state it on the page.")
        if key not in KEYS:
            raise problem(path, None, f"there is no key {spelling!r}. The keys are {listed(KEYS)}.")
        if key in settings:
            raise problem(path, None, f"{key} is given twice. Take one out.")
        settings[key] = _text(value, path, key)
    decoded.warn_of_guess(path, settings.values())
    return settings


def write_bench_file(path: Path, settings: Mapping[str, str]) -> None:
    """Write those of the `settings` that are remembered and not empty."""
    stated = {key: settings[key] for key in KEYS if settings.get(key)}
    with replacing(path) as file:
        file.write((_HEADER + tomli_w.dumps(stated)).encode())


def _text(value: object, path: Path, key: str) -> str:
    """A person may write ports = [1, 2], or cable_ends = {1 = "male"}."""
    if isinstance(value, list):
        return ",".join(_text(each, path, key) for each in value)
    if isinstance(value, dict):
        return ",".join(f"{name}={_text(each, path, key)}" for name, each in value.items())
    if isinstance(value, bool) and key in ("uncertainty", "cross_check", "closing_short"):
        return "yes" if value else ""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise problem(path, None, f"{key} must be text or a number. Put it in quotes.")
    return str(value).strip()
