"""From a scenario file to a checked Scenario, with the defaults that suit it."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from poisson_bart.base import InputError, PoissonBartError
from poisson_bart.baselines.lgcp import MAX_LGCP_GRID
from poisson_bart.baselines.stan import stan_engine
from poisson_bart.domain import check_resolution, find_type
from poisson_bart.options.outputs import NEED_TYPES
from poisson_bart.options.settings import Settings
from poisson_bart.readers import rounding_for
from .document import Document, read_document
from .options import own_options
from .scenario import BaselineSpec, FitSpec, Measures, Scenario, Thinning
from .source_keys import (
    as_list,
    dimension_of,
    files_of,
    find_files,
    names_column,
    on_lines,
    previewed,
    read_source,
    stands_alone,
)
from .validation import validate

MAX_QUADRATS = 100_000

_KERNEL = {"bandwidth": "lcv", "edge": "uniform", "search": "refined"}
_BASELINE_DEFAULTS: dict[str, dict[str, Any]] = {
    "haar_fisz": {"bins": 256},
    "kernel": _KERNEL,
    "adaptive": _KERNEL,
    "lgcp": {"bins": 20},
    "linear": {},
}
_SUITED = {1: ["haar_fisz", "kernel"], 2: ["kernel", "adaptive", "lgcp"]}


def load_scenario(path: Path, catalogue: str = "") -> Scenario:
    """Read a scenario file; a fault raises InputError with the file, the line and the key."""
    document = read_document(path)
    validate(document, "scenario")
    values = document.values
    source = read_source(document, catalogue)
    dimension = dimension_of(source)
    if len(values.get("labels", range(dimension))) != dimension:
        raise document.error(("labels",), f"must list {dimension}, one for each axis")
    baselines, notes = _baselines(document, source)
    name = values.get("name") or _name_from(document, path.stem)
    fits = _fits(document, source)
    if "events" in source and any(fit.settings.get("prior") == "paper" for fit in fits):
        source["rounding"] = rounding_for("paper", source.get("rounding"))
    return Scenario(
        name=name,
        title=values.get("title", name),
        source=source,
        fits=fits,
        baselines=baselines,
        measures=_measures(document, dimension),
        labels=tuple(values.get("labels", ())),
        notes=notes,
        outputs=_outputs(document, source),
        **{
            key: values[key]
            for key in ("description", "credit", "stand_in", "unit", "usgs")
            if key in values
        },
    )


def _name_from(document: Document, stem: str) -> str:
    letters = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9-]+", "_", letters).strip("_-")[:60]
    if not name:
        raise document.error((), "the file's name has no Latin letters; add the key 'name'")
    return name


def _combinations(entry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for chosen in itertools.product(*map(as_list, entry.values())):
        yield dict(zip(entry, chosen, strict=True))


def _fits(document: Document, source: dict[str, Any]) -> tuple[FitSpec, ...]:
    usual = ["diagnostics", "thinning"] if "events" in source else ["diagnostics"]
    fits: dict[str, FitSpec] = {}
    for index, entry in enumerate(document.values.get("fits", [{}])):
        place = ("fits", index) if entry else ("bart",)
        extras = dict.fromkeys(entry.get("extras", usual), True)
        for own in _combinations({key: entry[key] for key in entry if key != "extras"}):
            settings = {**document.values.get("bart", {}), **own}
            with document.blame(*place):
                Settings(**settings).resolved(dimension_of(source))
            words = ["bart"]
            words += [f"m{settings['trees']}"] if "trees" in settings else []
            words += [f"i{settings['iterations']}"] if "iterations" in settings else []
            words += [f"{own[key]}_{key}".lower() for key in own_options(own)]
            key = "_".join(words)
            if key in fits:
                raise document.error(place, f"the fit {key} is repeated")
            fits[key] = FitSpec(key, settings, **extras)
    return tuple(fits.values())


def _outputs(document: Document, source: dict[str, Any]) -> dict[str, Any]:
    outputs = dict(document.values.get("outputs", {}))
    for key in NEED_TYPES:
        if key in outputs and "types" not in source:
            raise document.error(("outputs", key), "is about types of event, so it needs 'types'")
    if "extent" in outputs and "covariates" not in outputs:
        raise document.error(("outputs", "extent"), "is that of other 'covariates'; give them")
    for key in outputs.keys() & {"forecast_exposure", "forecast_covariates"}:
        if "forecast" not in outputs:
            raise document.error(("outputs", key), "is for a forecast, so it needs 'forecast'")
    for key in outputs.keys() & {"districts", "forecast_exposure", "forecast_covariates"}:
        is_attribute = key == "forecast_exposure" and on_lines(source)
        if not (is_attribute and names_column(outputs[key], Path(document.origin).parent)):
            outputs[key] = find_files(document, ("outputs", key), outputs[key])
    if "against" in outputs and Path(source["events"]).is_file() and not stands_alone(source):
        with document.blame("outputs", "against"):
            find_type(previewed(source)[1], outputs["against"])
    if "resolution" in outputs:
        with document.blame("outputs", "resolution"):
            check_resolution(outputs["resolution"], dimension_of(source))
    if "covariates" in outputs:
        place = ("outputs", "covariates")
        if not source.keys() & {"covariates", "background"}:
            raise document.error(place, "these replace fitted ones, so it needs 'covariates'")
        outputs["covariates"] = find_files(document, place, outputs["covariates"])
    return outputs


def _baselines(
    document: Document, source: dict[str, Any]
) -> tuple[tuple[BaselineSpec, ...], tuple[str, ...]]:
    """The baselines, and why the LGCP is left out if that is known before Stan is compiled."""
    suited = _SUITED.get(dimension_of(source), ["kernel", "linear"])
    specs: dict[str, BaselineSpec] = {}
    for index, entry in enumerate(document.values.get("baselines", suited)):
        given = {"method": entry} if isinstance(entry, str) else entry
        method = given["method"]
        defaults = {"method": method, **_BASELINE_DEFAULTS[method]}
        for key in given:
            if key not in defaults:
                raise document.error(("baselines", index, key), f"has no meaning for {method}")
        for options in _combinations({**defaults, **given}):
            with document.blame("baselines", index, "bins"):
                _check_bins(method, options.get("bins", 0))
            words = [str(value) for name, value in options.items() if name != "search"]
            key = "_".join(words + ["axes"] * (options.get("search") == "axes"))
            if key in specs:
                raise document.error(("baselines", index), f"the baseline {key} is repeated")
            specs[key] = BaselineSpec(key, **options)
    others = tuple(spec for spec in specs.values() if spec.method != "lgcp")
    if len(others) < len(specs) and (reason := _why_no_lgcp(document, source)):
        return others, (f"The log-Gaussian Cox process is left out: {reason}",)
    return tuple(specs.values()), ()


def _check_bins(method: str, bins: int) -> None:
    if method == "haar_fisz" and bins & (bins - 1):
        raise InputError(f"must be a power of two, not {bins}")
    if method == "lgcp" and not 2 <= bins <= MAX_LGCP_GRID:
        raise InputError(f"must be from 2 to {MAX_LGCP_GRID}, not {bins}")


def _why_no_lgcp(document: Document, source: dict[str, Any]) -> str | None:
    if dimension_of(source) != 2:
        return "it is made for two dimensions."
    if "covariates" in source or "area_unit" in source:
        return "it takes neither covariates nor true areas."
    if len(files_of(source)) > 1:
        return "it cannot honour a region or an exposure."
    if "baselines" not in document.values:
        try:
            stan_engine()
        except PoissonBartError as error:
            return str(error)
    return None


def _measures(document: Document, dimension: int) -> Measures:
    def checked(totals: Any, *place: str) -> list[int]:
        for total in as_list(totals):
            if total > MAX_QUADRATS:
                raise document.error(place, f"must be at most {MAX_QUADRATS}, not {total}")
            side = round(total ** (1 / dimension))
            if side**dimension != total:
                raise document.error(
                    place,
                    f"{total} equal boxes do not fill {dimension} dimensions with as many on "
                    f"each axis; {side**dimension} do",
                )
        return as_list(totals)

    values = document.values
    side = 10 if dimension <= 2 else 2 if dimension <= 10 else 1
    quadrats = checked(values.get("quadrats", side**dimension), "quadrats")
    thinning = {"splits": 3, "keep": 0.8, "quadrats": quadrats, **values.get("thinning", {})}
    thinning["quadrats"] = checked(thinning["quadrats"], "thinning", "quadrats")
    return Measures(quadrats, values.get("lpo_parts", 10), Thinning(**thinning))
