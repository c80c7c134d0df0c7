"""Users' events, windows and exposures, from files, data frames and arrays.

Later stages import from here. `tables/` turns bytes into cells, `values/` turns cells into numbers
and times, `geo/` reads regions, rasters and exposures, and `covariates/` reads covariates.
"""
# ruff: noqa: F401

from .areas import Areas, read_area, read_districts, read_period
from .covariates.background import load_tables, read_sites
from .covariates.over_window import other_covariates
from .covariates.sources import named_sources
from .geo.exposures import with_exposure
from .geo.projections import read_crs
from .options import Reading, column_names
from .pattern import Pattern, holds_districts, load_pattern, preview
from .places import Places, read_places
from .rounding_rules import rounding_for
from .row_exposure import exposure_column
from .windows import part_dimensions, split_window, window_alone
from .wording import counted
