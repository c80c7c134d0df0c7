"""Where events are observed: windows, their regions, exposures and time axes."""
# ruff: noqa: F401

from .cell_means import cell_means
from .cells import locate, pick, rounding_slack, runs
from .clipping import is_valid, only_polygons, polygons_in
from .covariates import Covariate, Covariates
from .cutting import cut_to, shape_of
from .edges import INNER, cut_by_grid, points_at
from .estimate import Estimate
from .events import Events, find_type, joined
from .exposure import Exposure
from .geometry import Geometry
from .ground import WGS84, Ground
from .imputation import group_rows, group_sizes
from .in_time import during, steady, with_one_step
from .limits import *  # noqa: F403
from .names import default_names, names_east, names_north, plane_axes, plane_names
from .network import Network, Segments
from .record import expected_arrays, window_from_record, window_to_record
from .region import Region
from .repeats import Repeats, find_repeats
from .shapes import as_events, as_points, clip_boxes, lattice, sides, sobol_points
from .stack import Stack
from .steps import (
    count_table,
    district_cells,
    district_rows,
    relative_weights,
    row_weights,
    step_edges,
    step_grid,
)
from .tables import Classes, Column, Domain, Located, PresenceBackground
from .thin_parts import thin_parts
from .times import SECONDS_IN, TimeAxis, Times, is_zone
from .weights import box_weights, grid_means, is_inside, parts_of, plain_weights
from .window import Window
from .zones import INSIDE, REGION, Districts, Zones
