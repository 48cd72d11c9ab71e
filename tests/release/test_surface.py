"""A program written against a release keeps working. The snapshots beside this file are never edited."""

import json
from collections import defaultdict
from pathlib import Path

import pytest

from tests.release import surface

SNAPSHOTS = sorted(Path(__file__).parent.glob("surface-*.jsonl"))


@pytest.fixture(scope="module")
def python_names():
    return surface.python_names()


def released(snapshot, wanted_section):
    owners = defaultdict(dict)
    for line in snapshot.read_text(encoding="utf-8").splitlines():
        section, owner, member, description = json.loads(line)
        if section == wanted_section:
            owners[owner][member] = description
    return owners


def broken_calls(old, new):
    """The ways in which a call that fitted the old arguments could fail, or mean something else."""
    if new is None:
        yield "can no longer be called"
        return
    today = {argument["name"]: (position, argument) for position, argument in enumerate(new)}
    for position, was in enumerate(old):
        if was["name"] not in today:
            yield f"lost the argument {was['name']}"
            continue
        new_position, now = today.pop(was["name"])
        if was["kind"] != "KEYWORD_ONLY" and (new_position, now["kind"]) != (position, was["kind"]):
            yield f"moved the argument {was['name']}"
        if "default" in was and now.get("default") != was["default"]:
            yield f"changed the default of {was['name']}"
    for _, added in today.values():
        if "default" not in added and not added["kind"].startswith("VAR_"):
            yield f"needs the new argument {added['name']}"


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.stem)
def test_released_names_and_arguments_remain(snapshot, python_names):
    today, breaks = python_names, []
    for owner, members in released(snapshot, "python").items():
        for member, arguments in members.items():
            if member not in today.get(owner, {}):
                breaks.append(f"{owner}.{member} is gone")
            elif arguments is not None:
                breaks += [f"{owner}.{member} {how}" for how in broken_calls(arguments, today[owner][member])]
    assert breaks == []


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.stem)
def test_released_commands_and_flags_remain(snapshot):
    today, breaks = surface.commands(), []
    for command, options in released(snapshot, "commands").items():
        present = today.get(command, {})
        for name, was in options.items():
            now = present.get(name)
            if now is None:
                breaks.append(f"{command} {name} is gone")
            elif now["flag"] != was["flag"] or (was["repeats"] and not now["repeats"]):
                breaks.append(f"{command} {name} takes other values")
            elif now["choices"] and not set(was["choices"] or [None]) <= set(now["choices"]):
                breaks.append(f"{command} {name} lost a choice")
        for name, now in present.items():
            if now["required"] and not options.get(name, {}).get("required"):
                breaks.append(f"{command} now needs {name}")
    assert breaks == []


def released_call(first, second=1, *, third=None):
    pass


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda first, second=1, third=None, fourth=2: None, []),
        (lambda first, *, second=1, third=None: None, ["moved the argument second"]),
        (lambda first, second=2, *, third=None: None, ["changed the default of second"]),
        (lambda first, second=1: None, ["lost the argument third"]),
        (lambda first, second=1, *, third=None, fourth: None, ["needs the new argument fourth"]),
    ],
)
def test_the_guard_sees_a_broken_call(changed, expected):
    assert list(broken_calls(surface.arguments(released_call), surface.arguments(changed))) == expected
