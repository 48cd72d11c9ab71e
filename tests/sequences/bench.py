"""The simulated bench, and what its user does at the analyser's front panel."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from nvna_cal.sim import Simulator, devices

BOOSTER_DB = 20
POINTS = 15
PROTOCOLS = ("socket",) * 9 + ("hislip", "vxi11")  # the socket is the quickest


class Keysight:
    """The commands that stand for a PNA's keys. Another make of analyser needs a class like this one."""

    sensor = "sim:u2000"
    has_port_powers_in_segments = True

    def add_channel(self, number):
        return [f"CALC{number}:PAR:DEF:EXT 'mine','S21'", "DISP:WIND1:TRAC2:FEED 'mine'"]

    def activate(self, number, trace):
        return [f"CALC{number}:PAR:SEL '{trace}'"]

    def hold(self, number):
        return [f"SENS{number}:SWE:MODE HOLD"]

    def slope(self, number, ports, db_per_ghz):
        return [f"SOUR{number}:POW:SLOP {db_per_ghz}", f"SOUR{number}:POW:SLOP:STAT {int(bool(db_per_ghz))}"]

    def attenuate_receiver(self, number, port, db):
        return [f"SENS{number}:POW:ATT {'ABCD'[port - 1]}REC,{db}"]

    def levels(self, number, ports, levels, boosters):
        yield f"SOUR{number}:POW:COUP {int(not levels.ports and not boosters)}"
        for port in ports:
            dbm = levels.base + levels.ports.get(port, 0)
            yield f"SOUR{number}:POW{port}:CORR:OFFS {boosters.get(port, 0)}"
            yield f"SOUR{number}:POW{port} {dbm}"
            for row, step in enumerate(levels.segments, 1):
                yield f"SENS{number}:SEGM{row}:POW{port} {dbm + step}"


class RohdeSchwarz:
    sensor = "sim:u2000"  # an NRP is polled, which takes time
    has_port_powers_in_segments = False

    def add_channel(self, number):
        return [f"CALC{number}:PAR:SDEF 'mine','S21'"]

    def activate(self, number, trace):
        return [f"INST:NSEL {number}"]

    def hold(self, number):
        return [f"INIT{number}:CONT 0"]

    def slope(self, number, ports, db_per_ghz):
        return [f"SOUR{number}:POW{port}:SLOP {db_per_ghz}" for port in ports]

    def attenuate_receiver(self, number, port, db):
        return [f"SENS{number}:POW:ATT {port},{db}"]

    def levels(self, number, ports, levels, boosters):
        yield f"SOUR{number}:POW {levels.base}"
        for port in ports:
            gain = boosters.get(port, 0)
            yield f"SOUR{number}:POW{port}:CORR:LEV:OFFS {gain}"
            yield f"SOUR{number}:POW{port}:OFFS {levels.ports.get(port, 0) - gain},CPAD"
        for row, step in enumerate(levels.segments, 1):
            yield f"SENS{number}:SEGM{row}:POW {levels.base + step}"


PANELS = {
    "pnax": Keysight(),
    "zna": RohdeSchwarz(),
    "znb": RohdeSchwarz(),
    "znl": RohdeSchwarz(),
    "zva": RohdeSchwarz(),
}
WITH_HARMONICS = ("pnax", "zna", "zva")


@dataclass
class Levels:
    """What the user wants of a channel: a base in dBm, and steps from it in dB."""

    base: float
    ports: dict = field(default_factory=dict)
    segments: list = field(default_factory=list)


@dataclass(frozen=True)
class Output:
    """What one port sends at each point of a sweep, behind any booster."""

    frequency: np.ndarray
    dbm: np.ndarray

    def at(self, frequency):
        """In the band, the higher of the two nearest points. Outside it, the highest level of all."""
        last = len(self.frequency) - 1
        below = np.clip(np.searchsorted(self.frequency, frequency + 1) - 1, 0, last)
        above = np.clip(np.searchsorted(self.frequency, frequency - 1), 0, last)
        is_outside = (frequency < self.frequency[0] - 1) | (frequency > self.frequency[-1] + 1)
        return np.where(is_outside, self.dbm.max(), np.maximum(self.dbm[below], self.dbm[above]))


def worn_load(frequency):
    return devices.load(frequency) + 0.09 * devices.delayed(frequency, 30e-12)[:, None, None]


class Bench:
    """An analyser with one plain channel, until `set_up_at_random` is called."""

    styles = None  # of a run, if it cannot have them all
    drives_one_port = True
    stops = (6.5e9, 12e9)  # Hz, for a stated sweep

    def __init__(self, family, seed, log):
        self.family, self.panel, self.log = family, PANELS[family], log
        self._start(Simulator(family, seed=seed, noise=2e-7, protocol=PROTOCOLS[seed % len(PROTOCOLS)]))
        self.press(f"SENS1:SWE:POIN {POINTS}", "SENS1:FREQ:STOP 8e9")

    def _start(self, sim):
        self.sim, self.instrument, self.address, self.boosters = sim, sim.instrument, sim.address, sim.bench.boosters
        self.sim.bench.catalogue["worn load"] = 1, worn_load
        self.ports, self.active = (1, 2), 1
        self.channels = {1: Levels(-10)}
        self.has_more_than_levels_changed = False

    def press(self, *commands):
        """A setting that this model refuses is left at that, since the observers read what the simulator has."""
        self.log.append("panel: " + "; ".join(commands))
        for command in commands:
            self.instrument.execute(command.encode())
        self.instrument.errors.clear()

    def output(self, channel, port):
        frequency = channel.frequency()
        if port in channel.fixed_sources():
            frequency = np.full_like(frequency, channel.fixed_sources()[port])
        return Output(frequency, channel.source_levels(port) + self.boosters.get(port, 0.0))

    def outputs(self, number):
        """What each port in use sends in one of the user's channels, if a trace makes it drive."""
        return {port: self.output(self.instrument.channels[number], port) for port in self.ports}

    def set_up_at_random(self, random):
        self.ports = random.choices([(1, 2), (3, 4), (1, 2, 3, 4)], [10, 2, 1])[0]
        if self.family == "znl":
            self.ports = (1, 2)
        self._set_up_channel(1, random)
        if random.random() < 0.35:
            self.press(*self.panel.add_channel(2))
            self._set_up_channel(2, random)
        if random.random() < 0.15:
            self.add_booster(random)
        self.activate(random.choice(list(self.channels)))
        if random.random() < 0.25:
            self.switch_rf()

    def _set_up_channel(self, number, random):
        start, stop = random.choice([(1e8, 8e9), (1e8, 8e9), (1e9, 4e9), (3e9, 6e9)])
        sense = f"SENS{number}"
        self.press(f"{sense}:FREQ:STAR {start}", f"{sense}:FREQ:STOP {stop}")
        self.press(f"{sense}:SWE:POIN {POINTS}", f"{sense}:BWID 1000")
        levels = self.channels[number] = Levels(random.choice([-5, -10, -10, -15, -20]))
        if random.random() < 0.3:
            levels.ports = {random.choice(self.ports): random.choice([-15, -8, 5])}
        if random.random() < 0.25 and (self.panel.has_port_powers_in_segments or not levels.ports):
            levels.segments = random.sample([0, -12], 2)
            for row, (low, high) in enumerate([(start, stop / 2 + start / 4), (stop * 0.8, stop)], 1):
                settings = ("ADD", "SWE:POIN 8", f"FREQ:STOP {high}", f"FREQ:STAR {low}", "STAT ON")
                self.press(*(f"{sense}:SEGM{row}:{setting}" for setting in settings))
            self.press(f"{sense}:SEGM:POW:CONT 1", f"{sense}:SWE:TYPE SEGM")
        if random.random() < 0.25:
            self.set_slope(number, random.choice([0.5, 1, -0.5, -1]))
        if random.random() < 0.2:
            self.attenuate(number, random)
        self.set_levels(number)

    def set_levels(self, number):
        """Each port keeps its power at the device, whatever booster it has."""
        self.press(*self.panel.levels(number, self.ports, self.channels[number], self.boosters))

    def shift_level(self, number, db):
        self.channels[number].base = max(-30, min(0, self.channels[number].base + db))
        self.set_levels(number)

    def lower_port(self, number, port):
        if self.channels[number].segments and not self.panel.has_port_powers_in_segments:
            return
        self.channels[number].ports = {port: -15}
        self.set_levels(number)

    def set_slope(self, number, db_per_ghz):
        self.press(*self.panel.slope(number, self.ports, db_per_ghz))

    def retune(self, number, random):
        """The user sets the channel up for another job."""
        if not self.channels[number].segments:
            self.has_more_than_levels_changed = True
            settings = random.choice([["FREQ:STAR 2e9", "FREQ:STOP 3e9"], ["SWE:TYPE LOG"], ["SWE:TYPE CW"]])
            self.press(f"SENS{number}:SWE:TYPE LIN", *(f"SENS{number}:{setting}" for setting in settings))

    def attenuate(self, number, random):
        port, self.has_more_than_levels_changed = random.choice(self.ports), True
        if random.random() < 0.4:
            self.press(f"SOUR{number}:POW{port}:ATT 10")
        else:
            self.press(*self.panel.attenuate_receiver(number, port, random.choice([10, 20])))

    def add_booster(self, random):
        if any(levels.segments for levels in self.channels.values()) and not self.panel.has_port_powers_in_segments:
            return
        self.boosters[random.choice(self.ports[:2])] = BOOSTER_DB
        self.has_more_than_levels_changed = True
        self.log.append(f"boosters: {self.boosters}")
        for number in self.channels:
            self.set_levels(number)

    def activate(self, number):
        self.active = number
        self.press(*self.panel.activate(number, next(iter(self.instrument.channels[number].traces))))

    def hold(self, number):
        self.press(*self.panel.hold(number))

    def switch_rf(self):
        self.press(f"OUTP {int(not self.instrument.output)}")


class LibreBench(Bench):
    """A LibreVNA has one sweep with one level, and none of the other keys."""

    styles = ("solt",)
    drives_one_port = False
    panel = SimpleNamespace(sensor="")
    stops = (4e9, 6e9)

    def __init__(self, family, seed, log):
        self.family, self.log = family, log
        self._start(Simulator(family, seed=seed, noise=2e-7))
        self.press(f"VNA:ACQ:POINTS {POINTS}")

    def set_up_at_random(self, random):
        start, stop = random.choice([(1e8, 6e9), (1e8, 6e9), (1e9, 4e9)])
        self.press(f"VNA:FREQ:START {start}", f"VNA:FREQ:STOP {stop}", f"VNA:ACQ:AVG {random.choice([1, 8])}")
        self.shift_level(1, random.choice([5, 0, -10]))
        if random.random() < 0.25:
            self.switch_rf()

    def set_levels(self, number):
        self.press(f"VNA:STIM:LVL {self.channels[1].base}")

    def retune(self, number, random):
        self.has_more_than_levels_changed = True
        keys = [["FREQ:START 2e9", "FREQ:STOP 3e9"], ["SWEEPTYPE LOG"], ["FREQ:START 3e9", "FREQ:STOP 3e9"]]
        self.press(*(f"VNA:{key}" for key in random.choice(keys)))

    def hold(self, number):
        self.press("VNA:ACQ:SINGLE TRUE", "VNA:ACQ:STOP")

    def switch_rf(self):
        self.press("VNA:ACQ:SINGLE FALSE", "VNA:ACQ:STOP" if self.instrument.output else "VNA:ACQ:RUN")

    def lacks_the_key(self, *_):
        pass

    lower_port = set_slope = attenuate = add_booster = activate = lacks_the_key


BENCHES = dict.fromkeys(PANELS, Bench) | {"librevna": LibreBench}
