"""The options that settle what a file leaves ambiguous, as the readers use them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import is_zone
from poisson_bart.options.data import Ambiguities
from .messages import about, name_key, named, option, quoted
from .projections import read_crs


@dataclass(frozen=True)
class Reading(Ambiguities):
    """None leaves it to the evidence in the table. `crs` becomes what `read_crs` gives."""

    time_unit: str | None = None
    first_year: int = 1900  # from which a workbook counts its days
    is_local: bool = False  # The user says that the coordinates are on no map.
    # These two are shared by every copy, and fill as the inputs are read.
    used_layers: set[str] = field(default_factory=set)
    roles: dict[str, Any] = field(default_factory=dict)  # the column of "counts" and so on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.timezone is not None and not is_zone(self.timezone):
            raise InputError(f"timezone must be like Europe/London, not {self.timezone!r}")
        vars(self)["is_local"] |= isinstance(self.crs, str) and self.crs.lower() == "local"
        with about(option("crs")):
            vars(self)["crs"] = None if self.is_local else read_crs(self.crs)

    def check_layers(self) -> None:
        """Once all is read, every layer that was named must have been used."""
        for name in column_names(self.layer):
            if name_key(name) not in map(name_key, self.used_layers):
                raise InputError(
                    f"{option('layer')} names {quoted(name)}, but no file has such a layer with "
                    f"the shapes needed; those read are {named(sorted(self.used_layers)) or 'none'}"
                )


def column_names(columns: str | Sequence[Any] | None) -> list[str]:
    """Names from a list, or from text with commas between them."""
    if columns is None:
        return []
    items = columns.split(",") if isinstance(columns, str) else columns
    names = [str(item).strip() for item in items] if np.iterable(items) else []
    if not names or not all(names):
        raise InputError(f"columns must be a list of names, not {columns!r}")
    return names
