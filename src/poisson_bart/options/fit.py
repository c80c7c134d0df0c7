"""All that `fit` takes."""

from dataclasses import MISSING, dataclass
from typing import Any

from poisson_bart.base import InputError, check_whole
from .data import DataOptions
from .declaring import Options, option
from .settings import Settings

# A fit against a background takes these too, if its rows are places on rasters.
WITH_RASTERS = ("covariates", "window", "crs", "layer")


@dataclass(frozen=True)
class _Points(Options):
    points: Any = option(MISSING, "an (n, d) array, a data frame or a file", positional=True)


@dataclass(frozen=True)
class FitOptions(Settings, DataOptions, _Points):
    """The run."""

    jobs: int | None = option(
        None, "chains run at once (default: all usable cores); never changes the fit", int, least=1
    )
    progress: bool = option(True, "show notes and progress on standard error")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.trees is not None and not (self.has_field or self.linear):
            check_whole("trees", self.trees, least=1)
        allowed = WITH_RASTERS if self.covariates is not None else ()
        for name, value in self.given().items() if self.background is not None else ():
            is_idle = name in allowed or (name == "replicates" and value == 1)
            if self.declared()[name].needs_window and not is_idle:
                more = ", unless it is read from covariates" * (name in WITH_RASTERS)
                raise InputError(f"{name} does not go with background{more}")
