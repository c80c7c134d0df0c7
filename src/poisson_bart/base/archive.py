"""NumPy archives whose names, types, shapes and sizes are checked before any array is read."""

import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from poisson_bart.base.files import PathLike, atomic_path

# What reading a damaged archive, or building objects from one, can raise.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, MemoryError, RuntimeError),
    *(ValueError, LookupError, TypeError, AttributeError, SyntaxError, ArithmeticError),
)
# We write no compression, but open an archive that someone has packed, unless it swells past both.
MOST_INFLATION, ALWAYS_INFLATED_BYTES = 20, 2**25


class Expected(NamedTuple):
    """An array's type, and its length on each axis: exactly an int, or any within a range."""

    dtype: DTypeLike
    shape: tuple[int | range, ...]


def up_to(most: int, least: int = 0) -> range:
    return range(least, most + 1)


def write_archive(path: PathLike, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write atomically, to exactly this path. The same arrays always give the same bytes."""
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)


class CheckedArchive:
    """The arrays of an open file. Whatever is not as expected raises one of DAMAGE."""

    def __init__(self, file: IO[bytes]) -> None:
        self._most_bytes = max(MOST_INFLATION * file.seek(0, 2), ALWAYS_INFLATED_BYTES)
        self._zip = zipfile.ZipFile(file)
        self.names = [name.removesuffix(".npy") for name in self._zip.namelist()]

    def shape(self, name: str, expected: Expected) -> tuple[int, ...]:
        """The shape of an array that is as expected, from its header alone."""
        info = self._zip.getinfo(f"{name}.npy")
        with self._zip.open(info) as member:
            if np.lib.format.read_magic(member) != (1, 0):  # later headers can be of any length
                raise ValueError(f"{name} has an unknown header")
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            stored = info.file_size - member.tell()
        fits = len(shape) == len(expected.shape) and all(
            length in allowed if isinstance(allowed, range) else length == allowed
            for length, allowed in zip(shape, expected.shape, strict=True)
        )
        if not fits or dtype.newbyteorder("=") != np.dtype(expected.dtype):
            raise ValueError(f"{name} has the wrong shape or type")
        if stored != math.prod(shape) * dtype.itemsize or stored > self._most_bytes:
            raise ValueError(f"{name} has the wrong size")
        return shape

    def read(self, name: str, expected: Expected) -> NDArray[Any]:
        self.shape(name, expected)
        with self._zip.open(f"{name}.npy") as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
        return np.asarray(array, expected.dtype, order="C")

    def read_all(self, expected: Mapping[str, Expected]) -> dict[str, NDArray[Any]]:
        """Every array, once it is known that the archive holds just these."""
        if sorted(self.names) != sorted(expected):
            raise ValueError("an array is missing, unknown or doubled")
        if sum(info.file_size for info in self._zip.infolist()) > self._most_bytes:
            raise ValueError("the arrays are too large for the file")
        for name, one in expected.items():
            self.shape(name, one)
        return {name: self.read(name, one) for name, one in expected.items()}
