"""Libraries that only some uses need."""

import importlib
from typing import Any

from poisson_bart.base.errors import InputError


def geo_library(name: str) -> Any:
    """A module of the `geo` extra, or an error that says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"this needs {name.partition('.')[0]}: pip install 'poisson-bart[geo]'"
        ) from None
