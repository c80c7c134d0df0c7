"""Tilings and their covariates as JSON and plain arrays, for the saved file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import ANY_LENGTH, CheckedArchive, Expected, Record, require, shapely
from poisson_bart.domain import Covariate, Covariates, Geometry, Window, rounding_slack
from .features import Feature
from .lattice import MOST_DEPTHS, MOST_ROOTS, Lattice
from .terms import Term
from .tiling import Tiling

PIXEL_TYPES = ("float32", "float64", "int8", "int16", "int32")


def tilings_to_record(tilings: Sequence[Tiling], covariates: Covariates) -> Record:
    meta, arrays = covariates_to_record(covariates)
    meta["factors"] = []
    for number, tiling in enumerate(tilings):
        lattice = tiling.lattice
        meta["factors"].append(
            {
                "axes": tiling.axes,
                "origin": lattice.origin.tolist(),
                "width": lattice.width.tolist(),
                "roots": lattice.extent.tolist(),
                "levels": [len(keys) for keys in lattice.split],
                "trees": tiling.trees,
                "covariates": list(tiling.covariates),
                "features": [one.to_record() for one in tiling.features],
                "terms": [one.to_record() for one in tiling.terms],
            }
        )
        arrays[f"split_{number}"] = np.concatenate(lattice.split)
    return meta, arrays


def covariates_to_record(covariates: Covariates) -> Record:
    """The attributes of one file share its shapes."""
    geometries = list(dict.fromkeys(one.geometry for one in covariates if one.geometry))
    listed, arrays = [], {f"shapes_{n}": one.to_wkb() for n, one in enumerate(geometries)}
    for number, covariate in enumerate(covariates):
        own, tables = _covariate_to_record(covariate, f"covariate_{number}_")
        shapes = geometries.index(covariate.geometry) if covariate.geometry else None
        listed.append({**own, "shapes": shapes})
        arrays |= tables
    return {"covariates": listed}, arrays


def _covariate_to_record(covariate: Covariate, prefix: str) -> Record:
    meta, tables = covariate.to_record()
    arrays = {prefix + name: table for name, table in tables.items()}
    if covariate.later:
        meta["later"], later = _covariate_to_record(covariate.later, f"{prefix}later_")
        arrays |= later
    return {**meta, "dtype": covariate.values.dtype.name}, arrays


def load_covariates(
    header: Mapping[str, Any], archive: CheckedArchive, window: Window
) -> tuple[Covariate, ...]:
    wkb, listed = Expected(np.uint8, (ANY_LENGTH,)), header["covariates"]
    geometries = {
        n: Geometry.from_wkb(archive.take(f"shapes_{n}", wkb), window.plane, window.ground)
        for n in {one["shapes"] for one in listed} - {None}
    }
    return tuple(
        _covariate(f"covariate_{number}_", one, archive, geometries.get(one["shapes"]), window)
        for number, one in enumerate(listed)
    )


def load_tilings(
    header: Mapping[str, Any], archive: CheckedArchive, window: Window
) -> tuple[tuple[Tiling, ...], tuple[Covariate, ...]]:
    """ValueError unless each covers the window, and each covariate belongs to one of them."""
    covariates = load_covariates(header, archive, window)
    named = {one.name: one for one in covariates}
    tilings = tuple(_tiling(*each, archive, window, named) for each in enumerate(header["factors"]))
    axes_of = {name: one.axes for one in tilings for name in one.covariates}
    read = sorted(name for one in tilings for name in one.covariates)
    require(read == sorted(axes_of) == sorted(one.name for one in covariates))
    require([set(one.axes) <= set(axes_of[one.name]) for one in covariates])
    return tilings, covariates


def _covariate(
    prefix: str,
    meta: Mapping[str, Any],
    archive: CheckedArchive,
    geometry: Geometry | None,
    window: Window,
) -> Covariate:
    require(meta["dtype"] in PIXEL_TYPES, isinstance(meta["name"], str))
    values = Expected(meta["dtype"], (ANY_LENGTH,) * len(meta["axes"]))
    if network := window.network if meta.get("by_edge") else None:
        require(tuple(meta["axes"]) == network.axes)
        values = Expected(meta["dtype"], network.lengths.shape)
    shape = (1, 1) if network else archive.shape(f"{prefix}values", values)
    lengths = zip(meta["axes"], shape, strict=True)
    edges = {f"edges_{axis}": Expected(np.float64, (length + 1,)) for axis, length in lengths}
    if geometry and (shapely.get_dimensions(geometry.shapes) == 2).any():
        edges["by_shape"] = Expected(np.float64, (len(geometry.shapes) + 1,))
    arrays = archive.take_all({"values": values, **edges}, prefix)
    if meta["classes"] and "by_shape" in arrays:
        require(np.isin(np.nan_to_num(arrays["by_shape"]), range(len(meta["classes"]))))
    covariate = Covariate.from_record(meta, arrays, geometry, network)
    if "later" not in meta:
        return covariate
    require(meta["later"]["axes"] == meta["axes"])
    later = _covariate(f"{prefix}later_", meta["later"], archive, None, window)
    return replace(covariate, later=later)


def _tiling(
    number: int,
    meta: Mapping[str, Any],
    archive: CheckedArchive,
    window: Window,
    named: Mapping[str, Covariate],
) -> Tiling:
    axes, trees, covariates = list(meta["axes"]), meta["trees"], tuple(meta["covariates"])
    keys = archive.take(f"split_{number}", Expected(np.int64, (sum(meta["levels"]),)))
    split = tuple(np.split(keys, np.cumsum(meta["levels"])[:-1]))
    origin, width = np.array([meta["origin"], meta["width"]], np.float64).reshape(2, len(axes))
    features = tuple(Feature.from_record(one, len(axes), covariates) for one in meta["features"])
    roots, (low, high) = tuple(meta["roots"]), window.bounds[axes].T
    require(len(roots) == len(axes), [type(one) is int and 0 < one <= MOST_ROOTS for one in roots])
    lattice = Lattice(tuple(axes), origin, width, split, roots)
    margin = 1e-6 * (high - low) + rounding_slack(low, high)
    require([type(one) is int for one in (trees, *axes)], trees > 0 if features else trees == 0)
    require(len(split) <= MOST_DEPTHS[len(axes)], *(np.diff(keys) > 0 for keys in split))
    require(np.isfinite([origin, width]), origin <= low + margin)
    require(origin + width * roots >= high - margin)
    require(all(map(len, split)) and lattice.is_whole)
    terms = tuple(Term.from_record(one, named) for one in meta["terms"])
    require([one.name for one in terms] == [name for name in covariates if named[name].linear])
    return Tiling(features, trees, axes, lattice, covariates, terms=terms)
