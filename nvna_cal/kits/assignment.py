"""Which kit, and which of its definitions, serves each analyser port."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Real
from ..core.grid import describe_ranges
from ..core.thru import Pair
from ..errors import InputError
from ..units import hertz, listed, ports_named
from .kit import Gender, Kit, Standard, opposite
from .table import Table

USUAL = ("short", "open", "load")


@dataclass(frozen=True, eq=False)
class KitAssignment:
    kits: dict[int, Kit]
    cable_ends: dict[int, Gender]  # a port that is left out is taken to have a male cable end

    @classmethod
    def of(
        cls, kit: Kit | Mapping[int, Kit], ports: Sequence[int], cable_ends: Gender | Mapping[int, Gender] | None
    ) -> "KitAssignment":
        kits = dict(kit) if isinstance(kit, Mapping) else dict.fromkeys(ports, kit)
        ends = dict.fromkeys(ports, cable_ends) if isinstance(cable_ends, str) else dict(cable_ends or {})
        for port in ports:
            if port not in kits:
                raise InputError(f"Port {port} has no kit. Give one for all ports, or one for each.")
            if not isinstance(kits[port], Kit):
                raise InputError(f"{kits[port]!r} is not a Kit. Load it first, with load_kit().")
        for port, end in ends.items():
            if port not in ports or end not in ("male", "female"):
                raise InputError(f"Cable end {end!r} at port {port}: give 'male' or 'female' for {ports_named(ports)}.")
        if len(impedances := {kits[port].z0 for port in ports}) > 1:
            raise InputError(
                f"The kits are for {listed(f'{z:g} Ω' for z in sorted(impedances))}. "
                "One calibration has one reference impedance: use kits that agree."
            )
        return cls({port: kits[port] for port in ports}, ends)

    @property
    def z0(self) -> float:
        return next(iter(self.kits.values())).z0

    def __str__(self) -> str:
        if len(names := {kit.name for kit in self.kits.values()}) == 1:
            return names.pop()
        return listed(f"{kit.name} on port {port}" for port, kit in self.kits.items())

    def gender(self, port: int) -> Gender | None:
        """The gender of the standards that fit this port, when its cable end is known."""
        return opposite(self.cable_ends[port]) if port in self.cable_ends else None

    def identity(self, port: int, name: str) -> tuple[object, ...]:
        """Equal for two ports when they are served by one physical standard."""
        standard = self.reflect(port, name)
        own = standard.definition if isinstance(standard.definition, Table) else None
        data = standard.definition if own is None else own.s[:: max(len(own.s) // 16, 1)].tobytes()
        return self.kits[port].name, name, self.gender(port) or "female", standard.ports, data

    def reflects(self, port: int) -> dict[str, Standard]:
        return self._reflects[port]

    @cached_property
    def _reflects(self) -> dict[int, dict[str, Standard]]:
        return {port: self._fitting(port) for port in self.kits}

    def _fitting(self, port: int) -> dict[str, Standard]:
        fitting = [s for s in self.kits[port].standards if not s.is_thru and (not s.ports or port in s.ports)]
        wanted = self.gender(port)
        found: dict[str, Standard] = {}
        # The most specific definition wins, and a female one when the cable end is not known.
        for standard in sorted(fitting, key=lambda s: (not s.ports, not s.genders, "male" in s.genders)):
            if wanted is None or not standard.genders or wanted in standard.genders:
                found.setdefault(standard.name, standard)
        return {s.name: found[s.name] for s in fitting if s.name in found}

    def gender_was_guessed(self, port: int) -> bool:
        if port in self.cable_ends:
            return False
        used = self.reflects(port)
        return any(
            other.genders == ("male",) and other.name in used and used[other.name].definition != other.definition
            for other in self.kits[port].standards
        )

    def reflect(self, port: int, name: str) -> Standard:
        available, kit = self.reflects(port), self.kits[port]
        if name in available:
            return available[name]
        spare = [other for other in available if other not in USUAL]
        if name == "load" and len(spare) == 1 and "short" in spare[0]:
            return available[spare[0]]  # kits without a load use an offset short in its place
        gender = f"{self.gender(port)} " if self.gender(port) else ""
        raise InputError(
            f"Kit {kit.name} has no {gender}{name} for port {port}; it has {listed(available)}."
            f"{_declined(kit)} Use those names, or another kit."
        )

    def default_reflects(self, port: int, frequency: Real) -> tuple[str, ...]:
        """Short, open and load where they cover the sweep; otherwise every reflect that covers some of it."""
        available = self.reflects(port)
        if all(name in available and available[name].covers(frequency).all() for name in USUAL):
            return USUAL
        names = sorted(available, key=lambda name: USUAL.index(name) if name in USUAL else len(USUAL))
        return tuple(name for name in names if available[name].covers(frequency).any()) or tuple(names)

    def require_coverage(self, port: int, names: Sequence[str], frequency: Real) -> None:
        kit, standards = self.kits[port], [self.reflect(port, name) for name in names]
        if sum(s.band[0] <= frequency[0] and frequency[-1] <= s.band[1] for s in standards) >= 3:
            return
        short_of = np.sum([s.covers(frequency) for s in standards], axis=0) < 3
        if len(self.reflects(port)) < 3:
            raise InputError(
                f"Kit {kit.name} has {listed(self.reflects(port))} for port {port}, and a port needs three "
                f"reflect standards.{_declined(kit)} Use a kit with a short, an open and a load."
            )
        if len(names) < 3:
            missing = [name for name in self.default_reflects(port, frequency) if name not in names]
            raise InputError(f"Port {port} has {listed(names)}, and needs three standards. Add the {listed(missing)}.")
        if short_of.any():
            bands = listed(
                f"{s.name} {hertz(s.band[0])} to {hertz(s.band[1])}"
                for s in self.reflects(port).values()
                if not s.covers(frequency).all()
            )
            raise InputError(
                f"Port {port}: the sweep is outside the range of kit {kit.name} at "
                f"{describe_ranges(frequency, short_of)} ({bands}). Narrow the sweep, or use a kit that covers it."
            )

    def thru(self, pair: Pair) -> Standard:
        """The defined thru that mates with both cable ends, turned to face the right way."""
        kit, wanted = self.kits[pair[0]], [self.gender(port) for port in pair]
        thrus = [s for s in kit.standards if s.is_thru and (not s.ports or set(s.ports) == set(pair))]
        mating = [
            turned
            for standard in sorted(thrus, key=lambda s: not s.ports)
            for turned in (standard, _reversed(standard))
            if turned.ports in ((), pair)
            and all(want in (None, has) for want, has in zip(wanted, turned.genders, strict=False))
        ]
        if not mating:
            ends = listed(self.cable_ends.get(port, "unstated") for port in pair)
            problem = f"no thru that mates with {ends} cable ends" if thrus else "no thru"
            raise InputError(
                f"Kit {kit.name} has {problem}, and SOLT needs its definition.{_declined(kit)} "
                "Use SOLR, which needs none, or give --thru-definition (flush, or a file)."
            )
        if None in wanted and len({id(s.definition) for s in thrus}) > 1 and any(s.genders for s in thrus):
            raise InputError(f"Kit {kit.name} has several thrus. State the cable ends with --cable-end.")
        return mating[0]


def _reversed(thru: Standard) -> Standard:
    definition = thru.definition
    if isinstance(definition, Table):
        definition = replace(definition, s=definition.s[:, ::-1, ::-1])
    return replace(thru, definition=definition, genders=thru.genders[::-1], ports=thru.ports[::-1])


def _declined(kit: Kit) -> str:
    return f" Declined when it was read: {'; '.join(kit.declined)}." if kit.declined else ""
