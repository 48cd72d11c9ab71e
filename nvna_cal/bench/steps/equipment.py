"""The instruments of a run, and the readings that they give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...calibration.correct import delta_match
from ...core.arrays import Complex
from ...core.leakage import leaked_around
from ...errors import InputError, InstrumentError
from ...run import Plan, Reading, Run
from ...run.harmonics import CombPlan
from ...run.history import now
from ...run.power import tone_levels
from ...run.readings import PowerReading
from ...run.sweep import Sweep
from ...units import hertz
from ..analyser import Acquisition, PowerSensor, Progress, ToneChannel
from ..channel import OpenChannel, shares_of
from ..harmonics.drive import require_generator_off
from .positions import Position
from .witness import Witness

MOST_SENSOR_DBM = 20.0  # the top of the range of the U2000 and most NRP sensors
# Cables and source flatness keep a sensor inside this window; a wrong port, an amplifier or an offset does not.
MOST_LOSS_DB = 30.0
MOST_GAIN_DB = 6.0


def require_usable_sensor(plan: Plan, sensor: PowerSensor | None) -> None:
    """Raise before the first step unless there is a `sensor` that covers a `plan`, stands its level and serves it."""
    if sensor is None:
        raise InputError("This run still needs its power sensor. Give the address with --power-sensor.")
    if plan.method == "sol" and len(plan.ports) > 1:
        raise InputError("Without a thru, a power sensor calibrates only its own port. Use SOLR, or one port.")
    if plan.sweep and plan.power_port:
        _require_harmless_level(plan.sweep, plan.power_port)
    sensor.tune(float(plan.frequency[0]))
    sensor.tune(float(plan.frequency[-1]))


def _require_harmless_level(sweep: Sweep, port: int) -> None:
    most = tone_levels(sweep, port).max()
    if most > MOST_SENSOR_DBM:
        raise InputError(
            f"Port {port} would send {most:.4g} dBm, and more than {MOST_SENSOR_DBM:g} dBm can damage a power sensor. "
            "Lower the power."
        )


class UnitInUse(Protocol):
    """What the steps ask of an electronic unit, which takes its readings with the rest of the equipment."""

    checks_adapters: bool  # whether the bare cable ends are to be swept before the first step

    def look_at_ports(self, run: Run) -> None:
        """Sweep the ports that the `run` has not begun, whatever is on them, in case they are bare."""

    def take(self, position: Position, run: Run, progress: Progress) -> Iterator[Run]:
        """Measure the states of one position, and yield the run after each."""


class Equipment:
    """The open `channel` of a run with the `sweep` that it has today, and its power `sensor` if it has one."""

    def __init__(self, channel: OpenChannel, sensor: PowerSensor | None):
        if sensor and channel.can.tones is None:
            raise InputError("This analyser's driver cannot feed a power sensor. Calibrate without one.")
        self._channel = channel
        self.sweep = channel.sweep
        self.witness = Witness(channel)
        self.sensor = sensor
        self.sensor_is_zeroed = False
        self.switch_terms: dict[int, Complex] = {}  # by port, where a delta match gives them
        self.unit: UnitInUse | None = None
        self.generator: CombPlan | None = None  # the combs, if an external generator drives their sweeps

    def _require_generator_off(self) -> None:
        if self.generator:
            require_generator_off(self.channel, self.generator)

    @property
    def channel(self) -> OpenChannel:
        """The channel, on the run's own sweep. InstrumentError is raised if it cannot be brought back to that."""
        self.witness.return_to_sweep()
        return self._channel

    def read(self, ports: Sequence[int], plan: Plan, progress: Progress) -> Reading:
        """Sweep what is connected, as often as the plan asks, and then once on the plan's witness."""
        self._require_generator_off()
        taken = [self.channel.acquire(ports, progress=share) for share in shares_of(progress, plan.averages)]
        return self._reading(taken, ports, plan)

    def look(self, ports: Sequence[int], plan: Plan) -> Reading:
        """Sweep once for a test alone. It enters no error terms, so the later access points are not read."""
        self._require_generator_off()
        return self._reading([Acquisition(self.channel.waves(ports))], ports, plan)

    def _reading(self, taken: Sequence[Acquisition], ports: Sequence[int], plan: Plan) -> Reading:
        taps = {tap: tuple(each.taps[tap] for each in taken) for tap in taken[0].taps}
        witness = self.witness.read(plan.witness, ports) if plan.witness else None
        return Reading(tuple(each.waves for each in taken), now(), taps, witness)

    def with_switch_terms(self, thru: Reading, ports: Sequence[int]) -> Reading:
        """Return the reading of a `thru` on these `ports` with the switch terms of a delta match, if there is one."""
        return delta_match.with_switch_terms(thru, ports, self.switch_terms) if self.switch_terms else thru

    def read_reflects(self, driven: Sequence[int], plan: Plan, progress: Progress) -> dict[int, Reading]:
        """Do as `read` for a reflect on each of the `driven` ports, and return the reading of each.

        The plan's other ports send nothing, but their receivers show the leakage in the same sweep.
        """
        listener = self.channel.can.listen
        ports = plan.ports if listener and plan.pairs else tuple(driven)
        if listener is None or set(ports) == set(driven):
            ports, reading = tuple(driven), self.read(driven, plan, progress)
            heard = reading.sweeps
        else:
            self._require_generator_off()
            shares = shares_of(progress, plan.averages)
            taken = [listener.acquire_listening(driven, ports, progress=share) for share in shares]
            heard = tuple(waves for _, waves in taken)
            reading = self._reading([own for own, _ in taken], driven, plan)
        return {
            port: replace(reading.select([position]), leaked=leaked_around(port, heard, ports, driven))
            for position, port in enumerate(driven)
        }

    def zero_sensor(self) -> None:
        """Zero the power sensor. The source is off meanwhile, so the sensor may already be connected."""
        channel, sensor = self._for_power()
        channel.rf_off()
        sensor.zero()
        self.sensor_is_zeroed = True

    def read_power(self, port: int, progress: Progress) -> PowerReading:
        """Read the sensor and the port's receivers at each frequency. A level far from the source's is refused."""
        channel, sensor = self._for_power()
        self._require_generator_off()
        if not self.sensor_is_zeroed:  # the operator went straight to this step
            self.zero_sensor()
        levels = tone_levels(self.channel.sweep, port)
        least, most = levels.min(), levels.max()

        def read_sensor(frequency: float) -> float:
            sensor.tune(frequency)
            watts = sensor.read()
            dbm = 10 * np.log10(watts) + 30 if watts > 0 else -np.inf
            if not least - MOST_LOSS_DB < dbm < most + MOST_GAIN_DB:
                raise InstrumentError(
                    f"The power sensor reads {dbm:.1f} dBm at {hertz(frequency)}, with the source at "
                    f"{most:.4g} dBm. Connect it directly to port {port}, and check that it reaches down to "
                    "this level."
                )
            return watts

        waves, watts = channel.measure_tones(port, read_sensor, progress)
        return PowerReading(port, waves, watts, incident=True, sensor=sensor.identity, taken=now())

    def _for_power(self) -> tuple[ToneChannel, PowerSensor]:
        tones = self.channel.can.tones
        if self.sensor is None or tones is None:
            raise InputError("This step needs the power sensor. Give its address with --power-sensor.")
        return tones, self.sensor
