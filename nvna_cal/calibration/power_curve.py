"""The result of a power sweep: an amplifier's figures, with how they were measured and what speaks against them."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ..core.absolute import Waveforms, waveforms
from ..core.amplifier import AmplifierResponse
from ..core.arrays import Real
from ..drawable import Drawable
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import require_free
from ..files.mdif import write_mdif
from ..files.tables import write_csv
from ..findings import Finding, tallied
from ..units import hertz, listed
from .correct.delivery import as_heading, flags_at_any
from .export.tables import waveform_columns

COMPRESSIONS = (1, 3)  # dB
MDIF_SUFFIXES = (".mdf", ".mdif")


@dataclass(frozen=True, eq=False)
class PowerCurve(AmplifierResponse, Drawable):
    """A power sweep, as `Measuring.power_sweep` returns it.

    It has every figure of an `AmplifierResponse`, and its `frequency`, `level_dbm`, `a`, `b`, `dc_volts` and `dc_amps`.

    Attributes
    ----------
    source_dbm : real, shape (levels,)
        The source's level, as the analyser showed it.
    receiver_dbm : real, shape (levels,)
        The highest uncorrected reading of any receiver.
    ports : tuple of int
        The analyser's ports at the input and at the output.
    z0 : float
        The reference impedance, in ohms.
    has_phase : bool
        Whether a comb put the harmonics on one time origin, so that there are waveforms.
    stopped : str
        Why the sweep ended early. It is empty if it met no limit and no fault.
    warnings : tuple of str
        What else speaks against this measurement, in words.
    findings : tuple of Finding
        The warnings and errors of the calibration, and then all of the above with their codes.
    notes : tuple of str
        Lines that name the calibration and the settings, and hold all findings.

    Examples
    --------
    >>> curve = m.power_sweep(2e9, range(-30, 1), max_power=0)
    >>> print(curve.p1db.output_dbm, curve.gain_db)
    >>> curve.save("amplifier.mdf")
    """

    source_dbm: Real
    receiver_dbm: Real
    ports: tuple[int, ...]
    z0: float
    has_phase: bool
    stopped: str = ""
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()

    def waveforms(self, index: int = -1, *, with_dc: bool = False) -> Waveforms:
        """Return the voltage and current at the input and the output. One against the other is the load line.

        Parameters
        ----------
        index : int
            The position of the level in `level_dbm`. The default is the highest.
        with_dc : bool
            Whether the supplies' readings are added, as for a transistor that is fed through bias tees. One supply
            feeds the output. Of two, the first feeds the input.

        Returns
        -------
        Waveforms
            One period, from a peak of the driving wave.

        Raises
        ------
        InputError
            If the sweep had no comb, no such level, or not the supplies for `with_dc`.
        """
        if not self.has_phase:
            raise InputError(
                "Waveforms need a sweep with harmonics, and a calibration with combs at each of them. "
                "Make one with calibrate --fundamental."
            )
        count, supplies = self.dc_volts.shape
        if not isinstance(index, Integral) or not -count <= index < count:
            raise InputError(f"Give the position of one of the sweep's {count} levels, from 0, not {index!r}.")
        result = waveforms(self.frequency, self.ports, self.a[index], self.b[index], self.z0)
        if with_dc:
            if supplies not in (1, 2):
                raise InputError("DC terms need a dc function that reads the output's supply, or those of both ports.")
            result.voltage[:, -supplies:] += self.dc_volts[index]
            result.current[:, -supplies:] += self.dc_amps[index]
        return replace(result, notes=self.notes, findings=self.findings)

    def __repr__(self) -> str:
        point = self.p1db
        p1db = f"P1dB {point.output_dbm:.2f} dBm out" if point else "no P1dB"
        levels = f"{len(self.level_dbm)} levels{', stopped early' * bool(self.stopped)}"
        return f"<PowerCurve at {hertz(self.frequency[0])}, {levels}, {p1db}{tallied(self.findings)}>"

    def summary(self) -> list[str]:
        """Return the small-signal gain and the compression points in sentences, or why there are none."""
        gain = self.small_signal_gain_db
        if gain is None:
            return [
                "There is no small-signal gain, and so no compression point: the first levels do not show a flat "
                "gain over 2 dB. Start lower if the amplifier is compressed there, or average if the gain is noisy."
            ]
        lines = [f"Small-signal gain: {gain:.2f} dB. Compression counts from it."]
        for db in COMPRESSIONS:
            point = self.compression_point(db)
            if point is None:
                lines.append(f"{db} dB compression: not reached up to {self.level_dbm[-1]:g} dBm.")
            else:
                lines.append(
                    f"{db} dB compression: {point.output_dbm:.2f} dBm out, for {point.input_dbm:.2f} dBm in "
                    f"({point.incident_dbm:.2f} dBm incident)."
                )
        return lines

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the sweep to a file.

        Parameters
        ----------
        path : str or path
            A .csv file gets the figures and the waves, and a .mdf file the waves as generic MDIF. Waves are RMS.
        overwrite : bool
            Whether a file that exists may be replaced.

        Raises
        ------
        InputError
            If the name has another ending, or the file cannot be written.
        """
        file = as_path(path)
        require_free(file, overwrite)
        if file.suffix.lower() == ".csv":
            write_csv(file, self._figure_columns() | self._harmonic_columns() | self._warning_columns())
        elif file.suffix.lower() in MDIF_SUFFIXES:
            write_mdif(file, self, self.z0, [*self.notes, *self.summary(), self._phase_note()])
        else:
            raise InputError(f"A power sweep is saved as .csv or .mdf, so {file.name} needs another ending.")

    def save_waveforms(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the voltage and current at every level as CSV, without DC.

        Parameters
        ----------
        path : str or path
            The file to write.
        overwrite : bool
            Whether a file that exists may be replaced.

        Raises
        ------
        InputError
            If the sweep had no comb, or the file cannot be written.
        """
        file = as_path(path)
        require_free(file, overwrite)
        flags = self._warning_columns()
        tables = []
        for index, level in enumerate(self.level_dbm):
            period = self.waveforms(index)
            ones = np.ones(len(period.time))
            table = {"level_dbm": level * ones} | waveform_columns(period, self.frequency)
            tables.append(table | dict.fromkeys(flags, ones))
        write_csv(file, {name: np.concatenate([table[name] for table in tables]) for name in tables[0]})

    def _phase_note(self) -> str:
        if self.has_phase or len(self.frequency) == 1:
            return "Time counts from a peak of A1 at the fundamental."
        orders = listed(range(2, len(self.frequency) + 1))
        return f"There was no comb, so at each of the harmonics {orders} the four waves share an arbitrary phase."

    def _figure_columns(self) -> dict[str, Real]:
        ones = np.ones(len(self.level_dbm))
        columns = {
            "level_dbm": self.level_dbm,
            "frequency_hz": self.frequency[0] * ones,
            "source_dbm": self.source_dbm,
            "incident_dbm": self.incident_dbm,
            "input_dbm": self.input_dbm,
            "output_dbm": self.output_dbm,
            "gain_db": self.gain_db,
            "compression_db": self.compression_db,
            "am_pm_deg": self.am_pm_deg,
            "input_reflection_re": self.input_reflection.real,
            "input_reflection_im": self.input_reflection.imag,
            "receiver_dbm": self.receiver_dbm,
        }
        for db in COMPRESSIONS:
            point = self.compression_point(db)
            columns[f"p{db}db_input_dbm"] = ones * (point.input_dbm if point else np.nan)
            columns[f"p{db}db_output_dbm"] = ones * (point.output_dbm if point else np.nan)
        for number, (volts, amps) in enumerate(zip(self.dc_volts.T, self.dc_amps.T, strict=True), start=1):
            columns |= {f"dc{number}_volts": volts, f"dc{number}_amperes": amps}
        if self.dc_volts.size:
            columns |= {"efficiency_percent": self.efficiency_percent, "pae_percent": self.pae_percent}
        return columns

    def _harmonic_columns(self) -> dict[str, Real]:
        columns = {}
        for index in range(1, len(self.frequency)):
            columns[f"h{index + 1}_dbc"] = self.harmonics_dbc[:, index]
            columns[f"drive_h{index + 1}_dbc"] = self.drive_harmonics_dbc[:, index]
        complex_figures = {
            "load_reflection": self.load_reflection,
            "a1_rms": self.a[..., 0],
            "b1_rms": self.b[..., 0],
            "a2_rms": self.a[..., 1],
            "b2_rms": self.b[..., 1],
        }
        for name, values in complex_figures.items():
            for order, column in enumerate(values.T, start=1):
                columns |= {f"{name}_h{order}_re": column.real, f"{name}_h{order}_im": column.imag}
        return columns

    def _warning_columns(self) -> dict[str, Real]:
        """A CSV file has no comments, so each finding is a column of ones."""
        headings = [as_heading(f"warning {text}") for text in (*self.warnings, self.stopped) if text]
        rows = len(self.level_dbm)
        return flags_at_any(self.findings, self.frequency, self.notes, rows) | dict.fromkeys(headings, np.ones(rows))
