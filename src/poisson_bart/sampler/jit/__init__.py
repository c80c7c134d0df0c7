"""What the sampler asks of numba: cached functions, records by reference, vector lanes."""
# ruff: noqa: F401

from .functions import entry_point, inlined
from .simd import SINGLES, WIDTH, Lanes, Mask, load, read, store, write
from .structs import Struct
