"""A LibreVNA calibration (.cal): JSON with a kit, and with the raw readings that were taken of its standards."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import two_by_two
from ..core.grid import same_grid
from ..core.thru import Pair
from ..errors import InputError, warn
from ..kits.circuit import Circuit
from ..kits.kit import Kit, Standard
from ..kits.selection import turned
from .kits.formats import imported
from .kits.librevna import finite, kit_in, standards_by_id
from .measurements.measured import Measured
from .text import problem, read_text

_FORMAT = 3
_REFLECTS = {"Short": "short", "Open": "open", "Load": "load", "SlidingLoad": "sliding_load"}
_SLIDE = Standard("sliding_load", Circuit("sliding_load"))  # LibreVNA takes it as perfect, and its kits have none
_AGAIN = "Open it in a current LibreVNA and save it again."


class LibreCalibration(NamedTuple):
    """What a file holds.

    The `kit` has, for each reading, the standard that was chosen for it; those that have none are `undefined`. Each
    reflect is a list, of one reading or of a slide's positions. `isolation` is between ports 1 and 2.
    """

    kit: Kit
    reflects: dict[int, dict[str, list[Measured]]]
    thrus: dict[Pair, Measured]
    isolation: Measured | None
    undefined: list[str]

    def reflects_with_isolation(self) -> dict[int, dict[str, list[Measured]]]:
        """Return the reflects with the loads of ports 1 and 2 as one two-port, which shows what leaks between them."""
        loads = [self.reflects.get(port, {}).get("load", [None])[0] for port in (1, 2)]
        first, second, leak = *loads, self.isolation
        if not (first and second and leak) or not all(same_grid(leak.frequency, e.frequency) for e in (first, second)):
            return self.reflects
        both = replace(leak, b=two_by_two(first.b[:, 0, 0], leak.b[:, 0, 1], leak.b[:, 1, 0], second.b[:, 0, 0]))
        return self.reflects | {port: self.reflects[port] | {"load": [both]} for port in (1, 2)}


def read_libre_calibration(path: Path) -> LibreCalibration:
    """Read the file at `path`, or raise an InputError. Of two readings of one connection, LibreVNA uses the first."""
    try:
        return _calibration(path, json.loads(read_text(path)))
    except json.JSONDecodeError as error:
        raise problem(path, error.lineno, f"this is not valid JSON ({error.msg}). {_AGAIN}") from error
    except KeyError as error:
        raise problem(path, None, f"this LibreVNA calibration lacks the key {error}. {_AGAIN}") from error
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise problem(path, None, f"this LibreVNA calibration cannot be read ({error}). {_AGAIN}") from error


def _calibration(path: Path, content: dict[str, Any]) -> LibreCalibration:
    if content.get("format", _FORMAT if "version" in content else None) != _FORMAT:
        raise problem(path, None, f"this LibreVNA calibration is not of format {_FORMAT}. {_AGAIN}")
    defined = standards_by_id(path, content["calkit"])
    found = LibreCalibration(kit_in(path, content["calkit"]), {}, {}, None, [])
    standards = []
    for entry in content["measurements"] or ():
        kind, data = entry["type"], entry["data"]
        if not data.get("points"):
            continue
        if kind == "Isolation":
            found = found._replace(isolation=found.isolation or _isolation(data["points"]))
        elif kind == "Through" or kind in _REFLECTS:
            standards += _take(path, found, _REFLECTS.get(kind, "thru"), data, defined.get(data.get("standard")))
    if not found.reflects:
        raise InputError(f"{path} is a LibreVNA calibration without a short, an open or a load. Measure them there.")
    kit = replace(found.kit, standards=tuple(standards), declined=())
    return found._replace(kit=kit if found.undefined else imported(path, kit))


def _take(
    path: Path, found: LibreCalibration, name: str, data: dict[str, Any], standard: Standard | None
) -> list[Standard]:
    """Add one reading to those `found`, and return the standard that it adds to the kit, if any."""
    points = data["points"]
    if name == "thru":
        ports: tuple[int, ...] = (data["port1"], data["port2"])
        first, second = ports
        is_repeat = (first, second) in found.thrus or (second, first) in found.thrus
        if not is_repeat:
            s = [[[_value(each["Sparam"], f"m{i}{j}_") for j in (1, 2)] for i in (1, 2)] for each in points]
            found.thrus[first, second] = _sweep(points, s)
        if standard and data.get("reverseStandard"):
            standard = turned(standard)
    else:
        ports = (data["port"],)
        readings = found.reflects.setdefault(data["port"], {}).setdefault(name, [])
        is_repeat = bool(readings)
        if name == _SLIDE.name or not is_repeat:
            readings.append(_sweep(points, [_value(each) for each in points]))
        if name == _SLIDE.name:
            return [] if is_repeat else [replace(_SLIDE, ports=ports)]
    what = f"{name} on port {'-'.join(map(str, ports))}"
    if is_repeat:
        warn(f"{path} has more than one {what}. The first was taken, as in LibreVNA.")
        return []
    if standard is None or standard.name != name:
        found.undefined.append(what)
        return []
    return [replace(standard, ports=ports)]


def _isolation(points: list[dict[str, Any]]) -> Measured | None:
    if len(points[0].get("S") or ()) < 2:
        return None
    return _sweep(points, [[[_value(entry) for entry in row[:2]] for row in each["S"][:2]] for each in points])


def _value(parts: dict[str, Any], prefix: str = "") -> complex:
    return complex(finite(parts[f"{prefix}real"]), finite(parts[f"{prefix}imag"]))


def _sweep(points: list[dict[str, Any]], s: list[Any]) -> Measured:
    return Measured.of_s_parameters(np.array([finite(each["frequency"]) for each in points]), np.array(s), 50.0)
