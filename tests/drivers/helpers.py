"""What the drivers' tests share."""

import zlib

import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from nvna_cal.sim.channel import Trace, s_parameter
from nvna_cal.sim.scpi import ScpiError
from tests.helpers import FAMILIES, truth, worst

PORTS = (1, 2)
PROTOCOLS = ("socket", "hislip", "vxi11")
REAL_LINK = pytest.mark.usefixtures("real_link")
BOTH_VENDORS = pytest.mark.parametrize("sim", ["pnax", "zna"], indirect=True)


def served(request):
    """In a test with a real link the families take turns at the protocols, so that four of them meet all three.

    The turn starts from the test's name and its other parameters, so each family meets each protocol in some test.
    """
    if "real_link" not in request.fixturenames:
        return Simulator(request.param, noise=0)
    case = request.node.name.replace(request.param, "")
    turn = zlib.crc32(case.encode()) + [*FAMILIES, request.param].index(request.param)
    return Simulator(request.param, noise=0, protocol=PROTOCOLS[turn % len(PROTOCOLS)])


def takes_the_witness(sim):
    """The witness sweep nearly doubles a run. Where it is not the point, one family stands for all."""
    return sim.instrument.signed


def measures_the_device(sim, vna, cal):
    sim.connect("dut", *cal.ports)
    return worst(cal.correct(nc.acquire(vna, cal)), truth(sim, cal.frequency, cal.ports)) < 1e-9


def on_the_screen(sim, channel=1):
    """S21 as the user's channel shows it."""
    own = sim.instrument.channels[channel]
    with sim.instrument.lock:
        traces = own.traces
        own.traces = {"test": Trace(s_parameter(2, 1))}
        values = sim.instrument.trace_data(own, s_parameter(2, 1), "NCD", 1.0)
        own.traces = traces
    return values


def shows_the_truth(sim, cal):
    sim.connect("dut", 1, 2)
    return worst(on_the_screen(sim), truth(sim, cal.frequency)[:, 1, 0]) < 1e-6


def data_query(sim):
    """Text that only the driver's query for a trace's data holds."""
    if sim.instrument.signed:
        return "SDATA?"
    return "DATA? SDAT" if "ZVA" in sim.instrument.identity else "DATA:TRAC?"


def refuse(sim, monkeypatch, *endings):
    """Make the analyser refuse every command whose header has one of these endings."""
    before = sim.instrument.before

    def refusing(header):
        before(header)
        if header.endswith(endings):
            raise ScpiError(-200)

    monkeypatch.setattr(sim.instrument, "before", refusing)
