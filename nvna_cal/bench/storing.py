"""The optional protocols of a driver that can prove a push in the user's channel, or hand stored terms back."""

import hashlib
from contextlib import AbstractContextManager
from typing import Protocol, runtime_checkable

import numpy as np

from ..calibration.solve.from_terms import Terms
from ..core.arrays import Complex, Real, evenly
from ..findings import Finding
from ..frozen import frozen
from ..run.sweep import Sweep
from .analyser import Acquisition, TermKey

# Values shaped (points,), by the receiver's port and the source's port.
SParameters = dict[tuple[int, int], Complex]


class ChannelTrial(Protocol):
    """One of the user's channels, while it has the new terms on trial."""

    def status(self) -> str:
        """Return the analyser's own word on the correction, or raise an InstrumentError if it is not applied."""

    def reason_not_to_sweep(self) -> str:
        """Return why a sweep could harm or mislead, such as "it is on hold", or an empty string."""

    def sweep(self) -> SParameters:
        """Sweep once with the channel's own traces, and return those that the terms correct."""


@runtime_checkable
class ProvingChannel(Protocol):
    """A `TermChannel` that can try its terms in one of the user's channels before they are kept."""

    def try_in(self, user_channel: int, transmission: bool) -> AbstractContextManager[ChannelTrial]:
        """Switch the loaded terms on in a channel. An exception inside the context puts that channel back.

        Parameters
        ----------
        user_channel : int
            The channel's number. Call `TermChannel.keep` with it before the context ends.
        transmission : bool
            Whether the terms include those between ports.

        Returns
        -------
        context manager of ChannelTrial
        """

    def needed_settings(self) -> list[str]:
        """Return, in words, what a channel needs for the terms to be right that recalling them may not set."""


@runtime_checkable
class NotingChannel(Protocol):
    """A `TermChannel` that can leave a calibration's doubts on the analyser, for a pull from any computer."""

    def leave_note(self, checksum: str, note: str) -> None:
        """File a note about the loaded terms, before they are kept. Raise an InstrumentError if it is not kept whole.

        Parameters
        ----------
        checksum : str
            What `checksum_of` gives for the terms. A note does not hold for any others.
        note : str
            One line of ASCII. An empty one takes back whatever was noted about these terms before.
        """


@runtime_checkable
class IsolatingChannel(Protocol):
    """A `TermChannel` whose analyser can correct leakage.

    Attributes
    ----------
    takes_isolation : bool
        Whether `write_terms` and `read_term` know the term "isolation", which is taken from a path's raw ratio.
    """

    takes_isolation: bool


def checksum_of(terms: Terms) -> str:
    """Return twelve digits that are the same for `terms` as they are sent, and as an analyser gives them back."""
    digest = hashlib.sha256()
    for key in sorted(key for key in terms if key[0] != "isolation"):
        sample = terms[key][evenly(len(terms[key]), 8)].astype(np.complex64).astype(complex)
        digest.update((np.round([sample.real, sample.imag], 5) + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()[:12]


@runtime_checkable
class FactoryChannel(Protocol):
    """A `TermChannel` on an analyser that may apply its factory calibration ahead of the user's terms.

    Attributes
    ----------
    reads_both_sides : bool
        Whether its sweeps have data from before and after that calibration.
    """

    reads_both_sides: bool

    def read_factory_terms(self, transmission: bool) -> dict[TermKey, Complex] | None:
        """Read the factory calibration. Call this before any terms are loaded.

        Parameters
        ----------
        transmission : bool
            Whether the terms between ports are wanted too.

        Returns
        -------
        dict or None
            As for `TermChannel.write_terms`. None if they cannot be read, or are of no use without `reads_both_sides`.
        """

    def acquire_placeholder_without_rf(self, transmission: bool) -> tuple[Acquisition, Complex]:
        """Do as `TermChannel.acquire_placeholder` does for `transmission`, but on the receivers' noise alone."""


@frozen(eq=False)
class StoredCalibration:
    """A calibration as an analyser holds it.

    Attributes
    ----------
    terms : mapping
        Complex values shaped (points,), by the term's name, the receiver's port and the source's port. The names are
        those of `TermKey`.
    frequency : ndarray, shape (points,)
        Its own frequencies, in Hz.
    acts_on_raw_data : bool
        Whether the terms are known to act on the plain raw ratios. If not, the analyser's channels are
        `FactoryChannel`.
    left_out : tuple of str
        What else it holds, by the analyser's names.
    findings : tuple of Finding
        What the driver has to say about it.
    sweep : Sweep or None
        The settings that it belongs to, as far as they are known.
    note : str
        What `NotingChannel.leave_note` was given for these very terms, if anything.
    """

    terms: Terms
    frequency: Real
    acts_on_raw_data: bool
    left_out: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    sweep: Sweep | None = None
    note: str = ""

    @property
    def ports(self) -> list[int]:
        """The ports that have terms, in rising order."""
        return sorted({port for _, *path in self.terms for port in path})


@runtime_checkable
class PullingAnalyser(Protocol):
    """An analyser that hands back its calibrations. It sends no power for that, and is left as it was."""

    def read_stored_calibration(self, name: str) -> StoredCalibration:
        """Return the calibration that is stored as `name`, or raise an InputError if there is none to use."""

    def read_channel_calibration(self, channel: int) -> StoredCalibration:
        """Return the calibration of the user's `channel`, or raise an InputError if it has none to use."""
