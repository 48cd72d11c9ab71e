"""The .nvcal container: a zip of a JSON manifest and .npy arrays, never pickle."""

import io
import json
import math
import re
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...run import Run
from ..atomic import replacing
from ..text import MEGABYTE, decode
from .manifest import FORMAT, Manifest, Stored
from .reader import unpack
from .writer import pack

MANIFEST = "manifest.json"
# Beyond these, a file is refused at once. Each lies well above anything real.
MANIFEST_BYTES = 16 * MEGABYTE
ARCHIVE_BYTES = 4096 * MEGABYTE  # unpacked; a two-port run of 100,001 points takes 50 MB a sweep
ARCHIVE_EXPANSION = 200  # measured numbers hardly compress
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    OSError,
    RuntimeError,
    OverflowError,
)


def save(path: Path, stored: Stored) -> None:
    """Write a .nvcal file, so that it is either whole or untouched."""
    manifest, arrays = pack(stored)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(MANIFEST, manifest.as_json())
        for name, array in arrays.items():
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def load(path: Path) -> Stored:
    """Read a file of this or any earlier format. One that is missing, damaged or too large raises an InputError."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a .nvcal file made by 'calibrate' or 'solve'.")
    try:
        with zipfile.ZipFile(path) as archive:
            _refuse_oversized(path, archive)
            content = json.loads(archive.read(MANIFEST))
            if content["format"] > FORMAT:
                raise InputError(
                    f"{path} has format {content['format']}, and this version reads up to {FORMAT}. Upgrade nvna-cal."
                )
            try:
                return unpack(Manifest.of(content), lambda name: _read_array(archive.read(name)))
            except InputError as error:
                raise ValueError(error) from error
    except _DAMAGE as error:
        if is_libre_calibration(path):
            raise InputError(
                f"{path} is a LibreVNA calibration. Make a .nvcal file of it: nvna-cal solve {path} -o CAL.nvcal"
            ) from error
        cause = (str(error).splitlines() or ["it ends too early"])[0].strip("\"'.")
        raise InputError(
            f"{path} is damaged or is not a .nvcal file ({cause}). Restore it from a copy, or calibrate again."
        ) from error


def is_libre_calibration(path: Path) -> bool:
    """Tell whether the file at `path` is a LibreVNA's calibration instead: JSON with its keys, or its name."""
    try:
        with path.open("rb") as file:
            content = file.read(4096)
    except OSError:
        return False
    if content.startswith(b"PK"):  # a zip, whose code page it would take long to guess
        return False
    start = decode(content)
    has_key = re.search(r'"(calkit|measurements)"\s*:', start)
    return start.lstrip().startswith("{") and bool(has_key or path.suffix.lower() == ".cal")


def load_run(path: Path) -> Run:
    """Read the run in a file, finished or not. Error terms without one raise an InputError."""
    return run_in(load(path), path)


def run_in(stored: Stored, path: Path) -> Run:
    """Return the run in what was `stored` at `path`, or raise an InputError if it holds error terms without one."""
    origin = stored.origin
    if not isinstance(origin, Run):
        raise InputError(
            f"{path} was imported from {origin.description}, so it has no raw readings. "
            "Give a file that 'calibrate' or 'solve' made."
        )
    return origin


def _refuse_oversized(path: Path, archive: zipfile.ZipFile) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    allowed = min(ARCHIVE_BYTES, max(ARCHIVE_EXPANSION * path.stat().st_size, 16 * MEGABYTE))
    if unpacked > allowed or archive.getinfo(MANIFEST).file_size > MANIFEST_BYTES:
        raise InputError(
            f"{path} would unpack to {unpacked // MEGABYTE} MB, beyond the limits for a .nvcal file. "
            "Check that it is the right file."
        )


def _read_array(data: bytes) -> NDArray[Any]:
    """Reads no more than is there: np.load would first allocate whatever the header claims."""
    start = 10 + int.from_bytes(data[8:10], "little")  # the magic string and the version, then the header's length
    shape, fortran, dtype = _read_header(data[:start])
    if dtype.kind not in "fc":
        raise ValueError("an array does not hold numbers")
    array = np.frombuffer(data, dtype, math.prod(shape), start).reshape(shape, order="F" if fortran else "C")
    if not np.isfinite(array).all():
        raise ValueError("an array holds values that are not numbers")
    return array


@lru_cache(maxsize=64)
def _read_header(header: bytes) -> "tuple[tuple[int, ...], bool, np.dtype[Any]]":
    """Most arrays of a file have the same header, which takes longer to parse than a short sweep takes to read."""
    stream = io.BytesIO(header)
    np.lib.format.read_magic(stream)
    return np.lib.format.read_array_header_1_0(stream)
