"""From cells to numbers, date-times, points and classes."""
# ruff: noqa: F401

from .classes import (
    NO_ANIMAL,
    answer,
    check_classes,
    chosen_names,
    doubt_spellings,
    label,
    label_codes,
    read_presence,
    recoded,
)
from .coordinates import (
    Coordinates,
    dated_columns,
    holds_dates,
    holds_words,
    read_coordinates,
    read_numbers,
)
from .forms import is_date
from .lattice import find_lattice, find_step
from .numbers import blank_marks, cell_text, is_number, marks_in, tidy
from .periods import DAYS_IN, MONTHS_IN, Steps, local_clocks, on_months, periods
from .point_text import parse_points, point_form
from .zones import DAY, from_local
