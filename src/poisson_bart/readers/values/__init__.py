"""From cells to numbers, date-times, points and classes."""
# ruff: noqa: F403

from .calendar import *
from .classes import *
from .coordinates import *
from .forms import *
from .numbers import *
from .point_text import *
