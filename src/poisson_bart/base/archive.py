"""NumPy archives whose names, types, shapes and sizes are checked before they are read."""

import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .files import PathLike, atomic_path

# What reading a damaged archive, or building objects from one, can raise.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, MemoryError, RuntimeError),
    *(ValueError, LookupError, TypeError, AttributeError, SyntaxError, ArithmeticError),
)
# We write no compression, but open an archive that someone has packed, unless it swells past both.
MOST_INFLATION, ALWAYS_INFLATED_BYTES = 20, 2**25
ANY_LENGTH = range(1, 2**31)

# What JSON can hold, and plain arrays.
Record = tuple[dict[str, Any], dict[str, Any]]


class Expected(NamedTuple):
    """An array's type, and its length on each axis: exactly an int, or any within a range."""

    dtype: DTypeLike
    shape: tuple[int | range, ...]


def up_to(most: int, least: int = 0) -> range:
    return range(least, most + 1)


def require(*conditions: Any) -> None:
    """Each is a truth value or an array of them, which only a damaged file makes false."""
    if not all(map(np.all, conditions)):
        raise ValueError("the file contradicts itself")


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
        # Those not yet taken. A migration may rename them, or put arrays in their place.
        self.left: dict[str, zipfile.ZipInfo | NDArray[Any]]
        self.left = {info.filename.removesuffix(".npy"): info for info in self._zip.infolist()}

    def check_size(self) -> None:
        sizes = [info.file_size for info in self._zip.infolist()]
        require(sum(sizes) <= self._most_bytes, len(sizes) == len({*self._zip.namelist()}))

    def shape(self, name: str, expected: Expected) -> tuple[int, ...]:
        """The shape of an array that is as expected, from its header alone."""
        info = self.left[name]
        if isinstance(info, np.ndarray):
            shape, dtype = info.shape, info.dtype
        else:
            with self._zip.open(info) as member:
                require(np.lib.format.read_magic(member) == (1, 0))  # Later ones have any length.
                shape, _, dtype = np.lib.format.read_array_header_1_0(member)
                stored = info.file_size - member.tell()
            require(stored == math.prod(shape) * dtype.itemsize, stored <= self._most_bytes)
        require(dtype.newbyteorder("=") == np.dtype(expected.dtype))
        for length, allowed in zip(shape, expected.shape, strict=True):
            require(length in allowed if isinstance(allowed, range) else length == allowed)
        return shape

    def take(self, name: str, expected: Expected) -> NDArray[Any]:
        """Read an array, once."""
        self.shape(name, expected)
        if not isinstance(array := self.left.pop(name), np.ndarray):
            with self._zip.open(array) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
        return np.asarray(array, expected.dtype, order="C")

    def take_all(self, expected: Mapping[str, Expected], prefix: str = "") -> dict[str, Any]:
        """Arrays whose shapes vouch for each other, and so are all checked first."""
        for name, one in expected.items():
            self.shape(prefix + name, one)
        return {name: self.take(prefix + name, one) for name, one in expected.items()}
