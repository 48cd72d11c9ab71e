"""Reading our own kit format: a data sheet typed into TOML."""

import re
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...kits.circuit import Circuit
from ...kits.data_sheet import COEFFICIENTS, decibels_per_loss
from ...kits.kit import Kit, Standard
from ...kits.plausibility import implausible, missing_cutoff
from ...kits.table import Table
from ...units import SPEED_OF_LIGHT, listed, parse_quantity
from ..text import problem
from .data_based import read_standard, reflects_in
from .paths import file_beside, readable
from .toml_data import parse_data
from .toml_keys import KitKeys, StandardKeys, line_of, parse_keys

_OHMS_PER_SECOND = {"Gohm/s": 1e9, "Mohm/s": 1e6, "ohm/s": 1.0}
_DECIBELS = {"dB/sqrt(GHz)": 1.0, "dB/√GHz": 1.0}
_OFFSET_KEYS = {"delay", "length", "loss", "offset_z0", "line_model", "cutoff", "height_to_width"}
_TERMINATION_KEYS = {
    "open": {"c0", "c1", "c2", "c3"},
    "short": {"l0", "l1", "l2", "l3"},
    "load": {"resistance", "inductance", "capacitance", "capacitance_first"},
    "thru": set(),
}
_CIRCUIT_KEYS = _OFFSET_KEYS.union(*_TERMINATION_KEYS.values())


def is_toml_kit(text: str) -> bool:
    """Tell whether `text` lists standards as a TOML kit does."""
    return bool(re.search(r"(?im)^[ \t]*(\[\[[ \t]*standard[ \t]*\]\]|standard[ \t]*=[ \t]*\[)", text))


def read_toml_kit(path: Path, text: str) -> Kit:
    """Read a TOML kit.

    Parameters
    ----------
    path : Path
        The file. Data-based standards are looked for beside it.
    text : str
        Its content.

    Returns
    -------
    Kit

    Raises
    ------
    InputError
        With the line of a wrong key, of a key that would have no effect, or of an implausible figure.
    """
    sheet = parse_keys(path, text)
    if sheet.cutoff and sheet.medium == "coaxial":
        raise problem(path, line_of(text, None, "cutoff"), "only waveguide has a cutoff. Remove it, or the medium.")
    standards: list[Standard] = []
    without_cutoff: list[Standard] = []
    for index, entry in enumerate(sheet.standard):
        try:
            found = _standards(entry, sheet, path)
            for standard in found:
                _require_usable(standard, entry, sheet)
                _require_distinct(standard, standards)
        except InputError as error:
            raise problem(path, line_of(text, index), f"the {entry.name or entry.type}: {error}") from error
        standards += found
        if entry.cutoff is None:
            without_cutoff += found
    kit = Kit(
        name=sheet.name or readable(path.stem),
        z0=sheet.impedance,
        standards=tuple(standards),
        description=sheet.description,
        source=sheet.source,
        evidence=sheet.evidence,
        declined=tuple(sheet.declined),
        serial=sheet.serial,
        certificate=sheet.certificate,
        due=sheet.due,
        cutoff=sheet.cutoff or None,
        medium=sheet.medium,
    )
    return replace(kit, doubts=(*missing_cutoff(kit, without_cutoff), *sheet.doubts))


def _require_distinct(standard: Standard, earlier: list[Standard]) -> None:
    for other in earlier:
        same_use = (other.name, other.genders, other.ports) == (standard.name, standard.genders, standard.ports)
        if same_use and (other.label, other.serial) == (standard.label, standard.serial):
            raise InputError("it is defined twice. Give each its own name, gender or port.")


def _standards(entry: StandardKeys, sheet: KitKeys, kit_file: Path) -> list[Standard]:
    """One standard, or one for each port if its file holds several reflects."""
    _require_fitting_keys(entry)
    name = entry.name or entry.type
    ports = tuple(entry.port)
    if entry.file:
        found = _from_file(read_standard(file_beside(kit_file, entry.file), name, ports), entry, sheet)
    elif entry.data is not None:
        found = [Standard(name, parse_data(entry.data, entry.type == "thru", sheet.impedance), ports=ports)]
    else:
        found = [Standard(name, _circuit(entry, sheet), ports=ports)]
    return [_with_stated_keys(standard, entry, sheet) for standard in found]


def _from_file(standard: Standard, entry: StandardKeys, sheet: KitKeys) -> list[Standard]:
    table = standard.definition
    assert isinstance(table, Table)
    if table.z0 not in (None, sheet.impedance):
        raise InputError(
            f"{standard.file} is referred to {table.z0:g} Ω, and the kit to {sheet.impedance:g} Ω. "
            "Correct the kit's impedance, or renormalise the file."
        )
    if entry.type != "thru":
        return reflects_in(standard)
    if not standard.is_thru:
        raise InputError(f"{standard.file} must be a 2-port. Check that it is the right file.")
    return [standard]


def _with_stated_keys(standard: Standard, entry: StandardKeys, sheet: KitKeys) -> Standard:
    """What the kit states goes before what a standard's file says about itself."""
    return replace(
        standard,
        genders=tuple(entry.gender) or standard.genders,
        low=max(sheet.min_frequency, standard.low) if entry.min_frequency is None else entry.min_frequency,
        high=min(sheet.max_frequency, standard.high) if entry.max_frequency is None else entry.max_frequency,
        uncertainty=entry.uncertainty,
        label=entry.label or standard.label,
        serial=entry.serial or standard.serial,
    )


def _require_usable(standard: Standard, entry: StandardKeys, sheet: KitKeys) -> None:
    low, high = standard.band
    if low > high:
        raise InputError("its frequency range is empty. Check min_frequency, max_frequency and any cutoff.")
    if sheet.medium == "waveguide" and standard.has_coaxial_offset and entry.cutoff is None:
        raise InputError('an offset in waveguide needs its cutoff. Add it to the kit, like cutoff = "6.557 GHz".')
    if not entry.checked and (doubts := implausible(standard, sheet.impedance)):
        raise InputError(f"it has {listed(doubts)}. Check the units; if the figure is right, add 'checked = true'.")


def _require_fitting_keys(entry: StandardKeys) -> None:
    if entry.file and entry.data is not None:
        raise InputError("give its file or its data, not both.")
    is_data_based = entry.file or entry.data is not None
    allowed = set() if is_data_based else _OFFSET_KEYS | _TERMINATION_KEYS[entry.type]
    if stray := sorted((entry.given_keys() & _CIRCUIT_KEYS) - allowed):
        reason = "beside a file or data" if is_data_based else f"on a standard of type {entry.type}"
        raise InputError(f"{listed(stray)} would have no effect {reason}. Remove it.")
    if entry.type == "thru":
        counts_fit = len(entry.gender) in (0, 2) and len(entry.port) in (0, 2)
    else:
        counts_fit = len(entry.gender) <= 1
    if not counts_fit:
        raise InputError("a reflect has one gender, and a thru has a list of two genders or two ports.")
    if {"delay", "length"} <= entry.given_keys():
        raise InputError("give its delay or its length, not both.")


def _circuit(entry: StandardKeys, sheet: KitKeys) -> Circuit:
    cutoff = sheet.cutoff if entry.cutoff is None else entry.cutoff
    lossless = Circuit(
        kind=entry.type,
        polynomial=_polynomial(entry, sheet),
        delay=entry.delay or entry.length / SPEED_OF_LIGHT,
        offset_z0=entry.offset_z0,
        line_model=entry.line_model or sheet.line_model,
        resistance=entry.resistance,
        inductance=entry.inductance,
        capacitance=entry.capacitance,
        capacitance_first=entry.capacitance_first,
        cutoff=cutoff or None,
        height_to_width=entry.height_to_width or sheet.height_to_width,
    )
    if not entry.loss:
        return lossless
    return replace(lossless, loss=_ohms_per_second(entry.loss, lossless, sheet.impedance))


def _ohms_per_second(loss: str, circuit: Circuit, z0: float) -> float:
    value = parse_quantity(loss, _OHMS_PER_SECOND | _DECIBELS)
    if "db" not in loss.lower() or value == 0:
        return value
    if circuit.cutoff:
        raise InputError("a loss in dB/sqrt(GHz) does not hold in waveguide. Give it in Gohm/s, or remove it.")
    if not circuit.delay:
        raise InputError("a loss in dB needs a length. Give one, or remove the loss.")
    return value / decibels_per_loss(circuit, z0)


def _polynomial(entry: StandardKeys, sheet: KitKeys) -> tuple[float, ...]:
    polynomial = []
    for coefficient in COEFFICIENTS.get(entry.type, ()):
        typed = getattr(entry, coefficient.name.lower())
        if typed and sheet.units is None:
            raise InputError('say how its coefficients are scaled: units = "keysight", "rs", "anritsu" or "si".')
        if sheet.units == "si":
            polynomial.append(typed)
        elif sheet.units == "rs":
            polynomial.append(typed * coefficient.rs_scale)
        else:
            polynomial.append(typed * coefficient.keysight_scale)
    return tuple(polynomial)
