"""From any input to a table, features or rasters. Nothing here knows of a window."""
# ruff: noqa: F403

from .catalogue import *
from .cf import *
from .contents import *
from .frames import *
from .layout import *
from .sources import *
