"""The form of a new calibration: what it offers on an analyser, and the request that its entries make."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..bench.analyser import Analyser, require_ports, usable_ports
from ..bench.capabilities import Capabilities, derive_sweep
from ..bench.discovery import is_simulated
from ..bench.guided.planning import planned_run, require_cross_check_possible
from ..bench.guided.request import BenchRequest
from ..bench.guided.run_file import unfinished_name
from ..bench.installed_kits import PREFIX, kit_names, named_kit
from ..bench.simulated import SIMULATORS_OWN_KIT
from ..dialogue.preparing import fitted_to_simulator
from ..errors import InputError, InstrumentError, LinkError
from ..files.kits.loading import builtin_kits, name_on_analyser
from ..files.lab_file import read_details
from ..kits.kit import Gender, Kit
from ..run.plan import DEFAULT_PORTS
from ..run.sweep import SweepOptions
from . import forms
from .folder import KIT_SUFFIXES, Folder
from .forms import Fields, WrongEntry, about, entry

METHODS = {"solr": "SOLR: any reciprocal thru", "solt": "SOLT: a known thru", "sol": "SOL: reflection only"}
_BOXES = ("cross_check", "closing_short")
_GENDERS: dict[str, Gender] = {"m": "male", "male": "male", "f": "female", "female": "female"}


def choices(analyser: Analyser, folder: Folder) -> dict[str, object]:
    """Return what the form offers. Reading the channels sends no power."""
    methods = [method for method in METHODS if method != "solr" or analyser.measures_switch_terms]
    files = folder.names(*(f"{where}*{suffix}" for where in ("", "kits/") for suffix in KIT_SUFFIXES))
    numbers = Capabilities(analyser).channels()
    channels = [["", f"Active: {_described(analyser, None)}"]]
    if len(numbers) > 1:
        channels += [[str(number), f"{number}: {_described(analyser, number)}"] for number in numbers]
    return {
        "identity": analyser.identity,
        "port_count": len(usable_ports(analyser)),
        "methods": [["", f"Usual: {methods[0].upper()}, or SOL for one port"], *([m, METHODS[m]] for m in methods)],
        "channels": channels,
        "kits": [*builtin_kits(), *_installed_kits(analyser), *files],
        "thrus": ["flush", *folder.names("*.s2p")[:100]],
        "usual_kit": SIMULATORS_OWN_KIT if is_simulated(analyser) else "",
    }


def _installed_kits(analyser: Analyser) -> list[str]:
    try:
        return [PREFIX + name for name in kit_names(analyser)]
    except LinkError:
        raise
    except (InputError, InstrumentError):  # the other kits still serve, and naming one of these says what is wrong
        return []


def _described(analyser: Analyser, channel: int | None) -> str:
    try:
        return str(analyser.read_sweep(channel, DEFAULT_PORTS[: len(usable_ports(analyser))]))
    except LinkError:
        raise
    except (InputError, InstrumentError) as error:
        return f"cannot be copied. {error}"


def as_remembered(fields: Fields) -> dict[str, str]:
    """Return the entries as bench.toml has them: "end_1", "end_2" and so on as one text, and each box."""
    entries = {name: forms.text(fields, name) for name in [*fields, *_BOXES]}
    ends = [f"{name[4:]}={gender}" for name, gender in entries.items() if name.startswith("end_") and gender]
    return {"cable_ends": ",".join(ends)} | entries


def form_values(settings: Fields, port_count: int) -> dict[str, str]:
    """Return the remembered `settings` as the form's fields take them. A WrongEntry is raised for odd cable ends."""
    ends = entry(settings, "cable_ends", lambda typed: _cable_ends(typed, range(1, port_count + 1))) or {}
    return {**settings, "method": settings.get("method", "").lower()} | {f"end_{p}": end for p, end in ends.items()}


def new_request(fields: Fields, analyser: Analyser, folder: Folder, unit_kit: Kit | None) -> BenchRequest:
    """Return the request of a new run, or raise an InputError, which is a WrongEntry if one field is to blame."""
    ports = entry(fields, "ports", forms.ports) or list(DEFAULT_PORTS[: len(usable_ports(analyser))])
    with about("ports"):
        require_ports(analyser, ports)
    method = _method(forms.text(fields, "method").lower(), analyser, len(ports))
    kit = unit_kit or _kit(fields, analyser, folder)
    thru = None
    if method == "solt" and not unit_kit:
        thru = entry(fields, "thru", lambda name: name if name == "flush" else folder.inside(name))
    ends = None if unit_kit else entry(fields, "cable_ends", lambda typed: _cable_ends(typed, ports))
    stated = {"kit": kit, "ports": ports, "method": method, "cable_ends": ends or None, "thru_definition": thru}
    stated["averages"] = entry(fields, "cal_averages", forms.averages)
    stated |= {name: bool(fields.get(name)) and not unit_kit for name in _BOXES}
    request = BenchRequest.of(stated | common(fields) | {"path": _new_path(fields, folder)})
    request = fitted_to_simulator(_with_sweep(request, fields, analyser), analyser, has_unit=bool(unit_kit))
    if not unit_kit:
        with about("kit"):
            run = planned_run(request, analyser, None)
        with about("thru" if method == "solt" else "kit"):
            plan = request.applied_to(run).plan
            plan.validate()
        with about("cross_check"):
            require_cross_check_possible(plan, request)
    return request


def common(fields: Fields) -> dict[str, object]:
    """Return what every run of the page states, be it new or not."""
    return {"witness": True, "record": read_details({"operator": forms.text(fields, "operator")})}


def _method(method: str, analyser: Analyser, port_count: int) -> str:
    if not method:
        return "sol" if port_count == 1 else "solr" if analyser.measures_switch_terms else "solt"
    if method not in METHODS:
        raise WrongEntry("method", "Choose SOLR, SOLT or SOL.")
    if method != "sol" and port_count == 1:
        raise WrongEntry("method", f"{method.upper()} needs two ports or more. Choose SOL for one.")
    if method == "solr" and not analyser.measures_switch_terms:
        raise WrongEntry("method", "This analyser cannot measure the switch terms that SOLR needs. Choose SOLT.")
    return method


def _kit(fields: Fields, analyser: Analyser, folder: Folder) -> Kit:
    name = forms.text(fields, "kit") or (SIMULATORS_OWN_KIT if is_simulated(analyser) else "")
    if not name:
        raise WrongEntry("kit", "Choose the kit that is on the bench, or name an electronic unit.")
    with about("kit"), folder.reading():
        if name.lower() not in map(str.lower, builtin_kits()) and name_on_analyser(name) is None:
            folder.inside(name)
        return named_kit(name, analyser)


def _cable_ends(typed: str, ports: list[int] | range) -> dict[int, Gender]:
    """One gender for all `ports`, or "1=male,2=female"."""
    ends: dict[int, Gender] = {}
    for part in typed.lower().split(","):
        match = re.fullmatch(r"\s*(?:([0-9]{1,2})\s*=\s*)?(m|f|male|female)\s*", part)
        if not match:
            raise InputError(f'{typed!r} does not give cable ends. Write "male", or "1=male,2=female".')
        ends |= {port: _GENDERS[match[2]] for port in ports if match[1] is None or int(match[1]) == port}
    return ends


def _changes(fields: Fields) -> dict[str, Any]:
    readers = {
        "start": forms.hertz,
        "stop": forms.hertz,
        "points": forms.whole,
        "ifbw": forms.hertz,
        "power": forms.dbm,
    }
    stated = {name: entry(fields, name, read) for name, read in readers.items()}
    return {name: value for name, value in stated.items() if value is not None}


def _with_sweep(request: BenchRequest, fields: Fields, analyser: Analyser) -> BenchRequest:
    channel, changes = entry(fields, "channel", forms.whole), _changes(fields)
    if channel and changes:
        raise WrongEntry("channel", "Changes apply to the active channel. Choose that, or leave them empty.")
    options = SweepOptions(**changes) if changes else None
    with about(next(iter(changes), "channel")):
        derive_sweep(analyser, request.ports or DEFAULT_PORTS, options, channel)
    return replace(request, sweep=options, channel=channel)


def _new_path(fields: Fields, folder: Folder) -> Path:
    path = entry(fields, "name", lambda name: folder.own(f"{name.removesuffix('.nvcal')}.nvcal"))
    if path and (os.path.lexists(path) or os.path.lexists(unfinished_name(path))):
        raise WrongEntry("name", f"{path} is in the folder already. Choose another name, or take it from the list.")
    return path or folder.unused_name()
