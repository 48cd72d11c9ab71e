"""Which kit, and which of its definitions, serves each analyser port."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from ..arguments import require_type
from ..core.arrays import Mask, Real
from ..core.grid import describe_ranges, tolerance
from ..core.thru import Pair
from ..errors import InputError
from ..frozen import frozen
from ..units import hertz, listed, ports_named
from . import selection
from .circuit import FEWEST_POSITIONS, MOST_POSITIONS
from .kit import Gender, Kit, Standard, opposite, position_names
from .table import Table

USUAL = ("short", "open", "load")


@frozen(eq=False)
class KitAssignment:
    """The kit and the cable end of each port of a calibration.

    Attributes
    ----------
    kits : dict of int to Kit
        By analyser port. Every `port` below is one of these.
    cable_ends : dict of int to {"male", "female"}
        The gender of the cable, where it was stated. Elsewhere a male cable end is assumed.
    """

    kits: dict[int, Kit]
    cable_ends: dict[int, Gender]

    @classmethod
    def of(
        cls, kit: Kit | Mapping[int, Kit], ports: Sequence[int], cable_ends: Gender | Mapping[int, Gender] | None
    ) -> "KitAssignment":
        """Check what a user gave, for all ports or for each, and spread it over the ports."""
        require_type("cable_ends", cable_ends, str | Mapping | None, "'male', 'female' or a dict of those by port")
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
        impedances = {kits[port].z0 for port in ports}
        if len(impedances) > 1:
            raise InputError(
                f"The kits are for {listed(f'{z:g} Ω' for z in sorted(impedances))}. "
                "One calibration has one reference impedance: use kits that agree."
            )
        return cls({port: kits[port] for port in ports}, ends)

    @property
    def z0(self) -> float:
        """The reference impedance in Ω, which all the kits share."""
        return next(iter(self.kits.values())).z0

    def __str__(self) -> str:
        names = {kit.name for kit in self.kits.values()}
        if len(names) == 1:
            return names.pop()
        return listed(f"{kit.name} on port {port}" for port, kit in self.kits.items())

    def gender(self, port: int) -> Gender | None:
        """Return the gender of the standards that fit `port`, or None if its cable end is not known."""
        return opposite(self.cable_ends[port]) if port in self.cable_ends else None

    def cutoff(self, port: int) -> float | None:
        """Return the cutoff frequency in Hz of the waveguide at `port`, or None if its kit states none."""
        cutoffs = [standard.cutoff for standard in self.reflects(port).values() if standard.cutoff]
        if cutoffs:
            return max(cutoffs)
        return None if self.has_coaxial_offsets(port) else self.kits[port].cutoff

    def has_coaxial_offsets(self, port: int) -> bool:
        """Tell whether a reflect for `port` is modelled with a line that would be wrong in waveguide."""
        return any(standard.has_coaxial_offset for standard in self.reflects(port).values())

    def known_not_coaxial(self, port: int) -> bool:
        """Tell whether the kit says that `port` ends in waveguide, a probe or a fixture, and not in a connector."""
        return self.cutoff(port) is not None or self.kits[port].medium not in (None, "coaxial")

    def gender_was_guessed(self, port: int) -> bool:
        """Tell whether the cable end of `port` is not known, although it decides between two definitions."""
        if port in self.cable_ends:
            return False
        used = self.reflects(port)
        males = [standard for standard in self.kits[port].standards if standard.genders == ("male",)]
        return any(male.name in used and used[male.name].definition != male.definition for male in males)

    def identity(self, port: int, name: str) -> tuple[object, ...]:
        """Return a key that is equal for two ports if one physical standard serves both as the reflect `name`."""
        standard = self.reflect(port, name)
        figures: object = standard.definition
        if isinstance(figures, Table):
            # A kit that was loaded twice has two tables with the same numbers; a sample of them tells.
            figures = figures.s[:: max(len(figures.s) // 16, 1)].tobytes()
        piece = standard.name if standard.positions else name
        return self.kits[port].name, piece, self.gender(port) or "female", standard.ports, figures

    def reflects(self, port: int) -> Mapping[str, Standard]:
        """Return the reflects that fit `port`, by name. Two opens that could both be meant are open1 and open2."""
        return self._reflects[port]

    @cached_property
    def _reflects(self) -> dict[int, dict[str, Standard]]:
        return {
            port: {standard.name: standard for standard in chain(*candidates.values())}
            for port, candidates in self._candidates.items()
        }

    @cached_property
    def _candidates(self) -> dict[int, dict[str, list[Standard]]]:
        return {port: selection.candidate_reflects(kit, port, self.gender(port)) for port, kit in self.kits.items()}

    def reflect(self, port: int, name: str) -> Standard:
        """Find the definition of a reading, or raise an InputError if the kit has none for this port, or several.

        `name` is that of the standard, or else its label. In a kit without a load, a lone offset short answers to
        "load". A sliding load answers to its name with the number of a position.
        """
        available = self.reflects(port)
        if name in available:
            return available[name]
        for slide in available.values():
            if slide.positions and name in position_names(slide.name, MOST_POSITIONS):
                return slide
        kit = self.kits[port]
        if name in self._candidates[port]:
            raise _undecided(kit, name, f"on port {port}", self._candidates[port][name])
        for standard in selection.numbered_reflects(kit).values():
            if standard.name == name and selection.fits(standard, port, self.gender(port)):
                return standard
        labelled = [each for each in available.values() if selection.without_ports(each.label.lower()) == name]
        if len(labelled) == 1:
            return labelled[0]
        spare = [other for other in available if other not in USUAL]
        if name == "load" and len(spare) == 1 and "short" in spare[0]:
            return available[spare[0]]
        gender = f"{self.gender(port)} " if self.gender(port) else ""
        raise InputError(
            f"Kit {kit.name} has no {gender}{name} for port {port}; it has {listed(available)}."
            f"{_declined(kit)} Use those names, or another kit."
        )

    def names_for(self, port: int, names: Sequence[str], frequency: Real) -> tuple[str, ...]:
        """Match a lone reading called load with the kit's load that covers the sweep.

        `names` keep their order. If they do not cover the sweep (Hz) as they are, "load" is replaced by that load's
        name.
        """
        available = self.reflects(port)
        loads = [standard for standard in available.values() if selection.is_load(standard)]
        covering = [load for load in loads if load.covers_all(frequency)]
        has_other_load = any(load.name in names for load in loads if load.name != "load")
        if "load" not in names or has_other_load or not covering:
            return tuple(names)
        if any(load.name == "load" for load in covering):
            return tuple(names)
        if "load" in available and not self._uncovered(port, names, frequency).any():
            return tuple(names)
        if len({load.definition for load in covering}) > 1:
            if len(self._candidates[port].get("load", [])) > 1:
                return tuple(names)  # `reflect` lists these namesakes
            raise _undecided(self.kits[port], "load", f"on port {port}", covering)
        return tuple(covering[0].name if name == "load" else name for name in names)

    def connections_for(self, port: int, names: Sequence[str], frequency: Real) -> tuple[str, ...]:
        """Return the readings that a guided run takes for the standards with these `names`, over a sweep in Hz.

        A sliding load has one for each position. A fixed load is added behind an offset, and below a slide's band.
        """
        standards = {name: self.reflect(port, name) for name in names}
        readings = [name for name, standard in standards.items() if not standard.is_moved_load]
        moved = {name: standard for name, standard in standards.items() if standard.is_moved_load}
        fixed = [each for each in self.reflects(port).values() if selection.is_load(each)]
        for name, standard in moved.items():
            outside = ~standard.covers(frequency)
            if outside.all():
                raise InputError(
                    f"Port {port}: the {standard.name} serves from {hertz(standard.band[0])} to "
                    f"{hertz(standard.band[1])}, which is outside this sweep. Leave it out."
                )
            needs_fixed = outside.any() or not (standard.positions and standard.low)
            if needs_fixed and fixed and not any(selection.is_load(self.reflect(port, each)) for each in readings):
                served = frequency[outside] if standard.positions and outside.any() else frequency
                readings.append(selection.widest_load(fixed, served).name)
            is_whole_slide = standard.positions and name == standard.name
            readings += position_names(name, standard.positions) if is_whole_slide else [name]
        return tuple(dict.fromkeys(readings))

    def default_reflects(self, port: int, frequency: Real) -> tuple[str, ...]:
        """Choose the reflects to measure when the user names none.

        They are short, open and load where those cover the sweep (Hz), and otherwise every reflect that covers some of
        it. A sliding or an offset load is never among them.
        """
        for name, standards in self._candidates[port].items():
            if len(standards) > 1 and not standards[0].is_moved_load:
                raise _undecided(self.kits[port], name, f"on port {port}", standards)
        available = {name: standard for name, standard in self.reflects(port).items() if not standard.is_moved_load}
        if all(name in available and available[name].covers_all(frequency) for name in USUAL):
            return USUAL
        names = sorted(available, key=lambda name: USUAL.index(name) if name in USUAL else len(USUAL))
        useful = [name for name in names if available[name].covers(frequency).any()]
        return tuple(useful or names)

    def require_coverage(self, port: int, names: Sequence[str], frequency: Real) -> None:
        """Raise an InputError unless three of the named reflects are defined at every point (Hz), above any cutoff."""
        kit = self.kits[port]
        available = self.reflects(port)
        cutoff = self.cutoff(port)
        if cutoff and frequency[0] <= cutoff + tolerance(cutoff):
            raise InputError(
                f"Port {port}: the sweep starts at {hertz(frequency[0])}, but no wave travels at or below the cutoff "
                f"of {hertz(cutoff)} in the waveguide of kit {kit.name}. Start the sweep above it."
            )
        self._require_whole_load(port, names)
        standards = [self.reflect(port, name) for name in names]
        if sum(each.covers_all(frequency) and not each.is_moved_load for each in standards) >= 3:
            return
        uncovered = self._uncovered(port, names, frequency)
        if not uncovered.any():
            return
        for spare in available.values():
            if spare.positions and spare not in standards and spare.covers(frequency)[uncovered].all():
                wanted = selection.names_with(available.values(), spare.name)
                raise InputError(
                    f"Port {port}: at {describe_ranges(frequency, uncovered)}, kit {kit.name} needs its {spare.name}. "
                    f"Give --standards {wanted}, or add its files, or narrow the sweep."
                )
        if len(available) < 3:
            raise InputError(
                f"Kit {kit.name} has {listed(available)} for port {port}, and a port needs three "
                f"reflect standards.{_declined(kit)} Use a kit with a short, an open and a load."
            )
        if len(set(standards)) < 3:
            missing = [name for name in self.default_reflects(port, frequency) if name not in names]
            raise InputError(f"Port {port} has {listed(names)}, and needs three standards. Add the {listed(missing)}.")
        limited = [standard for standard in available.values() if not standard.covers_all(frequency)]
        bands = listed(f"{each.title} {hertz(each.band[0])} to {hertz(each.band[1])}" for each in limited)
        raise InputError(
            f"Port {port}: the sweep is outside the range of kit {kit.name} at "
            f"{describe_ranges(frequency, uncovered)} ({bands}). Narrow the sweep, or use a kit that covers it."
        )

    def _require_whole_load(self, port: int, names: Sequence[str]) -> None:
        """A port takes one sliding or offset load, with all the readings that this needs."""
        standards = [self.reflect(port, name) for name in names]
        moved = [standard for standard in standards if standard.is_moved_load]
        if not moved:
            return
        if len(kinds := dict.fromkeys(each.name for each in moved)) > 1:
            raise InputError(f"Port {port} has the {listed(kinds)}, and takes only one such load. Leave one out.")
        if moved[0].positions and len(moved) < FEWEST_POSITIONS:
            raise InputError(
                f"Port {port} has {len(moved)} position(s) of the {moved[0].name}, and a circle needs "
                f"{FEWEST_POSITIONS}. Give five or more, as {moved[0].name}_1, {moved[0].name}_2 and so on."
            )
        if not moved[0].positions and not any(map(selection.is_load, standards)):
            raise InputError(f"Port {port}: the {moved[0].name} needs the same load without the offset. Add the load.")

    def _uncovered(self, port: int, names: Sequence[str], frequency: Real) -> Mask:
        """The points at which fewer than three of the named reflects are defined."""
        count = np.zeros(len(frequency), dtype=np.int16)
        standards = [self.reflect(port, name) for name in names]
        has_moved_load = any(standard.is_moved_load for standard in standards)
        of_loads = np.zeros(len(frequency), dtype=bool)  # such a load takes the place of the fixed ones
        for standard in standards:
            if standard.is_moved_load or (has_moved_load and selection.is_load(standard)):
                of_loads |= standard.covers(frequency)
            else:
                count += standard.covers(frequency)
        return count + of_loads < 3

    def thru(self, pair: Pair) -> Standard:
        """Find the one thru of the first port's kit that mates with both cable ends, with its port 1 on `pair[0]`."""
        kit = self.kits[pair[0]]
        genders = [self.gender(port) for port in pair]
        thrus = selection.thrus_between(kit, pair)
        mating = selection.candidate_thrus(thrus, pair, genders)
        if not mating:
            ends = listed(self.cable_ends.get(port, "unstated") for port in pair)
            problem = f"no thru that mates with {ends} cable ends" if thrus else "no thru"
            raise InputError(
                f"Kit {kit.name} has {problem}, and SOLT needs its definition.{_declined(kit)} "
                "Use SOLR, which needs none, or give --thru-definition (flush, or a file)."
            )
        if None in genders and len(thrus) > 1 and any(thru.genders for thru in thrus):
            raise InputError(f"Kit {kit.name} has several thrus. State the cable ends with --cable-end.")
        if len(mating) > 1:
            raise _undecided(kit, "thru", f"between ports {pair[0]} and {pair[1]}", mating)
        return mating[0]


def _undecided(kit: Kit, name: str, where: str, candidates: Sequence[Standard]) -> InputError:
    edit = "write the kit out (nvna-cal kits KIT -o my.toml) and give each its port or gender there"
    if selection.labels_state_genders(candidates):
        advice = "State the cable ends with --cable-end"
    elif candidates[0].is_thru:
        advice = "Give the one that you use with --thru-definition"
    else:
        advice = f"Call the reading by one of these names, such as {candidates[-1].name}"
    return InputError(
        f"Kit {kit.name} has more than one {name} that could be meant {where}: "
        f"{listed(standard.title for standard in candidates)}. {advice}, or {edit}."
    )


def _declined(kit: Kit) -> str:
    return f" Declined when it was read: {'; '.join(kit.declined)}." if kit.declined else ""
