"""The method `plot` of a result."""

from importlib import import_module
from os import PathLike
from typing import Any


class Drawable:
    """A result that `nvna_cal.report.drawing` has a picture for."""

    def plot(self, path: str | PathLike[str] | None = None, *, overwrite: bool = False) -> Any:
        """Draw it, with its warnings below. A notebook shows the figure, and no window opens.

        Parameters
        ----------
        path : str or path, optional
            A .png, .svg or .pdf file to write it to.
        overwrite : bool
            Replace a file that exists.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the name has another ending, or the file exists or cannot be written.
        """
        # Looked up by name, as a backend is: the results know nothing of the report, which imports them all.
        return import_module("nvna_cal.report.drawing").plot(self, path, overwrite)
