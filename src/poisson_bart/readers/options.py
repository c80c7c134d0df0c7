"""The options that settle what a file leaves ambiguous, as the readers use them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import is_zone
from poisson_bart.options.data import Ambiguities
from .geo.projections import read_crs
from .wording import about, option


@dataclass(frozen=True)
class Reading(Ambiguities):
    """None leaves it to the evidence in the table. `crs` becomes what `read_crs` gives."""

    time_unit: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.timezone is not None and not is_zone(self.timezone):
            raise InputError(
                f"timezone must be a name such as UTC or Europe/London, not {self.timezone!r}"
            )
        with about(option("crs")):
            object.__setattr__(self, "crs", read_crs(self.crs))

    @property
    def layers(self) -> tuple[str, ...]:
        return tuple(column_names(self.layer))


def column_names(columns: str | Sequence[Any] | None) -> list[str]:
    """Names from a list, or from text with commas between them."""
    if columns is None:
        return []
    items = columns.split(",") if isinstance(columns, str) else columns
    names = [str(item).strip() for item in items] if np.iterable(items) else []
    if not names or not all(names):
        raise InputError(f"columns must be a list of names, not {columns!r}")
    return names
