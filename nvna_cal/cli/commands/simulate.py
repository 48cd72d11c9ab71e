"""The command `nvna-cal simulate`."""

import re
import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from ...errors import InputError
from .. import options as o


class Family(StrEnum):
    """The analysers that can be simulated."""

    pnax = "pnax"
    zna = "zna"
    znb = "znb"
    znl = "znl"
    zva = "zva"
    librevna = "librevna"


class Protocol(StrEnum):
    """The protocols that they can be served over."""

    socket = "socket"
    hislip = "hislip"
    vxi11 = "vxi11"


def simulate(
    family: Annotated[Family, o.argument("pnax|zna|znb|znl|zva|librevna", "The analyser to simulate.")],
    protocol: Annotated[
        Protocol, o.option(metavar="socket|hislip|vxi11", help="The protocol to serve.")
    ] = Protocol.socket,
    port: Annotated[
        int, o.option(metavar="N", min=0, max=65535, help="The TCP port on 127.0.0.1. Default: any free one.")
    ] = 0,
    seed: Annotated[int, o.option(metavar="N", min=0, help="Each seed is another instrument.")] = 0,
    noise: Annotated[
        float | None, o.option(metavar="2e-5", min=0, help="Receiver noise at -10 dBm and 1 kHz; 0 for none.")
    ] = None,
    cascade: Annotated[bool, o.option("--cascade", help="R&S: pushed terms follow the factory calibration.")] = False,
    realistic: Annotated[
        bool, o.option("--realistic", help="Error terms with ripple, low-end roll-off and band breaks.")
    ] = False,
    leakage: Annotated[
        float | None, o.option(metavar="-50", help="What passes between the ports, in dB. Default: nothing.")
    ] = None,
    realtime: Annotated[bool, o.option("--realtime", help="Sweeps take as long as real ones.")] = False,
    no_hands: Annotated[bool, o.option("--no-hands", help="Leave the standards to you, with SIM:CONNect.")] = False,
    certificate: Annotated[
        Path | None, o.option(metavar="FILE.s2p", help="Only write the true S-parameters of the simulated device.")
    ] = None,
    overwrite: Annotated[bool, o.option("--overwrite", help="Replace the certificate.")] = False,
) -> None:
    """Serve a simulated analyser until Ctrl-C. The first line is its address."""
    if certificate:
        _write_certificate(certificate, overwrite)
        print(f"Wrote {certificate}: the device that measure finds on a sim: address.")
        return

    from ...sim.simulator import DEFAULT_NOISE, SENSORS, Simulator

    if noise is None:
        noise = DEFAULT_NOISE
    with Simulator(
        family.value,
        seed=seed,
        noise=noise,
        port=port,
        cascade=cascade,
        realistic=realistic,
        leakage=leakage,
        protocol=protocol.value,
    ) as sim:
        sim.instrument.realtime = realtime
        if no_hands:
            sim.instrument.hands = "NONE"
        sensors = [f"Power sensor {kind}: {sim.sensor_address(kind)}" for kind in SENSORS]
        supply = f"Supply: {sim.supply_address()}"
        with suppress(KeyboardInterrupt):
            print(sim.address, sim.instrument.identity, *sensors, supply, "Ctrl-C stops it.", sep="\n", flush=True)
            while True:
                time.sleep(1)


def _write_certificate(path: Path, overwrite: bool) -> None:
    """The S-parameters come from the simulated device's own formula, so no calibration has had a part in them."""
    import numpy as np
    import skrf

    from ...files.measurements.formats import write
    from ...sim import devices
    from ...sim.error_boxes import PORTS

    ending = re.fullmatch(rf"\.s([1-{PORTS}])p", path.suffix.lower())
    if not ending:
        raise InputError(f"{path} does not say how many ports the device has. End its name in .s1p to .s{PORTS}p.")
    frequency = np.linspace(10e6, 67e9, 6700)  # Hz
    s = devices.device(int(ending[1]))(frequency)
    comments = "The true S-parameters of the simulator's device."
    network = skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s, z0=devices.Z0, comments=comments)
    write(network, path, overwrite=overwrite)
