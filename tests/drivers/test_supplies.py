"""Supplies are only read. Each stand-in answers the queries that are documented as safe, and nothing else."""

import socket
import threading
from contextlib import contextmanager, suppress

import pytest

import nvna_cal as nc

K2400 = {
    ":SOUR:CLE:AUTO?": "0",
    ":SOUR:VOLT:MODE?": "FIX",
    ":SOUR:CURR:MODE?": "FIX",
    ":TRIG:COUN?": "1",
    ":ARM:COUN?": "1",
    ":FORM:ELEM?": "VOLT,CURR,RES,TIME,STAT",
    ":SENS:FUNC?": '"CURR:DC"',
    ":OUTP?": "1",
    ":READ?": "+2.8E+01,+5.0E-01,+9.91E+37,+1.2E+03,+2.1E+04",
}
K2450 = {"*LANG?": "SCPI", ":OUTP?": "1", ":SOUR:FUNC?": "CURR", ":SENS:FUNC?": '"VOLT:DC"'}
K2450[':READ? "defbuffer1",SOUR,READ'] = "0.5,28"
LISTED = {"MEAS:VOLT? (@2)": "28", "MEAS:CURR? (@2)": "0.5"}
SELECTED = {"MEAS:VOLT?": "28", "MEAS:CURR?": "0.5"}
B2900 = {":OUTP2?": "1", ":MEAS:VOLT? (@2)": "+2.8E+01", ":MEAS:CURR? (@2)": "+5.0E-01"}
HMP = SELECTED | {"INST:NSEL?": "{}", "OUTP:SEL?": "1", "OUTP:GEN?": "1"}
MODEL_2400 = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1,C32"


@contextmanager
def serving(identity, replies, misses=()):
    """Yields an address, and all that is sent to it. Channel 1 is selected at first. It `misses` some lines once."""
    heard, misses = [], list(misses)

    def serve():
        selected = "1"
        with suppress(OSError):
            while True:
                client, _ = server.accept()
                with client, client.makefile("r") as lines:
                    for line in map(str.strip, lines):
                        heard.append(line)
                        if line in misses:
                            misses.remove(line)
                            continue
                        selected = line[-1] if line.startswith("INST:NSEL ") else selected
                        if reply := {"*IDN?": identity, **replies}.get(line):
                            client.sendall(f"{reply.format(selected)}\n".encode())

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"TCPIP0::127.0.0.1::{server.getsockname()[1]}::SOCKET", heard


def connect(address, timeout=2):
    supply = nc.connect_supply(address, timeout=timeout, visa_library="@py")
    supply.settling = 0
    return supply


@pytest.mark.parametrize(
    ("identity", "channel", "replies"),
    [
        ("Keysight Technologies,E36312A,MY1,2.1", 2, LISTED | {"OUTP? (@2)": "1"}),
        ("Agilent Technologies,N6705B,MY1,D.02", "2", LISTED | {"OUTP? (@2)": "1"}),
        ("HEWLETT-PACKARD,E3631A,0,2.1", "p25v", {"OUTP?": "1", "MEAS:VOLT? P25V": "28", "MEAS:CURR? P25V": ".5"}),
        ("Agilent Technologies,E3648A,0,1.7", 1, SELECTED | {"INST?": "OUTP{}"}),
        ("Keysight Technologies,B2902A,MY1,3.4", 2, B2900),
        ("ROHDE&SCHWARZ,HMP4040,1,HW5", 1, HMP),
        ("Rohde&Schwarz,NGL201,1,2", 1, {"READ?": "2.8E+01,5.0E-01"}),
        ("Rohde&Schwarz,NGM202,1,2", 2, LISTED),
        ("RIGOL TECHNOLOGIES,DP832,DP8,00.01", 3, {":OUTP? CH3": "ON", ":MEAS:ALL? CH3": "28.000,0.5000,14.000"}),
        (MODEL_2400, 1, K2400),
        ("KEITHLEY INSTRUMENTS,MODEL 2450,1,1.7", 1, K2450),
    ],
)
def test_each_model_gets_its_own_safe_queries_and_no_other(identity, channel, replies):
    with serving(identity, replies) as (address, heard), connect(address) as supply:
        assert supply.read(channel) == (28, 0.5)
        with pytest.raises(nc.InputError, match="no channel"):
            supply.read("1);OUTP 1")
    assert set(heard) == {"*IDN?", *replies}


@pytest.mark.parametrize(
    "identity", ["Acme,E36312A,1,1", "KEITHLEY INSTRUMENTS INC.,MODEL 2430,1,C32", "Keysight,N5245B,1,1"]
)
def test_an_unknown_model_is_asked_only_for_its_name(identity):
    with serving(identity, {}) as (address, heard), pytest.raises(nc.InstrumentError, match="knows"):
        connect(address)
    assert heard == ["*IDN?"]


@pytest.mark.parametrize(
    ("identity", "channel", "replies"),
    [
        (MODEL_2400, 1, K2400 | {":OUTP?": "0"}),
        (MODEL_2400, 1, K2400 | {":SOUR:CLE:AUTO?": "1"}),
        (MODEL_2400, 1, K2400 | {":SOUR:VOLT:MODE?": "SWE"}),
        (MODEL_2400, 1, K2400 | {":TRIG:COUN?": "11"}),
        (MODEL_2400, 1, K2400 | {":SENS:FUNC?": '"VOLT:DC"'}),
        ("KEITHLEY INSTRUMENTS,MODEL 2450,1,1.7", 1, K2450 | {"*LANG?": "TSP"}),
        ("Keysight Technologies,B2902A,MY1,3.4", 2, B2900 | {":OUTP2?": "0"}),
    ],
)
def test_a_unit_that_a_reading_would_change_is_not_read(identity, channel, replies):
    with serving(identity, replies) as (address, heard), connect(address) as supply:
        with pytest.raises(nc.InstrumentError, match="was not read"):
            supply.read(channel)
        assert not any("READ?" in line or "MEAS" in line for line in heard)


@pytest.mark.parametrize("amps", ["9.91E+37", "overload"])
def test_a_selection_is_put_back_after_a_reading_that_is_none(amps):
    with serving("HAMEG,HMP4040,1,HW5", HMP | {"MEAS:CURR?": amps}) as (address, heard), connect(address) as supply:
        with pytest.raises(nc.InstrumentError):
            supply.read(3)
        assert supply.link.send_alone("INST:NSEL?") == "1"
    assert [line for line in heard if "?" not in line] == ["INST:NSEL 3", "INST:NSEL 1"]


@pytest.mark.parametrize("identity", ["Acme,PS1,1,1", "Rohde&Schwarz,NGL201,1,2"])
def test_a_missed_first_query_does_not_cost_the_supply_its_error_queue(identity):
    with serving(identity, {"READ?": "28,0.5"}, misses=["*IDN?"]) as (address, heard):
        with suppress(nc.InstrumentError), connect(address, timeout=0.5) as supply:
            supply.read()
        assert heard == ["*IDN?", "*IDN?", *["READ?"] * ("NGL" in identity)]


def test_a_selection_that_does_not_go_back_is_an_error():
    with serving("HAMEG,HMP4040,1,HW5", HMP, misses=["INST:NSEL 1"]) as (address, _), connect(address) as supply:
        with pytest.raises(nc.InstrumentError, match="Select channel 1"):
            supply.read(3)
        assert supply.link.send_alone("INST:NSEL?") == "3"
