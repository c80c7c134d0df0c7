"""What the sampler asks of numba: cached functions, records by reference, vector lanes."""
# ruff: noqa: F401

from .functions import entry_point, inlined
from .simd import WIDTH, Lanes, Mask, load, store
from .structs import Struct
