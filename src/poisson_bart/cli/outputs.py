"""Writing the command's results, never over earlier ones unasked."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from poisson_bart.api.tables import with_columns
from poisson_bart.base import InputError, OutputError, rehearse
from poisson_bart.domain import Window
from poisson_bart.readers import named_sources


@dataclass(frozen=True)
class Destination:
    """The flags that all commands have."""

    out: str | None = None
    overwrite: bool = False
    quiet: bool = False

    def file(self, inputs: Iterable[Any]) -> Path | None:
        """The one file to write, checked; None for standard output."""
        if self.out is None or self.out == "-":
            return None
        check_targets([Path(self.out)], self.overwrite, inputs)
        return Path(self.out)

    def tell(self, *lines: str) -> None:
        if not self.quiet:
            print(*lines, sep="\n", file=sys.stderr)


def check_targets(targets: Iterable[Path], overwrite: bool, inputs: Iterable[Any] = ()) -> None:
    """Fail now, and not after a long fit, if these files cannot or must not be written."""
    sources = {os.path.realpath(source) for source in inputs if source}
    for target in targets:
        if os.path.realpath(target) in sources:
            raise InputError(f"{target} is an input of this command; choose another --out")
        try:
            if target.exists() and not target.is_file():
                raise InputError(f"{target} is there already and is not a file")
            if os.path.lexists(target) and not overwrite:
                raise InputError(
                    f"{target} is there already; choose another --out, or add --overwrite"
                )
            rehearse(target)
        except OSError as error:
            raise OutputError(f"{target}: cannot write it: {error.strerror or error}") from None


def with_unit(estimates: Any, window: Window) -> Any:
    """Dates do not show whether a rate is per day or per year, so the table must."""
    return with_columns(estimates, {"rate_unit": window.rate_unit} if any(window.times) else {})


def files_in(sources: Any) -> list[Any]:
    """Those of covariates or an exposure, without their names."""
    return [file for _, file in named_sources(sources)]


def is_geotiff(target: Path | None) -> bool:
    return target is not None and target.suffix.lower() in (".tif", ".tiff")
