"""An analyser with no channels and no push fits as it is: it gets the gate, and what it lacks is declined by name."""

from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest
from _synthetic import Bench, definition, line

import nvna_cal as nc
from nvna_cal.driver import RfSwitch
from tests.helpers import SWEEP, worst


class OneSetUp(nc.Analyser):
    """It has one level for both ports, and clamps that without a word."""

    port_count = 2
    takes_terms = False

    def __init__(self, kit, has_switch):
        super().__init__(SimpleNamespace(identity="Lab,OneSetUp,1,1", closing=ExitStack()))
        self.kit, self.has_switch = kit, has_switch
        self.users, self.bench, self.connected, self.sent = SWEEP, Bench(SWEEP.frequency()), None, []

    def read_sweep(self, channel, ports):
        return self.users

    @contextmanager
    def open_channel(self, sweep, ports):
        channel = SimpleNamespace(sweep=replace(sweep, power=max(sweep.power, -40)), frequency=sweep.frequency())
        if self.has_switch:
            channel.rf = RfSwitch(lambda is_on: None, lambda: True)

        def acquire(ports, *, absolute=False, progress=None):
            if self.has_switch:
                channel.rf.on(channel.sweep, ports)
            self.sent.append(channel.sweep.power)
            return nc.Acquisition(self.bench.waves(self.connected, ports))

        channel.acquire = acquire
        yield channel

    def connect(self, step):
        frequency = SWEEP.frequency()
        name = step.connections[step.ports[0]]
        self.connected = line(frequency, 80e-12) if step.kind == "thru" else definition(self.kit, name, frequency)


@pytest.fixture(params=[True, False], ids=["with a switch", "as of 1.0"])
def vna(request, kit):
    return OneSetUp(kit, request.param)


def test_it_calibrates_and_measures_under_the_ceiling(vna, kit):
    cal = nc.calibrate(vna, kit, vna.connect, thru_delay=80e-12)
    vna.users, vna.connected = replace(SWEEP, power=-30), line(cal.frequency, 200e-12, 6)
    with pytest.warns(nc.CalibrationWarning, match="lowered"), nc.measuring(vna, cal) as m:
        assert worst(m.measure(), vna.connected) < 1e-9
    assert (set(vna.sent[:-1]), vna.sent[-1]) == ({-12}, -30)

    vna.sent.clear()
    with pytest.raises(nc.InstrumentError, match="more than the stated power"):
        nc.acquire(vna, cal, power=-50)
    with pytest.raises(nc.InputError, match="cannot store a calibration"):
        nc.push(vna, cal, "bench")
    assert not vna.sent


def test_a_level_that_it_cannot_tell_is_named_in_the_result(vna, kit, monkeypatch):
    cal = nc.calibrate(vna, kit, vna.connect, thru_delay=80e-12)

    def refuse(channel, ports):
        raise nc.InputError("This driver cannot copy a channel.")

    monkeypatch.setattr(vna, "read_sweep", refuse)
    assert "power-unchecked" in {each.code for each in nc.acquire(vna, cal)[0].origin.findings}
