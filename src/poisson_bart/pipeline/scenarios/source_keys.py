"""The keys of a scenario file that say where its events come from."""

import json
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from poisson_bart.base import InputError
from poisson_bart.domain.names import names_east
from poisson_bart.options.fit import WITH_RASTERS
from poisson_bart.readers import (
    column_names,
    exposure_column,
    is_drawn,
    is_on_lines,
    part_dimensions,
    preview,
    split_window,
)
from .document import Document
from .options import DATA_OPTIONS, FILE_OPTIONS, with_files
from .truth import make_function, make_window

_KINDS = ("intensity", "steps", "events", "usgs")
_SIMULATED = ("intensity", "steps", "bound")
_SHARED = ("window", "replicates")
_WITH_BACKGROUND = (
    *("name", "title", "description", "credit", "events", "bart", "outputs"),
    *(name for name, one in DATA_OPTIONS.items() if not one.needs_window),
)
_OBSERVED = ("events", "margin", *(name for name in DATA_OPTIONS if name not in _SHARED))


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
    for key in (*foreign, *["outputs"] * simulated):
        if key in values:
            raise document.error((key,), f"has no meaning beside '{kinds[0]}'")
    needed = {"events": "events", "usgs": "columns"}.get(kinds[0], "window")
    if "background" in values:
        _check_background(document)
    elif needed not in values:
        raise document.error((), f"the key '{needed}' is missing")
    source = {key: values[key] for key in (*own, *_SHARED) if key in values}
    if simulated:
        return _check_simulated(document, source, kinds[0])
    source = {"events": catalogue, **_check_observed(document, source)}
    if "background" not in source and stands_alone(source):
        for key in sorted(values.keys() - {*_WITH_BACKGROUND, *DATA_OPTIONS}):
            raise document.error((key,), "has no meaning beside districts or lines")
    return source


def stands_alone(source: dict[str, Any]) -> bool:
    """Whether its fit has no baselines, which need events at places in a window."""
    if "background" in source or on_lines(source):
        return True
    has_counts = "counts" in source and Path(source.get("events", "")).is_file()
    with suppress(InputError):  # The check of its axes, or else the job that reads it, names it.
        return has_counts and previewed(source)[0] == 0
    return False


def on_lines(source: dict[str, Any]) -> bool:
    files = [
        it for it in as_list(source.get("window")) if isinstance(it, str) and Path(it).is_file()
    ]
    own = {key: source.get(key) for key in ("window", "layer", "covariates")}
    return bool(files) and _on_lines(json.dumps(own), Path(files[0]).stat().st_mtime_ns)


@cache
def _on_lines(text: str, _changed: int) -> bool:
    with suppress(InputError):
        return is_on_lines(**json.loads(text))
    return False


def dimension_of(source: dict[str, Any]) -> int:
    if stands_alone(source):
        return 1
    if "events" not in source:
        return len(source["window"])
    columns, file = source.get("columns", ()), Path(source["events"])
    if columns and (any(map(names_east, columns)) or not file.is_file()):
        return len(columns)
    try:
        return previewed(source)[0]
    except InputError:
        if "columns" in source:  # The job that reads the events will name the fault.
            return len(source["columns"])
        raise


def previewed(source: dict[str, Any]) -> tuple[int, tuple[str, ...]]:
    """The number of axes and the types in a source's file of events."""
    return _previewed(json.dumps(source), Path(source["events"]).stat().st_mtime_ns)


@cache
def _previewed(text: str, _changed: int) -> tuple[int, tuple[str, ...]]:
    """Once for each state of the file."""
    return preview(**json.loads(text))


def files_of(source: dict[str, Any]) -> list[str]:
    """The data files that a source reads."""
    named: list[str] = []
    for key in _file_keys(source):
        with_files(source.get(key), named.append)
    files = []
    for text in named:
        path = Path(text if text == source.get("events") else _file_in(text, Path())[1])
        if path.is_dir():
            files += sorted(filter(Path.is_file, path.iterdir()))
        elif path.suffix.lower() in (".shp", ".grd"):  # Its other parts lie beside it.
            files += sorted(file for file in path.parent.iterdir() if file.stem == path.stem)
        else:
            beside = (Path(f"{path}{end}") for end in (".aux.xml", ".msk"))  # a legend, a mask
            files += [path, *filter(Path.is_file, beside)]
    return list(map(str, files))


def _file_keys(source: dict[str, Any], folder: Path = Path()) -> list[str]:
    """An exposure may name a column of the counts or of the lines, and a background be drawn."""
    has_columns = "counts" in source or on_lines(source)
    no_files = {
        "exposure": has_columns and names_column(source.get("exposure"), folder),
        "forecast_exposure": names_column(source.get("forecast_exposure"), folder),
        "background": is_drawn(source.get("background")),
    }
    return [key for key in FILE_OPTIONS if key in source and not no_files.get(key)]


def names_column(exposure: Any, folder: Path = Path()) -> bool:
    return bool((name := exposure_column(exposure)) and not (folder / name).exists())


def _file_in(text: str, folder: Path) -> tuple[str, str]:
    """The two parts of NAME=FILE, the first with its sign; it is empty if all is a file's name."""
    name, sign, file = text.partition("=")
    return (name + sign, file) if sign and not (folder / text).exists() else ("", text)


def _check_background(document: Document) -> None:
    for key in document.values:
        if key not in (
            *_WITH_BACKGROUND,
            *(WITH_RASTERS if "covariates" in document.values else ()),
        ):
            raise document.error((key,), "has no meaning beside 'background'")


def _check_simulated(document: Document, source: dict[str, Any], kind: str) -> dict[str, Any]:
    with document.blame("window"):
        source["window"] = make_window(source).bounds.tolist()
    if kind == "steps":
        source["steps"] = as_list(source["steps"])
    with document.blame(kind):
        make_function(source)
    return source


def find_files(document: Document, place: tuple[str, ...], value: Any) -> Any:
    """A file option's value, with its files found from the scenario's folder."""
    folder, key = Path(document.origin).parent, place[-1].removeprefix("forecast_")

    def find(text: str) -> str:
        name, file = _file_in(text, folder) if key in ("covariates", "exposure") else ("", text)
        path = folder / Path(file).expanduser()
        if not (path.is_file() or (key == "covariates" and path.is_dir())):
            raise document.error(place, f"there is no file {path}")
        return name + plain_path(path)

    return with_files(value, find)


def _check_observed(document: Document, source: dict[str, Any]) -> dict[str, Any]:
    folder = Path(document.origin).parent
    if "columns" in source:
        with document.blame("columns"):
            source["columns"] = column_names(source["columns"])
    if "window" in source:
        if "margin" in source:
            raise document.error(("margin",), "cannot stand beside 'window'; give one of them")
        with document.blame("window"):
            source["window"] = _window_parts(source["window"], folder)
    for key in FILE_OPTIONS:  # The window comes before the exposure, which may be its attribute.
        if key in _file_keys(source, folder):
            source[key] = find_files(document, (key,), source[key])
    with document.blame("events"):
        found = dimension_of({"events": "", **source})
    axes = part_dimensions(split_window(source.get("window")))
    if axes not in (None, found) and not stands_alone(source):
        named = "'columns' names" if "columns" in source else "the events have"
        raise document.error(("window",), f"it has {axes} axes, but {named} {found}")
    return source


def _window_parts(window: Any, folder: Path) -> list[Any]:
    """Each part is a region's file, a [low, high], or None for the events' own range."""
    if isinstance(window, str) and (folder / window).is_file():
        return [window]
    parts = [list(part) if isinstance(part, tuple) else part for part in split_window(window)]
    for part in parts:
        if part is None or isinstance(part, str):
            continue
        kinds = set(map(type, part))
        if not isinstance(part, list) or not kinds <= {int, float, str}:
            raise InputError(f"a range must be [low, high], not {part!r:.60}")
        if str not in kinds and part[0] >= part[1]:
            raise InputError(f"the range {part} is empty or reversed")
    return parts
