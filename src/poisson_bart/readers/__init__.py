"""Users' events, windows and exposures, from files, data frames and arrays.

Later stages import from here. `tables/` turns bytes into cells, `values/` turns cells into numbers
and times, `geo/` reads regions, rasters and exposures, and `covariates/` reads covariates.
"""
# ruff: noqa: F401

from poisson_bart.readers.areas import Districts, read_area, read_districts, read_period
from poisson_bart.readers.covariates.over_window import other_covariates
from poisson_bart.readers.covariates.samples import load_samples, read_sites
from poisson_bart.readers.covariates.sources import named_sources
from poisson_bart.readers.geo.exposures import with_exposure
from poisson_bart.readers.geo.projections import read_crs
from poisson_bart.readers.options import Reading
from poisson_bart.readers.pattern import Pattern, count_axes, load_pattern
from poisson_bart.readers.places import Places, read_places
from poisson_bart.readers.rounding_rules import rounding_for
from poisson_bart.readers.rows import column_names
from poisson_bart.readers.windows import part_dimensions, split_window, window_alone
from poisson_bart.readers.wording import counted
