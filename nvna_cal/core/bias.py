"""The DC that feeds a device: the names of its supplies, and which side of it each one feeds."""

import re
from collections.abc import Sequence

from ..errors import InputError

INPUT, OUTPUT = 0, 1  # the sides of an amplifier, as positions among its ports

_SIDES = {
    **dict.fromkeys(("gate", "base", "input", "in", "vg", "vgs", "vgg", "vb", "vbe", "vbb"), INPUT),
    **dict.fromkeys(("drain", "collector", "output", "out", "vd", "vds", "vdd", "vc", "vce", "vcc"), OUTPUT),
}
HOW_TO_NAME = "Name the output's supply drain, collector or output, and the input's gate, base or input."


def require_supply_names(names: Sequence[object]) -> None:
    """Raise an InputError unless `names` can head the columns of a file, and no two claim one side of the device."""
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"(?!(dc|[vi])\d+$)[A-Za-z][A-Za-z0-9]*", name):
            raise InputError(
                f"A supply's name is one word, such as drain, that no column of a file has. {name!r} is not."
            )
    meanings = [_SIDES.get(str(name).lower(), str(name).lower()) for name in names]
    for name, meaning in zip(names, meanings, strict=True):
        if meanings.count(meaning) > 1:
            raise InputError(f"The supply {name} and another would feed the same port. Give one another name.")


def feeding(names: Sequence[str], count: int) -> dict[int, int]:
    """Return, for each side that has one, the position of its supply among `count` of them.

    The `names` tell. A lone supply feeds the output unless its name says otherwise. Of two without names, the first
    feeds the input.
    """
    named = {_SIDES[name.lower()]: position for position, name in enumerate(names) if name.lower() in _SIDES}
    if count == 1 and not named:
        return {OUTPUT: 0}
    if count == 2 and not names:
        return {INPUT: 0, OUTPUT: 1}
    return named
