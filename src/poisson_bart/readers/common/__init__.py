"""Words, options, tables of cells and projections, which all the readers use."""
# ruff: noqa: F401

from .hints import is_label_name, suggests
from .messages import (
    about,
    counted,
    doubt,
    gathered,
    listed,
    name_key,
    named,
    note,
    option,
    percent,
    quoted,
    span,
)
from .options import Reading, column_names
from .projections import (
    STATE_IT,
    could_be_degrees,
    crs_name,
    definition,
    differ,
    ground_of,
    read_crs,
    seem_degrees,
    transform,
    unit_of,
)
from .table import Joined, Table, find_columns, has_names, wanted_columns
