"""The stored data of units that hand it over as Touchstone text."""

from pathlib import Path as FilePath, PureWindowsPath

from nvna_cal.driver import Characterisation, InputError, InstrumentError, Path, Table
from nvna_cal.files.measurements.formats import s_parameters_in
from nvna_cal.files.measurements.source import Source


def table_in(text: str, file: str) -> Table:
    """Return the S-parameters in the `text` of a Touchstone `file`, or raise an InstrumentError."""
    try:
        data = s_parameters_in(Source(FilePath(PureWindowsPath(file).name), "\n".join(text.splitlines()) + "\n"))
    except InputError as error:
        raise InstrumentError(f"The unit's stored data cannot be read. {error}") from error
    return Table(data.frequency, data.b, data.impedance(file))


def characterisation_of(
    name: str, reflects: dict[str, dict[str, Table]], thrus: dict[Path, Table], date: str, connectors: dict[str, str]
) -> Characterisation:
    """Join a unit's files into one data set, whose range and impedance are those that its reflects share.

    The parameters are the attributes of `Characterisation` with the same names.

    Raises
    ------
    InstrumentError
        If there is no reflect, or the files differ in their reference impedance.
    """
    tables = [table for states in reflects.values() for table in states.values()]
    impedances = {table.z0 or 50.0 for table in (*tables, *thrus.values())}
    if not tables or len(impedances) > 1:
        problem = "mixes reference impedances" if tables else "has no port with an open, a short and a load"
        raise InstrumentError(f"The unit's characterisation {name} {problem}. Choose another.")
    band = max(float(table.frequency[0]) for table in tables), min(float(table.frequency[-1]) for table in tables)
    return Characterisation(name, band, reflects, thrus, date=date, connectors=connectors, z0=impedances.pop())
