"""Starting a run from an earlier one, of which only a part is taken again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arguments import is_whole
from ..calibration.calibration import Calibration
from ..calibration.planes import require_same_impedance
from ..core.thru import Pair
from ..errors import InputError, warn
from ..files import PathLike, archive
from ..findings import Finding
from ..run import Plan, Readings, Record, Run
from ..run.lab_record import same_instrument
from ..run.plan import ordered
from ..units import listed, ports_named
from .analyser import Analyser
from .planning import PlanOptions

Redo = Sequence[int | Pair]


@dataclass(frozen=True, eq=False)
class Reuse:
    """An earlier run, and the parts of it that are to be taken again.

    Attributes
    ----------
    earlier : Run
        The run whose other readings are kept.
    ports : frozenset of int
        The ports that are taken again, with every thru that touches them.
    thrus : frozenset of (int, int)
        Further thrus that are taken again.
    findings : tuple of Finding
        Those of the earlier calibration.
    """

    earlier: Run
    ports: frozenset[int]
    thrus: frozenset[Pair]
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, earlier: Calibration | PathLike | None, redo: Redo | None) -> "Reuse | None":
        """Check the arguments `reuse` and `redo` of `calibrate`. Return None if neither was given.

        Raises
        ------
        InputError
            If only one was given, or `redo` names a port or thru that the `earlier` run does not have.
        """
        if isinstance(redo, np.ndarray):
            redo = redo.tolist()
        if earlier is None and not redo:
            return None
        if earlier is None:
            raise InputError("--redo needs the calibration whose other readings are kept. Give it with --reuse.")
        if not isinstance(redo, list | tuple) or not redo:
            raise InputError(
                "Say what to take again: --redo 2 for a port and its thrus, or --redo 1-2 for a thru alone. "
                "In Python, that is redo=[2] or redo=[(1, 2)]."
            )
        run, findings = _run_and_findings(earlier)
        ports = frozenset(int(part) for part in redo if is_whole(part))
        thrus = frozenset(ordered(part) for part in redo if not is_whole(part))
        if not ports <= set(run.ports):
            raise InputError(
                f"The earlier calibration has {ports_named(run.ports)}, so {ports_named(sorted(ports - {*run.ports}))} "
                "cannot be taken again. Other ports need a new run."
            )
        for first, second in thrus - set(run.pairs):
            known = listed(f"{p}-{q}" for p, q in run.pairs) if run.pairs else "none"
            raise InputError(f"The earlier calibration has no thru {first}-{second}. Its thrus: {known}.")
        return cls(run, ports, thrus, findings)

    def new_run(self, options: PlanOptions, analyser: Analyser, *, with_sensor: bool) -> Run:
        """Return a new run that already has the readings that are kept.

        Parameters
        ----------
        options : PlanOptions
            What the user states. A port that is taken again may have another kit or cable end; all else must agree
            with the earlier run.
        analyser : Analyser
            The analyser.
        with_sensor : bool
            Whether there is a power sensor.

        Raises
        ------
        InputError
            If the earlier readings cannot serve.
        """
        old = self.earlier
        if old.instrument is None or not same_instrument(old.instrument, analyser.identity):
            origin = f"made on {old.instrument}" if old.instrument else "solved from files"
            raise InputError(
                f"The earlier calibration was {origin}, so its readings do not hold for {analyser.identity}. "
                "Start a new run."
            )
        # A paired step would take the kept ports again too.
        options = replace(options, stimulus=options.stimulus or old.sweep, paired=bool(options.paired))
        defaults = replace(old.plan, standards=self._standards_to_keep(options))
        asked = replace(options, ports=options.ports or old.ports).completed_from(defaults)
        plan = self._with_redone_ports_of(asked.plan(analyser, with_sensor=with_sensor))
        kept = self._kept_readings()
        if old.power and not kept.power and not plan.power_port:
            warn("The power reference was on a port that is taken again, so it was left out. Add a new one afterwards.")
        if old.phase and not kept.phase and not plan.comb:
            warn("The phase reference was on a port that is taken again, so it was left out. Add a new one afterwards.")
        return Run(plan, kept, Record(analyser.identity))

    def _standards_to_keep(self, options: PlanOptions) -> dict[int, tuple[str, ...]]:
        """Another kit may call its standards by other names."""
        standards = self.earlier.standards
        return {port: () if options.kit and port in self.ports else names for port, names in standards.items()}

    def _with_redone_ports_of(self, asked: Plan) -> Plan:
        old = self.earlier.plan
        differences = asked.differences(replace(old, paired=asked.paired), ignored_ports=self.ports)
        if differences:
            raise InputError(
                f"The earlier readings cannot be kept, because this run would have other {listed(differences)}. "
                "Leave that as it was, or start a new run without --reuse."
            )
        require_same_impedance(old, asked.kits)
        return replace(old, kits=asked.kits, standards=asked.standards, paired=asked.paired, comb=asked.comb)

    def _kept_readings(self) -> Readings:
        old = self.earlier.readings
        return replace(
            old,
            reflects={(port, name): each for (port, name), each in old.reflects.items() if port not in self.ports},
            thrus={pair: each for pair, each in old.thrus.items() if self._keeps_thru(pair)},
            confidence={pair: each for pair, each in old.confidence.items() if self._keeps_thru(pair)},
            empty={port: each for port, each in old.empty.items() if port not in self.ports},
            power=None if old.power and old.power.port in self.ports else old.power,
            phase=None if old.harmonics or (old.phase and old.phase.port in self.ports) else old.phase,
            harmonics={},  # their tests hold only for the cables as they were
        )

    def _keeps_thru(self, pair: Pair) -> bool:
        return pair not in self.thrus and self.ports.isdisjoint(pair)


def _run_and_findings(earlier: Calibration | PathLike) -> tuple[Run, tuple[Finding, ...]]:
    if isinstance(earlier, str | Path):
        stored = archive.load(Path(earlier))
        return archive.run_in(stored, Path(earlier)), stored.findings
    if not isinstance(earlier, Calibration):
        raise InputError(f"reuse takes a Calibration or the path of one, not a {type(earlier).__name__}.")
    if not isinstance(earlier.origin, Run):
        raise InputError("That calibration has no raw readings, so none can be kept. Start a new run.")
    return earlier.origin, earlier.findings
