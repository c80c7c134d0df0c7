"""Users' events, windows, exposures and covariates, from files, data frames and arrays.

Later stages import from here. Each folder imports only those before it: `common`, `values`,
`formats`, `placing`, `exposure`, `events`, `covariates`. The modules here bring them together.
"""
# ruff: noqa: F401

from .background import load_tables, read_sites
from .background_places import is_drawn
from .common.messages import Remarks, about, counted, doubt, gathered, percent
from .common.options import Reading, column_names
from .common.projections import read_crs, to_window
from .covariates.ahead import future_covariates
from .covariates.attributes import meaning_of
from .covariates.cycles import CYCLES, cycle_of, pooled_cycle
from .covariates.others import Fitted, fitted_over, other_covariates, other_stack
from .covariates.sources import named_sources
from .covariates.stacks import holds_rasters
from .events.steps import rounding_for
from .exposure.rows import exposure_column
from .exposure.sources import with_exposure
from .future import future_window, rows_ahead
from .pattern import Pattern, is_on_lines, load_pattern, preview
from .places import Areas, Places, read_area, read_districts, read_period, read_places
from .placing.lines import lines_at
from .placing.periods import (
    Periods,
    fine_edges,
    needed_time_axis,
    range_label,
    read_moment,
    read_periods,
    read_span,
    recorded_edges,
    recorded_step,
    time_axis,
)
from .placing.windows import part_dimensions, split_window, window_alone
