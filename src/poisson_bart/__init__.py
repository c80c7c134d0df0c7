"""Bayesian estimation of Poisson process intensities with a product of trees.

The names in `__all__` are the whole public interface; docs/api.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .base import InputError, LimitError, OutputError, PoissonBartError, PoissonBartWarning

if TYPE_CHECKING:
    from poisson_bart.api.fitting import fit
    from poisson_bart.api.result import Fit, load

__all__ = ["InputError", "LimitError", "OutputError", "PoissonBartError", "PoissonBartWarning"]
__all__ += ["Fit", "fit", "load"]

# Imported on first use, so that one stage, or --help, does not pay for numba.
_HOMES = {"fit": "fitting", "Fit": "result", "load": "result"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("poisson-bart")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.api.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
