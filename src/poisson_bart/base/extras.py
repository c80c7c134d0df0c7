"""Libraries that only some uses need."""

import importlib
from typing import Any

from .errors import InputError


class _Deferred:
    """A library that is imported at its first use, so that a small fit starts quickly."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)


pd, shapely = _Deferred("pandas"), _Deferred("shapely")


def geo_library(name: str) -> Any:
    """A module of the `geo` extra, or an error that says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"this needs {name.partition('.')[0]}: pip install 'poisson-bart[geo]'"
        ) from None
