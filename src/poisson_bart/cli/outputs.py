"""Writing the command's results, never over earlier ones unasked."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from poisson_bart.api.tables import with_columns
from poisson_bart.base import InputError, OutputError, atomic_path, rehearse
from poisson_bart.domain import Window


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


def write_csv(frames: Iterable[Any], path: Path | None) -> None:
    """Write data frames with the same columns one under another, to a file or standard output."""
    if path is None:
        try:
            _write_frames(frames, getattr(sys.stdout, "buffer", sys.stdout))
        except OSError as error:
            # Or Python would fail again, on flushing what is left at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise OutputError(f"cannot write to standard output: {error.strerror}") from None
        return
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        _write_frames(frames, file)


def _write_frames(frames: Iterable[Any], file: Any) -> None:
    for position, frame in enumerate(frames):
        for name in frame.columns[[kind.kind == "M" for kind in frame.dtypes]]:
            frame[name] = _iso_times(frame[name])
        for name in frame.columns[[kind.kind == "O" for kind in frame.dtypes]]:
            frame[name] = frame[name].map(_as_text, na_action="ignore")
        header = [_as_text(name) for name in frame.columns] if position == 0 else False
        frame.to_csv(file, header=header, index=False, lineterminator="\n", encoding="utf-8")
    file.flush()


def _iso_times(column: Any) -> list[str]:
    """One format for a whole column, since other programs take it from the first row."""
    digits = "microseconds" if column.dropna().dt.microsecond.any() else "seconds"
    texts = [stamp.isoformat(timespec=digits) for stamp in column]
    return ["" if text == "NaT" else text for text in texts]


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
