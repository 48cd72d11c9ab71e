"""The error box between each port's receivers and its reference plane."""

import zlib
from dataclasses import dataclass

import numpy as np

from .devices import Complex, Real, delayed

PORTS = 4
ALL_PORTS = tuple(range(1, PORTS + 1))


@dataclass(frozen=True, order=True)
class Hardware:
    """Other hardware that a setting puts in the signal path, such as a combiner or another receiver gain.

    Attributes
    ----------
    setting, value : str
        The setting that selects it, and the value at which it does. Together they fix its effect.
    ports : tuple of int
        The ports whose error boxes it changes.
    up_to : float
        The highest frequency at which it is in the path, in Hz.
    """

    setting: str
    value: str
    ports: tuple[int, ...] = ALL_PORTS
    up_to: float = np.inf


@dataclass(frozen=True)
class SignalPath:
    """The settings of a channel that change the error boxes, as they do on real analysers.

    Attributes
    ----------
    source_attenuation, receiver_attenuation : tuple of float
        In dB, for each port.
    hardware : frozenset of Hardware
        What is in the path that is not there by default.
    """

    source_attenuation: tuple[float, ...] = (0.0,) * PORTS
    receiver_attenuation: tuple[float, ...] = (0.0,) * PORTS
    hardware: frozenset[Hardware] = frozenset()


@dataclass(frozen=True)
class Boxes:
    """The error boxes of all ports. Each term is shaped (points, port).

    Attributes
    ----------
    directivity : ndarray
        The leak from the reference wave into the test receiver.
    match : ndarray
        The reflection that the box shows to the device.
    outward, inward : ndarray
        The transmission from the reference receiver to the device, and from the device to the test receiver.
    termination : ndarray
        The reflection of the source and its switch, seen from the receivers: the switch term.
    """

    directivity: Complex
    match: Complex
    outward: Complex
    inward: Complex
    termination: Complex


def smooth_boxes(seed: int, frequency: Real, path: SignalPath) -> Boxes:
    """Return error boxes whose terms each have one delay and a size that changes slowly with frequency.

    Stored calibrations of the simulator rest on these numbers, so they never change.

    `frequency` is in Hz, shaped (points,).
    """
    draws = np.random.default_rng([seed, 0]).uniform(size=(12, PORTS))  # each row has one number for each port
    f = frequency[:, None]
    rise = f / 50e9
    cable_delay = (0.25 + 0.2 * draws[0]) * 1e-9
    cable_gain = 10 ** (-(0.3 + (0.2 + 0.2 * draws[1]) * np.sqrt(f / 1e9)) / 20)
    receiver_gain = 10 ** (-np.array(path.receiver_attenuation) / 20)
    source_padding = 1 + np.array(path.source_attenuation) / 20

    def term(size: Real, turns: Real, delay: Real) -> Complex:
        return size * delayed(f * delay - turns, 1.0)

    return Boxes(
        directivity=term(0.02 + 0.03 * draws[2] + 0.05 * rise, draws[3], 0.1e-9 * draws[4]) * receiver_gain,
        match=term(0.05 + 0.05 * draws[5] + 0.1 * rise, draws[6], 0.05e-9 + 0.1e-9 * draws[7]),
        outward=term(cable_gain, draws[8], cable_delay),
        inward=term(cable_gain * (0.6 + 0.4 * draws[9]), draws[10], cable_delay * 0.9) * receiver_gain,
        termination=term(
            (0.1 + 0.1 * draws[11] + 0.15 * rise) / source_padding, draws[3] + draws[8], 0.2e-9 * draws[1]
        ),
    )


def with_hardware(boxes: Boxes, frequency: Real, hardware: Hardware) -> Boxes:
    """Change every term of some ports, so that a calibration made without this hardware is plainly wrong with it.

    Each way through the box loses 0.5 to 1.5 dB and gains 5 to 25 ps, and each reflection moves by 0.03. These sizes
    are made up, and say nothing about a real analyser.

    `frequency` is in Hz, shaped (points,).
    """
    random = np.random.default_rng(zlib.crc32(f"{hardware.setting}={hardware.value}".encode()))
    f = frequency[:, None]
    in_path = np.isin(ALL_PORTS, hardware.ports) & (f <= hardware.up_to)

    def transmission() -> Complex:
        gain = 10 ** (-random.uniform(0.5, 1.5, PORTS) / 20)
        return np.where(in_path, gain * delayed(f, random.uniform(5e-12, 25e-12, PORTS)), 1)

    def reflection() -> Complex:
        return np.where(in_path, 0.03 * np.exp(2j * np.pi * random.uniform(size=PORTS)), 0)

    outward = boxes.outward * transmission()
    inward = boxes.inward * transmission()
    return Boxes(
        directivity=boxes.directivity + reflection() * outward * inward,
        match=boxes.match + reflection(),
        outward=outward,
        inward=inward,
        termination=boxes.termination + reflection(),
    )
