"""From any input to a table, features or rasters. Nothing here knows of a window."""
# ruff: noqa: F401

from .catalogue import RASTER, SHAPES, TABLE
from .contents import Dimension, Features, Raster, attribute_table
from .frames import array_table, with_index
from .layout import is_value
from .sources import Source, is_raster, is_table
