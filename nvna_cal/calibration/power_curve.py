"""The result of a power sweep: an amplifier's figures, with how they were measured and what speaks against them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from numbers import Complex as Number, Integral
from typing import Self

import numpy as np

from ..core.absolute import Waveforms, waveforms
from ..core.amplifier import HOW_TO_NAME, INPUT, OUTPUT, AmplifierResponse, Basis, feeding, is_noise
from ..core.arrays import Real
from ..drawable import Drawable
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import require_free
from ..files.mdif import Block, write_mdif
from ..files.tables import write_csv
from ..findings import Finding, tallied
from ..frozen import frozen
from ..units import hertz, listed
from .correct.delivery import as_heading, flags_at_any
from .export.tables import waveform_columns

COMPRESSIONS = (1, 3)  # dB
MDIF_SUFFIXES = (".mdf", ".mdif")
SATURATED = 0.2  # dB of output for each dB of drive
# The variables of a file that are not the user's.
LEVEL, FUNDAMENTAL, SWEEP = "Level_dBm", "Fundamental_Hz", "Sweep"
SUMMARY = "What follows from the waves:"
COMMON_ORIGIN = "Time counts from a peak of A1 at the fundamental."
_LEGEND = (
    "Level_dBm is the level of the sweep, and freq is the fundamental in Hz.",
    "Port 1 is the amplifier's input, and port 2 its output. A goes into a port, and B comes out of it.",
    "A1_h2 is A1 at the second harmonic. Waves are RMS, not peak, in sqrt(W): the power is |A|^2.",
    "S[1,1] is B1/A1 and S[2,1] is B2/A1 at the fundamental, into the load A2/B2.",
    "S[1,2] and S[2,2] were not measured, and are given as 0.",
)


@frozen(eq=False)
class PowerCurve(AmplifierResponse, Drawable):
    """A power sweep, as `Measuring.power_sweep` returns it.

    It has every figure of an `AmplifierResponse`, and its `frequency`, `level_dbm`, `a`, `b`, `dc_volts`, `dc_amps`,
    `supplies`, `gain` and `compression_from`.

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
    quiescent : dict of str to (float, float)
        The volts and amperes of each named supply before the sweep, with RF off.
    variables : dict of str to float
        Its place in an outer loop, as `labelled` states it.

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
    quiescent: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    variables: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def labelled(self, **variables: complex) -> Self:
        """Return this sweep with its place in an outer loop, which `save_power_sweeps` writes.

        Parameters
        ----------
        **variables : float or complex
            Such as a bias or a load. A complex one becomes two, whose names end in _re and _im.

        Returns
        -------
        PowerCurve

        Raises
        ------
        InputError
            If a value is no finite number, or a name cannot stand in a file.

        Examples
        --------
        >>> curves.append(m.power_sweep(2e9, levels, max_power=0).labelled(Vgs=-2.7, load=0.3 + 0.1j))
        """
        own = dict(self.variables)
        for name, value in variables.items():
            if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) or name in (LEVEL, FUNDAMENTAL, SWEEP, "freq"):
                raise InputError(f"A file cannot have a variable {name!r}. Choose another name, of letters and digits.")
            if not isinstance(value, Number) or not np.isfinite(value):
                raise InputError(f"The variable {name} takes a number, not {value!r}.")
            if np.iscomplexobj(value):
                own |= {f"{name}_re": float(value.real), f"{name}_im": float(value.imag)}
            else:
                own[name] = float(value.real)
        return replace(self, variables=own)

    @property
    def place(self) -> str:
        """The fundamental and the variables in words, such as "2 GHz, Vgs -2.7"."""
        return ", ".join([hertz(self.frequency[0]), *(f"{name} {value:g}" for name, value in self.variables.items())])

    @property
    def has_dc(self) -> bool:
        """Whether a supply is known to feed a port, so that the waveforms can have their DC."""
        return bool(feeding(self.supplies, self.dc_volts.shape[1]))

    def waveforms(self, index: int = -1, *, with_dc: bool = False) -> Waveforms:
        """Return the voltage and current at the input and the output. One against the other is the load line.

        Parameters
        ----------
        index : int
            The position of the level in `level_dbm`. The default is the highest.
        with_dc : bool
            Whether the supplies' readings are added, as for a transistor that is fed through bias tees. Their names
            tell the ports. Without names, one supply feeds the output, and of two the first feeds the input.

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
            if not self.has_dc:
                raise InputError(f"DC terms need the output's supply, or those of both ports. {HOW_TO_NAME}")
            volts, amps = self.dc_volts[index], self.dc_amps[index]
            sides = feeding(self.supplies, supplies)
            result = result.with_dc({self.ports[side]: (volts[each], amps[each]) for side, each in sides.items()})
        return replace(result, notes=self.notes, findings=self.findings)

    def __repr__(self) -> str:
        point = self.p1db
        p1db = f"P1dB {point.output_dbm:.2f} dBm out ({point.basis})" if point else "no P1dB"
        levels = f"{len(self.level_dbm)} levels{', stopped early' * bool(self.stopped)}"
        return f"<PowerCurve at {hertz(self.frequency[0])}, {levels}, {p1db}{tallied(self.findings)}>"

    def summary(self) -> list[str]:
        """Return the gains, the compression points, the saturated power and the efficiency in sentences."""
        if np.isnan(self.output_dbm).all():
            return ["The output gives no power, so there is no gain and no compression point."]
        return [*self._gain_lines(), *self._compression_lines(), self._saturation_line(), *self._supply_lines()]

    def _gain_lines(self) -> Iterator[str]:
        power, transducer = self.small_signal_gain_db, self.reference_gain_db(Basis("transducer", "small-signal"))
        reflection = np.abs(self.input_reflection).max()
        if power is not None:
            yield f"Small-signal gain: {power:.2f} dB (the power gain, Pout/Pin)."
        if reflection >= 1:
            yield f"The input reflects up to {reflection:.2f} of its wave, and has no power gain where it takes none."
        elif power is None:
            yield f"Power gain: {np.nanmax(self.gain_db):.2f} dB at its peak. The first levels show no flat gain."
        flat = "" if transducer is None else f"{transducer:.2f} dB small-signal, "
        yield f"Transducer gain Gt: {flat}{np.nanmax(self.transducer_gain_db):.2f} dB at its peak."

    def _compression_lines(self) -> Iterator[str]:
        if self.reference_gain_db(self.basis) is None:
            reason = "the output is noise" if is_noise(self.output_dbm) else "the sweep does not show that value"
            yield f"There is no compression of {self.basis}: {reason}."
            return
        for db in COMPRESSIONS:
            point = self.compression_point(db)
            if point is None:
                yield f"{db} dB compression of {self._basis_of(db)}: not reached up to {self.level_dbm[-1]:g} dBm."
                continue
            drive = f"{point.incident_dbm:.2f} dBm incident"
            if not np.isnan(point.input_dbm):
                drive = f"{point.input_dbm:.2f} dBm in ({drive})"
            yield f"{db} dB compression of {point.basis}: {point.output_dbm:.2f} dBm out, for {drive}."

    def _basis_of(self, db: float) -> Basis:
        """A point that is not reached was last looked for as the 1 dB point was found."""
        point = self.compression_point(db) or self.p1db
        return point.basis if point else self.basis

    def _saturation_line(self) -> str:
        before = np.searchsorted(self.level_dbm, self.level_dbm[-1] - 1, side="right") - 1
        rise, drive = (power[-1] - power[before] for power in (self.output_dbm, self.incident_dbm))
        if before >= 0 and rise <= SATURATED * drive:
            return f"Saturated power: {self.saturated_dbm:.2f} dBm."
        return f"Saturated power: not reached. The highest output is {self.saturated_dbm:.2f} dBm."

    def _supply_lines(self) -> Iterator[str]:
        for name, (volts, amps) in self.quiescent.items():
            yield f"Supply {name} with RF off: {volts:.4g} V, {amps:.4g} A."
        if not np.isnan(self.pae_percent).all():
            best = np.nanargmax(self.pae_percent)
            drain = self.drain_efficiency_percent[best]
            with_drain = "" if np.isnan(drain) else f", with a drain efficiency of {drain:.1f} %"
            yield f"Highest PAE: {self.pae_percent[best]:.1f} % at {self.output_dbm[best]:.2f} dBm out{with_drain}."

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the sweep to a file.

        Parameters
        ----------
        path : str or path
            A .csv file, or a .mdf file for generic MDIF. Either gets the figures and the waves, which are RMS.
        overwrite : bool
            Whether a file that exists may be replaced.

        Raises
        ------
        InputError
            If the name has another ending, or the file cannot be written.
        """
        save_power_sweeps(path, [self], overwrite=overwrite)

    def save_waveforms(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the voltage and current at every level as CSV, with the DC of the supplies that have names.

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
        save_waveforms_of(path, [self], overwrite=overwrite)

    def _waveform_tables(self, variables: Mapping[str, float]) -> Iterator[dict[str, Real]]:
        for index, level in enumerate(self.level_dbm):
            period = self.waveforms(index, with_dc=bool(self.supplies) and self.has_dc)
            ones = np.ones(len(period.time))
            place = {
                name: value * ones for name, value in (_variable_columns(variables) | {"level_dbm": level}).items()
            }
            yield place | waveform_columns(period, self.frequency) | dict.fromkeys(self._warning_columns(), ones)

    def _table(self, variables: Mapping[str, float]) -> dict[str, Real]:
        facts = {"z0_ohms": self.z0, "input_port": self.ports[INPUT], "output_port": self.ports[OUTPUT]}
        facts["has_phase"] = self.has_phase
        for name, (volts, amps) in self.quiescent.items():
            facts |= {f"{name}_quiescent_volts": volts, f"{name}_quiescent_amperes": amps}
        # A CSV file has no comments, so what each figure counts from is a column of ones.
        facts[f"note compression_db is of {self.basis}"] = 1
        facts |= {f"note p{db}db is of {self._basis_of(db)}": 1 for db in COMPRESSIONS}
        ones = np.ones(len(self.level_dbm))
        constants = {name: value * ones for name, value in (_variable_columns(variables) | facts).items()}
        return self._figure_columns() | self._harmonic_columns() | constants | self._warning_columns()

    def _blocks(self, variables: Mapping[str, float]) -> Iterator[Block]:
        comments = [*self.notes, SUMMARY, *self.summary(), f"Compression_dB is of {self.basis}."]
        comments += [self._phase_note(), *_LEGEND, f"The reference impedance is {self.z0:g} ohm."]
        # scikit-rf takes all that follows the frequency in pairs, so each row has an even count of numbers.
        figures = [
            {"Source_dBm": self.source_dbm, "Receiver_dBm": self.receiver_dbm},
            {"Pout_dBm": self.output_dbm, "Gp_dB": self.gain_db},
            {"Gt_dB": self.transducer_gain_db, "Compression_dB": self.compression_db},
        ]
        suffixes = [f"_{name}" for name in self.supplies] or range(1, self.dc_volts.shape[1] + 1)
        for suffix, volts, amps in zip(suffixes, self.dc_volts.T, self.dc_amps.T, strict=True):
            figures.append({f"Vdc{suffix}": volts, f"Idc{suffix}": amps})
        if self.dc_volts.size:
            figures.append({"Pdc_W": self.dc_watts, "Efficiency_percent": self.efficiency_percent})
            figures.append({"DrainEfficiency_percent": self.drain_efficiency_percent, "PAE_percent": self.pae_percent})
        for index, level in enumerate(self.level_dbm):
            rows = [*self._wave_rows(index), *({name: each[index] for name, each in row.items()} for row in figures)]
            rows += [{f"Vq_{name}": volts, f"Iq_{name}": amps} for name, (volts, amps) in self.quiescent.items()]
            yield Block([] if index else comments, {**variables, LEVEL: level}, rows, self.z0)

    def _wave_rows(self, index: int) -> Iterator[Mapping[str, complex]]:
        s11, s21 = self.input_reflection[index], self.transmission[index]
        yield {"freq": self.frequency[0], "S[1,1]": s11, "S[1,2]": 0j, "S[2,1]": s21, "S[2,2]": 0j}
        yield {"PortZ[1]": complex(self.z0), "PortZ[2]": complex(self.z0)}
        for order, (a, b) in enumerate(zip(self.a[index], self.b[index], strict=True), start=1):
            waves = {"A1": a[INPUT], "B1": b[INPUT], "A2": a[OUTPUT], "B2": b[OUTPUT]}
            yield {f"{name}_h{order}": complex(wave) for name, wave in waves.items()}

    def _phase_note(self) -> str:
        if self.has_phase or len(self.frequency) == 1:
            return COMMON_ORIGIN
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
        if np.isnan(self.source_dbm).all():  # it was read from a file that lacks them
            del columns["source_dbm"], columns["receiver_dbm"]
        for db in COMPRESSIONS:
            point = self.compression_point(db)
            columns[f"p{db}db_input_dbm"] = ones * (point.input_dbm if point else np.nan)
            columns[f"p{db}db_output_dbm"] = ones * (point.output_dbm if point else np.nan)
        names = self.supplies or [f"dc{number}" for number in range(1, self.dc_volts.shape[1] + 1)]
        for name, volts, amps in zip(names, self.dc_volts.T, self.dc_amps.T, strict=True):
            columns |= {f"{name}_volts": volts, f"{name}_amperes": amps}
        if self.dc_volts.size:
            columns |= {"efficiency_percent": self.efficiency_percent, "pae_percent": self.pae_percent}
            columns["drain_efficiency_percent"] = self.drain_efficiency_percent
        return columns | {"transducer_gain_db": self.transducer_gain_db}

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


def save_power_sweeps(path: PathLike, curves: Iterable[PowerCurve], *, overwrite: bool = False) -> None:
    """Write several power sweeps into one file, such as those of a loop over frequency, bias or load.

    Parameters
    ----------
    path : str or path
        A .mdf file for generic MDIF, or a .csv file.
    curves : iterable of PowerCurve
        With the same harmonics, supplies and variables. The fundamental and what `PowerCurve.labelled` states tell
        them apart in the file. Where that is not enough, they are numbered as ``Sweep``.
    overwrite : bool
        Whether a file that exists may be replaced.

    Raises
    ------
    InputError
        If the sweeps do not fit into one file, the name has another ending, or the file cannot be written.

    Examples
    --------
    >>> curves = [m.power_sweep(hz, range(-30, 1), max_power=0) for hz in (2e9, 2.5e9)]
    >>> nc.save_power_sweeps("amplifier.mdf", curves)
    """
    file, placed = as_path(path), _placed(curves)
    require_free(file, overwrite)
    if file.suffix.lower() == ".csv":
        write_csv(file, _stacked([curve._table(variables) for curve, variables in placed]))
    elif file.suffix.lower() in MDIF_SUFFIXES:
        write_mdif(file, [block for curve, variables in placed for block in curve._blocks(variables)])
    else:
        raise InputError(f"A power sweep is saved as .csv or .mdf, so {file.name} needs another ending.")


def save_waveforms_of(path: PathLike, curves: Iterable[PowerCurve], *, overwrite: bool = False) -> None:
    """Do what `PowerCurve.save_waveforms` does, for several `curves` in one file."""
    file, placed = as_path(path), _placed(curves)
    require_free(file, overwrite)
    write_csv(file, _stacked([table for curve, variables in placed for table in curve._waveform_tables(variables)]))


def _placed(curves: Iterable[PowerCurve]) -> list[tuple[PowerCurve, dict[str, float]]]:
    """Each sweep with the variables that tell it from the others."""
    sweeps = list(curves) if isinstance(curves, Iterable) else []
    if not sweeps or not all(isinstance(curve, PowerCurve) for curve in sweeps):
        raise InputError("Give the path, and then a list of one or more results of power_sweep.")
    for what, values in (
        ("harmonics", {len(curve.frequency) for curve in sweeps}),
        ("supplies", {(curve.supplies, curve.dc_volts.shape[1]) for curve in sweeps}),
        ("variables", {frozenset(curve.variables) for curve in sweeps}),
    ):
        if len(values) > 1:
            raise InputError(f"The sweeps of one file need the same {what}. Save those that differ in separate files.")
    places = [{name: curve.variables[name] for name in sweeps[0].variables} for curve in sweeps]
    if len({curve.frequency[0] for curve in sweeps}) > 1:
        places = [place | {FUNDAMENTAL: curve.frequency[0]} for place, curve in zip(places, sweeps, strict=True)]
    if len({tuple(place.values()) for place in places}) < len(places):
        places = [{SWEEP: number} | place for number, place in enumerate(places, start=1)]
    return list(zip(sweeps, places, strict=True))


def _variable_columns(variables: Mapping[str, float]) -> dict[str, float]:
    return {"frequency_hz" if name == FUNDAMENTAL else f"var_{name}": value for name, value in variables.items()}


def _stacked(tables: Sequence[Mapping[str, Real]]) -> dict[str, Real]:
    """Put tables below each other. A warning or a note, whose name has spaces, is 0 where it does not apply."""

    def column(table: Mapping[str, Real], name: str) -> Real:
        return table.get(name, np.full(len(table["level_dbm"]), 0.0 if " " in name else np.nan))

    names = dict.fromkeys(name for table in tables for name in table)
    return {name: np.concatenate([column(table, name) for table in tables]) for name in names}
