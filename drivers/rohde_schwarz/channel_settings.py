"""The settings of an R&S channel that are copied, and those that are refused.

The spellings come from the firmware's command lists. Frequencies, port powers, cal power offsets and attenuators are
copied besides, and `signal_path.py` adds two refusals that take more than one reply to decide. The page
docs/rohde-schwarz.md lists them all, with the settings that are ignored.
"""

from nvna_cal.driver import power

from ..scpi.settings.signal_path import LOWER_THE_POWER_FIRST, Copied, Refused

_ZNA = "ZNA*"
_ZNX = "ZNA* ZNB*"
_ZVA = "ZVA*"
_ZNA_ZVA = "ZNA* ZVA*"

# Each is read by itself, but one command sets both.
RECEIVER_PATHS = (
    Copied("test receiver path of port {port}", "SENS{channel}:PATH{port}:MEAS:DIR", _ZNA),
    Copied("reference receiver path of port {port}", "SENS{channel}:PATH{port}:REF:DIR", _ZNA),
)

# They are set in this order.
COPIED = (
    Copied("sweep mode", "SENS{channel}:SWE:GEN", is_timing=True),
    Copied("measurement delay", "SENS{channel}:SWE:DWEL", is_timing=True),
    Copied("IF selectivity", "SENS{channel}:BWID:RES:SEL", is_timing=True),
    Copied("image suppression", "SENS{channel}:FREQ:SBAN"),
    Copied(power.PORT_SLOPE, "SOUR{channel}:POW{port}:LEV:IMM:SLOP"),
    Copied("power slope switch of port {port}", "SOUR{channel}:POW{port}:LEV:IMM:SLOP:STAT"),
    Copied(power.PORT_LIMIT, "SOUR{channel}:POW{port}:LEV:IMM:LLIM:VAL"),
    Copied(power.PORT_LIMIT_SWITCH, "SOUR{channel}:POW{port}:LEV:IMM:LLIM:STAT"),
    Copied("receiver gain control", "SENS{channel}:POW:GAIN:GLOB", _ZNX),
    Copied("source path of port {port}", "SOUR{channel}:PATH{port}:DIR", _ZNA),
    *RECEIVER_PATHS,
    Copied("combiner", "SOUR{channel}:COMB", _ZNA),
    Copied("preamplifier of port {port}", "SENS{channel}:PAMP{port}:STAT", _ZNA),
    Copied("preamplifier gain of port {port}", "SENS{channel}:PAMP{port}:VAL", _ZNA),
    Copied("IF path", "SENS{channel}:IFP", _ZNA),
    Copied("factory calibration switch", "SENS{channel}:CORR:FACT", _ZVA),
    Copied("IF gain of port {port}", "SENS{channel}:POW:IFG{port}:MEAS", _ZVA),
    Copied("reference IF gain of port {port}", "SENS{channel}:POW:IFG{port}:REF", _ZVA),
    Copied("external test LO of port {port}", "SENS{channel}:LOM{port}", _ZVA),
    Copied("external reference LO of port {port}", "SENS{channel}:LOR{port}", _ZVA),
    Copied("internal combiner", "SOUR{channel}:POW:COMB", _ZVA),
    Copied("ZVAX combiner", "SENS{channel}:EUN:COMB", _ZVA),
    Copied("ZVAX low-noise amplifier", "SENS{channel}:EUN:LNAM", _ZVA),
    Copied("ZVAX harmonic filter of port {port}", "SENS{channel}:EUN:HFIL{port}", _ZVA),
    Copied("ZVAX-TRM combiner of port {port}", "SENS{channel}:TEUN:COMB{port}", _ZVA),
    Copied("ZVAX-TRM low-noise amplifier of port {port}", "SENS{channel}:TEUN:LNAM{port}", _ZVA),
    Copied("ZVAX-TRM power amplifier of port {port}", "SENS{channel}:TEUN:PAMP{port}", _ZVA),
    Copied("ZVAX-TRM source loop of port {port}", "SENS{channel}:TEUN:USO{port}", _ZVA),
    Copied("ZVAX-TRM receiver loop of port {port}", "SENS{channel}:TEUN:UME{port}", _ZVA),
)

REFUSED = (
    Refused("frequency conversion", "SENS{channel}:FREQ:CONV", allowed="FUND"),
    Refused("a source that is always on at port {port}", "SOUR{channel}:POW{port}:PERM"),
    Refused(
        "a source that is switched off at port {port}",
        "SOUR{channel}:POW{port}:STAT",
        allowed="1",
        advice="Switch that source on if it is safe, or leave the port out.",
        protects=True,
    ),
    Refused("receiver gain by segment", "SENS{channel}:SEGM:POW:GAIN:CONT", _ZNX),
    Refused(
        "automatic level control", "SOUR{channel}:POW:ALC:CST", _ZNA_ZVA, advice=LOWER_THE_POWER_FIRST, protects=True
    ),
    Refused("true differential mode", "SOUR{channel}:TDIF", _ZNA_ZVA),
    Refused("coherence mode", "SOUR{channel}:CMOD", _ZNA),
    Refused("pulse modulation", "SENS{channel}:PULS:STAT", _ZNA, advice=LOWER_THE_POWER_FIRST, protects=True),
    Refused("a manual electronic attenuator at port {port}", "SOUR{channel}:POW{port}:EATT:MODE", _ZNA, allowed="AUTO"),
    Refused("direct IF access at port {port}", "SENS{channel}:PATH{port}:MEAS:IFSW", _ZNA, allowed="OFF"),
    Refused(
        "a ZVAX pulse modulator at port {port}",
        "SENS{channel}:EUN:PMOD{port}",
        _ZVA,
        advice=LOWER_THE_POWER_FIRST,
        protects=True,
    ),
    Refused(
        "a ZVAX-TRM pulse modulator at port {port}",
        "SENS{channel}:TEUN:PMOD{port}",
        _ZVA,
        advice=LOWER_THE_POWER_FIRST,
        protects=True,
    ),
)
