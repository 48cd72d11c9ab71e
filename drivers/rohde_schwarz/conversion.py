"""Holding an R&S analyser's source at one frequency while its receivers sweep."""

from collections.abc import Sequence

from nvna_cal.errors import InputError
from nvna_cal.run.harmonics import HarmonicSweep

from ..scpi.harmonics import Change, OffsetCommands
from ..scpi.link import Link
from ..scpi.reader import plain
from .models import AnalyserModel

_FOLLOWS_THE_SWEEP = "1,1,0,SWE"


class RohdeSchwarzOffset(OffsetCommands):
    """Arbitrary frequency conversion in one `channel`, on the `link` to an analyser of this `model`."""

    option = "K4"

    def __init__(self, link: Link, channel: int, model: AnalyserModel):
        super().__init__(link, channel)
        self._model = model

    def fixed_source(self, setup: HarmonicSweep, ports: Sequence[int]) -> list[Change]:
        """Fix the source of `setup`, and let both receivers of each of the `ports` follow the sweep."""
        if self._model.receiver_frequency == "source":
            raise InputError(
                f"A port of the {self.model_name} receives at the frequency at which it sends, so it cannot measure "
                "harmonics of its own source. Use a ZNA, a ZVA or a PNA-X, measure the fundamental alone, or drive "
                "with an external generator."
            )
        sense = f"SENS{self.channel}:FREQ"
        source = f"SOUR{self.channel}:FREQ{setup.drive}:CONV:ARB:IFR"
        self.link.query(f"{source}?")  # refused without the option, before anything is changed
        # Each formula turns the conversion on by itself. It is named first so that it is turned off last.
        changes = [
            Change(f"{sense}:CONV", "ARB", "FUND"),
            Change(source, f"1,1,{setup.fundamental:.15g},CW", _FOLLOWS_THE_SWEEP),
        ]
        for port in ports if self._model.receiver_frequency == "by port" else [""]:
            changes.append(Change(f"{sense}{port}:CONV:ARB", _FOLLOWS_THE_SWEEP, None))
            # Without this, a reference receiver stays at its source's frequency. A ZNA takes only words here.
            changes.append(Change(f"{sense}{port}:CONV:AWR", "ON", "OFF"))
        return changes

    def source_switches(self, ports: Sequence[int], drive: int | None) -> list[Change]:
        """Keep `drive` on throughout. Other `ports` drive no trace, and may share its source, so they are left."""
        source = f"SOUR{self.channel}:POW"
        if drive is None:
            return [Change(f"{source}{port}:STAT", "0", "1") for port in ports]
        switched_on = [Change(f"{source}{port}:STAT", "1", "1") for port in ports]
        return [*switched_on, Change(f"{source}{drive}:PERM", "1", "0")]

    def shared_lo(self) -> list[Change]:
        """Ask a ZNA, which may have a second LO, for coherent phases."""
        header = f"SENS{self.channel}:PHAS:MODE"
        usual = self.link.try_query(f"{header}?") if self._model.receiver_frequency == "by port" else None
        return [Change(header, "COH", plain(usual))] if usual else []
