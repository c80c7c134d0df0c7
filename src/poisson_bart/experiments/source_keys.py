"""The keys of a scenario file that say where its events come from."""

import os
from pathlib import Path
from typing import Any

from poisson_bart.experiments.document import Document
from poisson_bart.experiments.truth import make_function, make_window

_KINDS = ("intensity", "steps", "events", "usgs")
_SIMULATED = ("intensity", "steps", "bound")
_OBSERVED = (
    *("events", "columns", "margin", "exposure", "drop"),
    *("date_order", "timezone", "time_unit", "decimal", "sheet"),
)


def as_list(value: Any) -> list[Any]:
    """A key's values, where one may stand for a list of one."""
    return value if isinstance(value, list) else [value]


def plain_path(path: Path) -> str:
    """A path relative to the working folder if it lies inside, so that the folder can move."""
    whole = path.resolve()
    return os.fspath(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole)


def read_source(document: Document, catalogue: str) -> dict[str, Any]:
    """The checked keys, with paths resolved; `catalogue` holds the events of a USGS query."""
    values = document.values
    kinds = [key for key in values if key in _KINDS]
    if not kinds:
        raise document.error((), "give one of the keys 'intensity', 'steps' and 'events'")
    if len(kinds) > 1:
        raise document.error((kinds[1],), f"cannot stand beside '{kinds[0]}'; give one of them")
    simulated = kinds[0] in _SIMULATED
    own, foreign = (_SIMULATED, _OBSERVED) if simulated else (_OBSERVED, _SIMULATED)
    for key in foreign:
        if key in values:
            raise document.error((key,), f"has no meaning beside '{kinds[0]}'")
    needed = "window" if simulated else "columns"
    if needed not in values:
        raise document.error((), f"the key '{needed}' is missing")
    source = {key: values[key] for key in (*own, "window", "replicates") if key in values}
    if simulated:
        return _check_simulated(document, source, kinds[0])
    return {"events": catalogue, **_check_observed(document, source)}


def dimension_of(source: dict[str, Any]) -> int:
    return len(source["columns"] if "events" in source else source["window"])


def files_of(source: dict[str, Any]) -> list[str]:
    """The data files that a source reads."""
    parts = as_list(source.get("window"))
    named = [source.get("events"), source.get("exposure"), *filter(_is_region, parts)]
    return [path for path in named if path]


def _is_region(part: Any) -> bool:
    return isinstance(part, str) and Path(part).suffix[1:2].isalpha()


def _check_simulated(document: Document, source: dict[str, Any], kind: str) -> dict[str, Any]:
    with document.blame("window"):
        source["window"] = make_window(source).bounds.tolist()
    if kind == "steps":
        source["steps"] = as_list(source["steps"])
    with document.blame(kind):
        make_function(source)
    return source


def _check_observed(document: Document, source: dict[str, Any]) -> dict[str, Any]:
    def find(key: str, name: str) -> str:
        path = Path(document.origin).parent / Path(name).expanduser()
        if not path.is_file():
            raise document.error((key,), f"there is no file {path}")
        return plain_path(path)

    if isinstance(source["columns"], str):
        source["columns"] = [name.strip() for name in source["columns"].split(",")]
    for key in ("events", "exposure"):
        if key in source:
            source[key] = find(key, source[key])
    window = source.get("window")
    if window and "margin" in source:
        raise document.error(("margin",), "cannot stand beside 'window'; give one of them")
    if _is_region(window):
        source["window"] = find("window", source["window"])
    elif isinstance(window, list):
        if len(window) == 2 and not any(
            isinstance(part, list) or _is_region(part) or part is None for part in window
        ):
            window = [window]
        source["window"] = [find("window", part) if _is_region(part) else part for part in window]
        _check_ranges(document, source["window"], len(source["columns"]))
    return source


def _check_ranges(document: Document, window: list[Any], columns: int) -> None:
    for part in window:
        if part is None or _is_region(part):
            continue
        if not isinstance(part, list) or [type(end) in (int, float, str) for end in part] != [1, 1]:
            raise document.error(("window",), f"a range must be [low, high], not {part!r:.60}")
        if str not in map(type, part) and part[0] >= part[1]:
            raise document.error(("window",), f"the range {part} is empty or reversed")
    axes = sum(2 if _is_region(part) else 1 for part in window)
    if axes != columns:
        raise document.error(("window",), f"it has {axes} axes, but 'columns' names {columns}")
