"""Choosing the standards that fit a port or a pair of ports, by what the kit states and by what their labels say."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from ..core.arrays import Real
from ..core.thru import Pair
from .circuit import Circuit
from .kit import Gender, Kit, Standard
from .table import Table

_PORT = r"(?<![a-z0-9])(?:ports?|p)[ _-]?"
_ONE_PORT = re.compile(rf"{_PORT}([1-9]\d?)(?![a-z0-9]|\.\d)")
_TWO_PORTS = re.compile(rf"{_PORT}([1-9])(?:to|and|[ _/,&>-])*(?:port|p)?[ _]?([1-9])(?![a-z0-9]|\.\d)")
_GENDER = re.compile(r"(?<![a-z])(?:fe)?male(?![a-z])|-[mf]-")
_SPEAKS_OF_THE_MATE = re.compile(r"(?<![a-z])(for|ports?|cables?|dut)(?![a-z])")


@lru_cache(maxsize=16)  # a kit never changes, and every solve asks again
def candidate_reflects(kit: Kit, port: int, gender: Gender | None) -> dict[str, list[Standard]]:
    """Find the definitions that each name of a reflect could mean on one port.

    A definition for this very port wins over one for any port, and one with a gender over one without. Between equals,
    a label that states the gender decides.

    `gender` is that of the standards which mate with the cable end. If it is not known, female ones are preferred, and
    labels decide nothing. A list of several is a choice that the kit leaves open, and they bear their
    `numbered_reflects` names.
    """
    by_name: dict[str, list[Standard]] = {}
    for standard in kit.standards:
        if not standard.is_thru and fits(standard, port, gender):
            by_name.setdefault(standard.name, []).append(standard)
    numbered = numbered_reflects(kit)
    candidates = {}
    for name, standards in by_name.items():
        best = min(map(_vagueness, standards))
        equals = [standard for standard in standards if _vagueness(standard) == best]
        if gender and len(equals) > 1 and labels_state_genders(equals):
            equals = [standard for standard in equals if genders_in(standard.label, False) == (gender,)] or equals
        candidates[name] = equals[:1] if are_alike(equals) else [numbered[standard] for standard in equals]
    return candidates


def numbered_reflects(kit: Kit) -> dict[Standard, Standard]:
    """Return a copy of each reflect of `kit` that shares its name and gender, renamed open1, open2 and so on."""
    namesakes: dict[object, list[Standard]] = {}
    for standard in kit.standards:
        if not standard.is_thru:
            namesakes.setdefault((standard.name, standard.genders), []).append(standard)
    numbered = {}
    for standards in namesakes.values():
        if len(standards) > 1:
            for number, standard in enumerate(standards, 1):
                numbered[standard] = replace(standard, name=f"{standard.name}{number}")
    return numbered


def fits(reflect: Standard, port: int, gender: Gender | None) -> bool:
    """Tell whether `reflect` is meant for the analyser's `port` and has `gender`, as far as either is stated."""
    return (not reflect.ports or port in reflect.ports) and _mates(reflect.genders, [gender])


def are_alike(standards: Sequence[Standard]) -> bool:
    """Tell whether it makes no difference which of `standards` is taken."""
    first = standards[0]
    return all((each.definition, each.band) == (first.definition, first.band) for each in standards)


def labels_state_genders(standards: Sequence[Standard]) -> bool:
    """Tell whether the label of each of `standards` says which gender it has."""
    return all(genders_in(standard.label, standard.is_thru) for standard in standards)


def is_load(standard: Standard) -> bool:
    """Tell whether `standard` is a fixed load, by its circuit or else by its name."""
    if isinstance(standard.definition, Circuit):
        return standard.definition.kind == "load"
    return bool(re.search(r"load|(?<!mis)match", standard.name))


def widest_load(standards: Iterable[Standard], frequency: Real) -> Standard:
    """Return the fixed load among `standards` that covers most of a sweep (Hz). It is what goes behind an offset."""
    return max(filter(is_load, standards), key=lambda load: load.covers(frequency).sum())


def names_with(standards: Iterable[Standard], load: str) -> str:
    """Return what `--standards` takes for a sliding or offset `load`: the full reflections of `standards`, and that."""
    full = [each.name for each in standards if not (each.is_thru or each.is_moved_load or is_load(each))]
    names = ["short", "open"] if {"short", "open"} <= set(full) else dict.fromkeys(full)
    return ",".join([*names, load])


def thrus_between(kit: Kit, pair: Pair) -> list[Standard]:
    """Return the thrus of `kit` that are meant for the two ports in `pair`, or for any ports."""
    thrus = [standard for standard in kit.standards if standard.is_thru]
    return [thru for thru in thrus if not thru.ports or set(thru.ports) == set(pair)]


def candidate_thrus(thrus: Sequence[Standard], pair: Pair, genders: Sequence[Gender | None]) -> list[Standard]:
    """Find the thru that mates best with both cable ends, turned so that its port 1 faces `pair[0]`.

    `genders` are those that the thru needs at each port, where known. Several are a choice that the kit leaves open:
    they share a name, and neither their ports, their genders nor their labels decide.
    """
    mating = _mating(thrus, pair, genders)
    if not mating:
        return []
    first = mating[0]
    equals = [
        thru for thru in mating if (thru.name, thru.ports, thru.genders) == (first.name, first.ports, first.genders)
    ]
    if all(genders) and len(equals) > 1 and labels_state_genders(equals):
        gendered = [replace(thru, genders=genders_in(thru.label, True)) for thru in equals]
        equals = _mating(gendered, pair, genders)
    return equals[:1] if equals and are_alike(equals) else equals


def _mating(thrus: Sequence[Standard], pair: Pair, genders: Sequence[Gender | None]) -> list[Standard]:
    """Those for these very ports come first."""
    mating = []
    for thru in sorted(thrus, key=lambda thru: not thru.ports):
        ways = [way for way in (thru, turned(thru)) if way.ports in ((), pair) and _mates(way.genders, genders)]
        mating += ways[:1]
    return mating


def _mates(own: Sequence[Gender], wanted: Sequence[Gender | None]) -> bool:
    return all(want in (None, has) for want, has in zip(wanted, own, strict=False))


def _vagueness(standard: Standard) -> tuple[bool, bool, bool]:
    return not standard.ports, not standard.genders, "male" in standard.genders


def turned(thru: Standard) -> Standard:
    """Return a `thru` with its two ends exchanged."""
    definition = thru.definition
    if isinstance(definition, Table):
        definition = replace(definition, s=definition.s[:, ::-1, ::-1])
    return replace(thru, definition=definition, genders=thru.genders[::-1], ports=thru.ports[::-1])


def ports_in(label: str, is_thru: bool) -> tuple[int, ...]:
    """Find the analyser ports in a label such as "Port 2", "P2_OPEN", "Port 1 to 2" or "P12_THROUGH"."""
    text = label.lower()
    pair = _TWO_PORTS.search(text)
    if pair and pair[1] != pair[2]:
        return int(pair[1]), int(pair[2])
    if is_thru:
        return ()
    return tuple(int(port) for port in _ONE_PORT.findall(text))


def without_ports(label: str) -> str:
    """Return `label`, which is in small letters, without the ports that it names: "open_p2_old" gives "open_old"."""
    for ports in (_TWO_PORTS, _ONE_PORT):
        label = re.sub(rf"[ _-]?(?:{ports.pattern})", "", label)
    return label.strip(" _-")


def genders_in(label: str, is_thru: bool) -> tuple[Gender, ...]:
    """Find a standard's own genders in its label.

    Only the words "male" and "female" and Keysight's "-M-" and "-F-" count. A bare or bracketed letter does not,
    because some vendors mean the test port's gender by it. Nor does a label such as "for male ports".

    A thru whose label has one gender has it at both ends.
    """
    text = label.lower()
    if _SPEAKS_OF_THE_MATE.search(text):
        return ()
    genders: list[Gender] = ["female" if "f" in word else "male" for word in _GENDER.findall(text)]
    if is_thru and len(genders) == 1:
        return genders[0], genders[0]
    ports = 2 if is_thru else 1
    return tuple(genders) if len(genders) == ports else ()
