"""The table of commands. Each is a function in a module here, whose parameters are annotated as options.

Options that belong together are one dataclass in the code, and one section in --help. Typer would do most of this, but
it imports pydantic, which takes longer than solving a calibration does.
"""

import inspect
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin

import click

from ...version import VERSION
from ..options import Declared

_HELP = """Calibrate a vector network analyser with SOLR, SOLT or SOL.

Try it without hardware: nvna-cal bench sim:pnax

Exit codes: 0 good, 1 failed, 2 wrong usage, 3 an error finding, a failed verification or check, or a failed device.
"""

# The commands as --help lists them, each with the module that has a function of its name.
GROUPS = {
    "A day at the bench": {
        "bench": "calibrate",
        "calibrate": "calibrate",
        "check": "verify",
        "verify": "verify",
        "measure": "measure",
    },
    "Results": {"show": "report", "report": "report", "explain": "report"},
    "Files": {"solve": "solve", "apply": "apply", "deembed": "deembed", "export": "export", "kits": "kits"},
    "Amplifiers": {
        "power-sweep": "power_sweep",
        "waveforms": "absolute",
        "transfer": "absolute",
        "power": "absolute",
        "phase": "absolute",
    },
    "The analyser": {"push": "push", "pull": "push", "doctor": "doctor", "simulate": "simulate"},
}
COMMANDS = {name: module for group in GROUPS.values() for name, module in group.items()}


class Command(click.Command):
    """A command whose `function` may take groups of options.

    A group is a parameter that is a dataclass with a class variable `TITLE`, and whose fields are annotated as
    options. Click sees those fields in its place, and the function is called with the dataclass filled in.
    """

    def __init__(self, name: str, function: Callable[..., None]):
        super().__init__(name, help=inspect.getdoc(function))
        self._function = function
        self._groups: dict[str, Any] = {}
        self._titles: dict[str | None, str] = {}
        self._argument_help: list[tuple[str, str]] = []
        for parameter in inspect.signature(function).parameters.values():
            group: Any = parameter.annotation
            if is_dataclass(parameter.annotation):
                self._groups[parameter.name] = group
                for field in fields(group):
                    self._add(field.name, field.type, field.default)
                    self._titles[field.name] = group.TITLE
            else:
                default = MISSING if parameter.default is parameter.empty else parameter.default
                self._add(parameter.name, parameter.annotation, default)

    def _add(self, name: str, annotation: Any, default: Any) -> None:
        kind, declared, *_ = get_args(annotation)
        if NoneType in get_args(kind):
            kind, _ = get_args(kind)
        repeats = get_origin(kind) is list
        if repeats:
            (kind,) = get_args(kind)
        settings: dict[str, Any] = {"metavar": declared.metavar, "type": _type_of(kind, declared)}
        settings |= {"required": True} if default is MISSING else {"default": default}
        if repeats:
            settings["callback"] = lambda _context, _parameter, values: list(values or ()) or None
        if declared.is_argument:
            self.params.append(click.Argument([name], nargs=-1 if repeats else 1, **settings))
            self._argument_help.append((declared.metavar, declared.help))
        else:
            names = declared.names or ["--" + name.replace("_", "-")]
            settings |= {"is_flag": True} if kind is bool else {"multiple": repeats}
            self.params.append(click.Option([name, *names], help=declared.help, **settings))

    def invoke(self, ctx: click.Context) -> None:
        """Call the function with the values that click has parsed."""
        values = dict(ctx.params)
        filled = {}
        for name, group in self._groups.items():
            filled[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        ctx.invoke(self._function, **values, **filled)

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        """Show each argument as it was declared."""
        return ["[OPTIONS]", *(metavar for metavar, _ in self._argument_help)]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the arguments, then each group of options, then the remaining options."""
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections[self._titles.get(parameter.name, "Options")].append(row)
        remaining = sections.pop("Options")
        for title, rows in [("Arguments", self._argument_help), *sections.items(), ("Options", remaining)]:
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


class Program(click.Group):
    """The commands together. The help lists them under the titles of their `sections`."""

    def __init__(self, sections: Mapping[str, Iterable[str]], **settings: Any):
        super().__init__(**settings)
        self._sections = sections

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write each section, with the whole first sentence of each command."""
        width = max(map(len, self.commands))
        for title, names in self._sections.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names])

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Keep them in the order of a day's work, and not that of the alphabet."""
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        """Give Ctrl-C an exit code of its own, where click would only print "Aborted!"."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            raise click.exceptions.Exit(130) from interrupt


def program_of(commands: Iterable[str]) -> Program:
    """Return the program with these `commands`, whose modules alone are loaded."""
    app = Program(
        GROUPS, help=_HELP, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
    )
    click.version_option(VERSION, message="nvna-cal %(version)s", help="Show the version.")(app)
    for name in commands:
        module = import_module(f".{COMMANDS[name]}", __name__)
        app.add_command(Command(name, getattr(module, name.replace("-", "_"))))
    return app


class _Words(click.Choice[str]):
    """The values of an enumeration, which give its members."""

    def __init__(self, kind: type[StrEnum], case_sensitive: bool):
        super().__init__([member.value for member in kind], case_sensitive)
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> StrEnum:
        return self._kind(super().convert(str(value), param, ctx))


class _FloatRange(click.FloatRange):
    """Click's own lets "nan" through, which is neither below nor above a limit."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


class _IntRange(click.IntRange):
    name = "whole number"


def _type_of(kind: Any, declared: Declared) -> Any:
    if declared.parser:
        return declared.parser
    if declared.min is not None or declared.max is not None:
        limited: Any = _IntRange if kind is int else _FloatRange
        return limited(declared.min, declared.max)
    if issubclass(kind, StrEnum):
        return _Words(kind, declared.case_sensitive)
    return click.Path(path_type=Path) if kind is Path else kind
