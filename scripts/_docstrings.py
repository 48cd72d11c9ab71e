"""Extensions for griffe, which reads the docstrings for the API reference."""

import re
from typing import Any

import griffe

SHARED_ENTRY = re.compile(r"^(\w+(?:, \w+)+)((?:\n {4}.*)+)", re.MULTILINE)


class SplitSharedEntries(griffe.Extension):
    """Gives each name of an entry such as "timeout, log" its own, or all would be shown with the first one's type."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Rewrite the docstring of `obj`."""
        if obj.docstring:
            obj.docstring.value = SHARED_ENTRY.sub(_one_for_each_name, obj.docstring.value)


class FrozenIsDataclass(griffe.Extension):
    """Shows the arguments of a `@frozen` class, which griffe works out only for a dataclass."""

    def on_alias_instance(self, *, alias: griffe.Alias, **_: Any) -> None:
        """Take an import of the one for an import of the other."""
        if alias.target_path == "nvna_cal.frozen.frozen":
            alias.target_path = "dataclasses.dataclass"


def _one_for_each_name(entry: re.Match[str]) -> str:
    return "\n".join(name + entry[2] for name in entry[1].split(", "))
