"""The API reference lists every public name, and their docstrings explain every parameter."""

import inspect
import pkgutil
import re
import typing
from functools import cached_property
from pathlib import Path

import pytest

import nvna_cal
import nvna_cal.sim
import nvna_drivers

PAGES = sorted((Path(__file__).parents[1] / "docs" / "api").glob("*.md"))
LISTED = [name for page in PAGES for name in re.findall(r"^::: (\S+)", page.read_text(encoding="utf-8"), re.MULTILINE)]
PUBLIC = [f"{module.__name__}.{name}" for module in (nvna_cal, nvna_cal.sim, nvna_drivers) for name in module.__all__]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("nvna_cal", "nvna_drivers"))


def with_members(name):
    """Yields the name, the function or class, and the docstring of a listed name and of its public members."""
    thing = pkgutil.resolve_name(name)
    if not inspect.isclass(thing):
        yield name, thing, thing.__doc__
        return
    yield name, thing, inspect.cleandoc(vars(thing)["__doc__"] or "")
    for member_name, member in inspect.getmembers(thing):
        function = member
        if isinstance(member, property):
            function = member.fget
        elif isinstance(member, cached_property):
            function = member.func
        if not member_name.startswith("_") and inspect.isroutine(function) and is_ours(function):
            yield f"{name}.{member_name}", function, inspect.getdoc(member)


def unexplained(function, docstring):
    """The parameters that have no entry with a text below it, and are not named in backticks either."""
    if inspect.isclass(function) and not is_ours(function.__init__):
        return []
    entries = re.findall(r"^ *([\w*, ]+?)(?: : .*)?\n {4,}\S", inspect.cleandoc(docstring), re.MULTILINE)
    explained = {name.strip("* ") for entry in entries for name in entry.split(",")}
    explained.update(re.findall(r"`(\w+)`", docstring))
    parameters = inspect.signature(function).parameters
    return [name for name in parameters if name not in {*explained, "self", "cls"} and not name.startswith("_")]


def classes_in(annotation):
    if inspect.isclass(annotation) and is_ours(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from classes_in(argument)


def test_every_public_name_is_listed_once():
    assert set(PUBLIC) - set(LISTED) == set()
    assert len(LISTED) == len(set(LISTED))


def test_what_the_library_returns_is_listed():
    listed = {pkgutil.resolve_name(name) for name in LISTED}
    names = [name for name in PUBLIC if name.startswith("nvna_cal")] + ["nvna_cal.bench.session.Measuring"]
    returned = {
        returned
        for name in names
        for _, function, _ in with_members(name)
        for returned in classes_in(inspect.get_annotations(function).get("return"))
    }
    assert len(returned) > 15
    assert {f"{each.__module__}.{each.__name__}" for each in returned - listed} == set()


def test_what_a_calibration_returns_from_modules_that_it_imports_late_is_listed():
    results = [
        inspect.get_annotations(function).get("return") for _, function, _ in with_members("nvna_cal.Calibration")
    ]
    quoted = {result for result in results if isinstance(result, str)}
    assert "Uncertainty" in quoted
    assert quoted - {"skrf.Network"} <= {name.rpartition(".")[2] for name in LISTED}


@pytest.mark.parametrize("name", LISTED)
def test_every_member_and_parameter_is_explained(name):
    lacking = {}
    for member, function, docstring in with_members(name):
        # A dataclass without a docstring is given its signature as one.
        if not docstring or docstring.startswith(f"{function.__name__}("):
            lacking[member] = "a docstring"
        elif parameters := unexplained(function, docstring):
            lacking[member] = parameters
    assert not lacking, "\n".join(f"{member} lacks {what}" for member, what in lacking.items())


def test_an_unexplained_parameter_is_noticed():
    def function(start, stop, points, power):
        """Sweep from `start`, with some power.

        Parameters
        ----------
        stop : float
            In Hz.
        points : int
        """

    assert unexplained(function, function.__doc__) == ["points", "power"]
