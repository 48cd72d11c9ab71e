"""Options that belong together: one dataclass in the code, and one section in --help."""

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, get_args

from typer.core import TyperCommand


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command that typer can use, from one that takes groups of options.

    Parameters
    ----------
    command : callable
        Any of its parameters may be a dataclass with a class variable `TITLE`, whose fields are annotated as typer
        options. Typer sees those fields in its place, and the command is called with the dataclass filled in.
    """
    signature = inspect.signature(command)
    groups: dict[str, Any] = {}
    parameters = []
    for name, parameter in signature.parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += _options_of(groups[name])
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def call(**values: Any) -> None:
        filled = {}
        for name, group in groups.items():
            filled[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values, **filled)

    call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call


def stated_in(*groups: Any) -> dict[str, Any]:
    """Return the options of some `groups` by name, as the library's `Request.of` takes them.

    Where an option's text is not yet its value, its annotation ends with the function that turns it into that.
    """
    stated = {}
    for group in groups:
        for field in fields(group):
            _, _, *conversion = get_args(field.type)
            value = getattr(group, field.name)
            stated[field.name] = conversion[0](value) if conversion else value
    return stated


def _options_of(group: Any) -> list[inspect.Parameter]:
    parameters = []
    for field in fields(group):
        value_type, shared_option, *_ = get_args(field.type)
        option = copy(shared_option)  # other commands may show it under another title
        option.rich_help_panel = group.TITLE
        parameters.append(
            inspect.Parameter(
                field.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=field.default,
                annotation=Annotated[value_type, option],
            )
        )
    return parameters


class CommandWithSections(TyperCommand):
    """Plain-text help with a section for each group of options. Typer has sections only in its slower, boxed help."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, then each group of options, then the remaining options."""
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list)
        remaining = []
        for parameter in self.get_params(ctx):
            row = parameter.get_help_record(ctx)
            title = getattr(parameter, "rich_help_panel", None)
            if row is None:
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(row)
            elif title:
                sections[title].append(row)
            else:
                remaining.append(row)
        for title, rows in [*sections.items(), ("Options", remaining)]:
            with formatter.section(title):
                formatter.write_dl(rows)
