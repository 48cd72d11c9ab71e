"""Clients of the ZNB and ZNA, with their default settings, on a channel that nvna-cal has calibrated."""

from contextlib import closing

import numpy as np
import pytest
from skrf.vi.vna.rohde_schwarz import ZNA

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.helpers import connect, send, truth, worst

FREQUENCY = np.linspace(1e9, 3e9, 11)


def calibrate_channel_1(sim, kit):
    send(sim, "SENS1:FREQ:STAR 1e9", "SENS1:FREQ:STOP 3e9", "SENS1:SWE:POIN 11")
    with connect(sim) as vna:
        nc.push(vna, nc.calibrate(vna, kit), "bench", channel=1)
    sim.connect("dut", 1, 2)


@pytest.mark.parametrize("protocol", ["socket", "hislip", "vxi11"])
def test_scikit_rf_reads_the_device_as_a_network(kit, protocol):
    with Simulator("zna", noise=0, realistic=True, protocol=protocol) as sim:
        calibrate_channel_1(sim, kit)
        vna = ZNA(sim.address)
        with closing(vna._resource):
            network = vna.ch1.get_snp_network((1, 2))
            assert (vna.ch1.freq_center, vna.ch1.freq_span, vna.ch1.freq_step) == (2e9, 2e9, 0.2e9)
            vna.ch1.clear_averaging()
            vna.wait_for_complete()
        assert worst(network.f, FREQUENCY) == 0
        assert worst(network, truth(sim, FREQUENCY)) < 1e-5
        assert not sim.instrument.errors


@pytest.mark.parametrize("protocol", ["hislip", "vxi11"])  # it sets no terminator, which a raw socket would need
def test_qcodes_sets_up_its_sixteen_channels_and_reads_the_device(client, kit, protocol):
    drivers = client("qcodes.instrument_drivers.rohde_schwarz")
    with Simulator("znb", noise=0, realistic=True, protocol=protocol) as sim:
        calibrate_channel_1(sim, kit)
        with closing(drivers.RohdeSchwarzZNBBase("znb", sim.address)) as vna:
            channel = vna.channels.S21
            channel.start(1e9)
            channel.stop(3e9)
            channel.npts(11)
            vna.write("MMEM:LOAD:CORR 5,'bench.cal'")
            vna.rf_on()
            s21 = truth(sim, FREQUENCY)[:, 1, 0]
            assert channel.trace() == pytest.approx(20 * np.log10(abs(s21)), abs=1e-4)
            magnitude, phase = channel.trace_mag_phase()
            assert worst(magnitude * np.exp(1j * phase), s21) < 1e-5
            assert (channel.center(), channel.span(), channel.electrical_delay()) == (2e9, 2e9, 0)
            assert (channel.format(), channel.vna_parameter(), vna.ref_osc_PLL_locked()) == ("dB", "S21", True)
        # QCoDeS leaves the quotes off the trace name when it scales a diagram.
        assert [error for error in sim.instrument.errors if "SCALe:AUTO" not in error] == []


def test_qcodes_reads_the_device_on_a_znle(client, kit):
    drivers = client("qcodes.instrument_drivers.rohde_schwarz")
    with Simulator("znl", model="ZNLE6", noise=0, realistic=True, protocol="hislip") as sim:
        calibrate_channel_1(sim, kit)
        with closing(drivers.RohdeSchwarzZNLE6("znle", sim.address)) as vna:
            assert vna.num_ports() == 2
            channel = vna.channels.S21
            channel.start(1e9)
            channel.stop(3e9)
            channel.npts(11)
            channel.power(-7)
            vna.write("MMEM:LOAD:CORR 3,'bench.cal'")
            vna.rf_on()
            magnitude, phase = channel.trace_mag_phase()
            assert worst(magnitude * np.exp(1j * phase), truth(sim, FREQUENCY)[:, 1, 0]) < 1e-5
            assert channel.power() == -7
        assert [error for error in sim.instrument.errors if "SCALe:AUTO" not in error] == []


@pytest.mark.parametrize("protocol", ["socket", "hislip", "vxi11"])
def test_rsinstrument_checks_the_status_after_every_command_and_reads_the_device(client, kit, protocol):
    module = client("RsInstrument")
    with Simulator("zna", noise=0, realistic=True, protocol=protocol) as sim:
        calibrate_channel_1(sim, kit)
        with closing(module.RsInstrument(sim.address)) as vna:
            assert "B31" in vna.instrument_options
            vna.write("SYST:DISP:UPD ON")
            vna.write_with_opc("INIT1:CONT OFF;:INIT1")
            s21 = truth(sim, FREQUENCY)[:, 1, 0]
            assert worst(np.array(vna.query_bin_or_ascii_float_list("CALC1:DATA? SDAT")).view(complex), s21) < 1e-5
            decibels = vna.query_bin_or_ascii_float_list("FORM REAL,32;:CALC1:DATA? FDAT")
            assert decibels == pytest.approx(20 * np.log10(abs(s21)), abs=1e-4)
            with pytest.raises(module.StatusException, match="Data out of range"):
                vna.write("SENS1:SWE:POIN 0")
            vna.reset()
            assert vna.query_int("SENS1:SWE:POIN?") == 201
            assert not vna.query_all_errors()
