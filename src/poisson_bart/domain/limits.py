"""The sizes of input past which we refuse at once; docs/your-data.md states them."""

from poisson_bart.base import LimitError
from poisson_bart.options.outputs import Outputs

MAX_EVENTS = 10_000_000
MAX_COUNTED_EVENTS = 10**12
MAX_TYPES = 20
MAX_DIMENSIONS = 50
MAX_FILE_BYTES = 1_000_000_000
MAX_ARCHIVE_MEMBERS = 10_000
MAX_VERTICES = 2_000_000
MAX_EDGES = 4_000_000
MAX_WEIGHT_AXES = 3
MAX_WEIGHT_CELLS = 30_000_000
MAX_RASTER_PIXELS = 30_000_000
MAX_BANDS = 200
MAX_COVARIATES = 100
MAX_COVARIATE_PIXELS = 250_000_000
MAX_COVARIATE_AXES = 3
MAX_CLASSES = 100
MAX_CYCLE_STEPS = 2_000_000
MAX_OUTPUT_POINTS = 2_000_000
MAX_DRAW_VALUES = 250_000_000
MAX_PATTERNS = 100_000
MAX_PERIODS = 100_000
MAX_FORECAST_LENGTHS = 3  # of the past
# A grid of estimates keeps further axes at their middle.
MOST_VARIED_AXES = 8


def check_limit(size: float, limit: int, what: str, advice: str) -> None:
    """Raise LimitError if there are more than `limit` of `what`."""
    if size > limit:
        raise LimitError(f"{size:,.0f} {what} are more than the limit of {limit:,}; {advice}")


def check_rows(count: int) -> None:
    """Raise LimitError if a table, in whatever format, has too many rows."""
    check_limit(count, MAX_EVENTS, "rows", "use a part of the data")


def check_resolution(resolution: int, dimension: int) -> None:
    """Refuse a grid that would be too large."""
    size = min(Outputs.check("resolution", resolution), 10**9) ** min(dimension, MOST_VARIED_AXES)
    check_limit(size, MAX_OUTPUT_POINTS, "grid points", "lower the resolution")
