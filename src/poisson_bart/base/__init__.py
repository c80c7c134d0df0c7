"""What every stage needs: errors, array types, safe writing and seeds."""
# ruff: noqa: F401

from .archive import ANY_LENGTH, CheckedArchive, Expected, Record, require, up_to
from .arrays import Bools, Floats, Ints, distinct_rows, row_hashes, sums_by
from .errors import *  # noqa: F403
from .extras import geo_library, pd, shapely
from .files import PathLike, atomic_path, rehearse, write_text
from .seeds import derive_seed
from .threads import in_parallel, meanwhile, usable_cores
from .units import SECONDS_IN
