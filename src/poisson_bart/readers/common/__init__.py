"""Words, options, tables of cells and projections, which all the readers use."""
# ruff: noqa: F403

from .hints import *
from .messages import *
from .options import *
from .projections import *
from .table import *
