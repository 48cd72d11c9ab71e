"""The public surface as data: names, members, arguments, commands and flags.

Results are reached through the public calls that return them, so that their classes can move between modules.
`python -m tests.release.surface FILE` writes the snapshot of a new release.
"""

import inspect
import json
import pkgutil
import re
import sys
import warnings
from contextlib import suppress
from itertools import chain
from pathlib import Path

import nvna_cal as nc
import nvna_cal.sim
import nvna_drivers
from nvna_cal.bench import analyser
from nvna_cal.cli import app, main
from nvna_drivers import sim_profiles

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Every path below the packages' top that an API reference has given.
DEEP_PATHS = (Path(__file__).parent / "deep_paths.txt").read_text(encoding="utf-8").split()
PROTOCOLS = ("Link", "Instrument", "ToneChannel", "TermChannel", "no_progress", "require_unused")
SPECIAL_METHODS = ("__enter__", "__exit__")
# Reachable without an underscore, but in no manual and of no use to a program. No snapshot promises these.
MACHINERY = {
    "analyser": """delete_channel delete_traces former_settings is_correcting is_taken_over restore_screen
        tidy_calibrations trace_catalogue_query""",
    "channel": """acquire_with_s analyser assumptions change_stimulus data_format expect has_rf_off impose leaves_rf_off
        link make number offset_commands path ports read reads_idle_references require_same require_untouched
        restore_stimulus rf_on root_watts set_up settings_for_cal_set stimulus take traces trigger try_status
        watched""",
    "unit": "check_adapters is_characterisation_chosen",
    "plan": "differences",
}


def arguments(function):
    """Each argument's name, how it may be passed, and its default where that is a plain value."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # exceptions take anything
        return None
    described = []
    for parameter in parameters:
        if parameter.name.startswith("_"):
            continue
        entry = {"name": parameter.name, "kind": parameter.kind.name}
        if parameter.default is not parameter.empty:
            is_plain = isinstance(parameter.default, str | int | float | tuple | None)
            entry["default"] = repr(parameter.default) if is_plain else "..."
        described.append(entry)
    return described


def members(thing, left_out=""):
    """The public members of a class or an instance, with the arguments of those that can be called."""
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    for parent in getattr(thing, "__mro__", ()):
        names |= set(inspect.get_annotations(parent))
    found = {}
    for name in sorted(names - set(left_out.split())):
        if name.startswith("_") and name not in SPECIAL_METHODS:
            continue
        member = inspect.getattr_static(thing, name, None)
        is_method = (
            inspect.isfunction(member) or inspect.ismethod(member) or isinstance(member, staticmethod | classmethod)
        )
        found[name] = arguments(getattr(thing, name)) if is_method else None
    return found


def exported():
    for module in (nc, nvna_cal.sim, nvna_drivers):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    for name in PROTOCOLS:
        yield f"nvna_cal.bench.analyser.{name}", getattr(analyser, name)
    yield "nvna_drivers.sim_profiles.library", sim_profiles.library
    yield "nvna_cal.cli.main", main
    for path in DEEP_PATHS:
        with suppress(ImportError, AttributeError):  # the test then names it as gone
            yield path, pkgutil.resolve_name(path)


def stored_results():
    cal = nc.load(FIXTURES / "format-1.nvcal")
    run = cal.run
    reading = run.thrus[1, 2]
    yield from {
        "run": run,
        "run.kits": run.kits,
        "run.thru": run.thru,
        "run.power": run.power,
        "run.phase": run.phase,
        "reading": reading,
        "standard": run.kits.reflect(1, "open"),
        "standard.definition": nc.load_kit("85056A").standards[0].definition,
        "waves": reading.mean,
        "waves.origin": reading.mean.origin,
        "cal.model": cal.model,
        "cal.model.e_terms()": cal.model.e_terms(),
        "cal.model.twelve_terms()": cal.model.twelve_terms(),
        "cal.thrus[pair]": cal.thrus[1, 2],
        "cal.thrus[pair].root": cal.thrus[1, 2].root,
        "cal.uncertainty()": cal.uncertainty(reading.mean),
        "cal.verify()": cal.verify(reading.mean, cal.thru),
        "cal.drift_from()": cal.drift_from(cal),
        "cal.power()": cal.power(run.power.waves, 1),
        "HarmonicBench()": nvna_cal.sim.HarmonicBench(fundamental=2e9, harmonics=3),
    }.items()
    recorded = nc.load(FIXTURES / "format-2.nvcal").run
    yield from {
        "cal": cal,
        "run.plan": recorded.plan,
        "run.plan.unit": nc.load(FIXTURES / "format-2-unit.nvcal").run.plan.unit,
        "run.readings": recorded.readings,
        "run.record": recorded.record,
        "run.record.details": recorded.record.details,
        "run.record.pushes[0]": recorded.record.pushes[0],
        "run.record.verifications[0]": recorded.record.verifications[0],
        "cal.imported": nc.load(FIXTURES / "format-2-pulled.nvcal").imported,
    }.items()


def results_at_the_bench():
    for family in ("pnax", "zna"):
        with nvna_cal.sim.Simulator(family) as bench, nc.connect(bench.address, visa_library="@py") as vna:
            yield f"Simulator({family!r})", bench
            yield f"connect({family!r})", vna
            yield f"connect({family!r}).link", vna.link
            yield f"connect({family!r}).stimulus", vna.stimulus
            with vna.open_channel(nc.Sweep(1e9, 2e9, 11, 1e3, -20), (1, 2)) as channel:
                yield f"connect({family!r}).open_channel()", channel
            with nc.connect_unit(vna) as unit:
                yield f"connect_unit({family!r})", unit

    cal = nc.load(FIXTURES / "format-2-harmonics.nvcal")
    with nvna_cal.sim.Simulator() as bench, nc.connect(bench.address, visa_library="@py") as vna:
        bench.connect("amplifier", 1, 2)
        yield "Simulator().nvna", bench.nvna
        with nc.measuring(vna, cal) as session:
            yield "measuring()", session
            yield "measuring().harmonics()", session.harmonics(power=-20)
            yield "measuring().power_sweep()", session.power_sweep(cal.frequency[0], [-30, -29], max_power=-20)


def machinery_of(owner):
    patterns = {
        "analyser": r"nvna_drivers\.(KeysightPNA|RohdeSchwarz)|connect\('\w+'\)",
        "channel": r".*\.open_channel\(\)",
        "unit": r"connect_unit\(.*",
        "plan": r"run\.plan",
    }
    return next((MACHINERY[kind] for kind, pattern in patterns.items() if re.fullmatch(pattern, owner)), "")


def python_names():
    found = {}
    for name, thing in exported():
        found[name] = {"()": arguments(thing)}
        if inspect.isclass(thing):
            found[name] |= members(thing, machinery_of(name))
    with warnings.catch_warnings(action="ignore", category=nc.CalibrationWarning):
        for name, thing in chain(stored_results(), results_at_the_bench()):
            found[name] = members(thing, machinery_of(name))
    return found


def choices(parameter):
    return sorted(getattr(parameter.type, "choices", []))


def commands():
    found = {}
    for name, command in {"nvna-cal": app, **app.commands}.items():
        found[name] = {}
        position = 0
        for parameter in command.params:
            entry = {
                "required": parameter.required,
                "flag": getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple or parameter.nargs == -1,
                "choices": choices(parameter),
            }
            if parameter.param_type_name == "argument":
                position += 1
                found[name][f"argument {position}"] = entry
            else:
                found[name] |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], entry)
    return found


if __name__ == "__main__":
    sections = {"python": python_names(), "commands": commands()}
    lines = [
        json.dumps([section, owner, member, description])
        for section, owners in sections.items()
        for owner, described in owners.items()
        for member, description in described.items()
    ]
    Path(sys.argv[1]).write_text("\n".join(lines) + "\n", encoding="utf-8")
