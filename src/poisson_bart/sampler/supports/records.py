"""Tilings and their covariates as JSON and plain arrays, for the saved file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from poisson_bart.base import ANY_LENGTH, CheckedArchive, Expected, Record, require
from poisson_bart.domain import Covariate, Covariates, Window, rounding_slack
from .features import Feature
from .lattice import MOST_DEPTHS, Lattice
from .tiling import Tiling

PIXEL_TYPES = ("float32", "float64", "int8", "int16", "int32")


def tilings_to_record(tilings: Sequence[Tiling], covariates: Covariates) -> Record:
    meta: dict[str, Any] = {"factors": [], "covariates": []}
    arrays: dict[str, Any] = {}
    for number, tiling in enumerate(tilings):
        lattice = tiling.lattice
        meta["factors"].append(
            {
                "axes": tiling.axes,
                "origin": lattice.origin.tolist(),
                "width": lattice.width.tolist(),
                "levels": [len(keys) for keys in lattice.split],
                "trees": tiling.trees,
                "covariates": list(tiling.covariates),
                "features": [one.to_record() for one in tiling.features],
            }
        )
        arrays[f"split_{number}"] = np.concatenate(lattice.split)
    for number, covariate in enumerate(covariates):
        own, tables = covariate.to_record()
        meta["covariates"].append({**own, "dtype": covariate.values.dtype.name})
        arrays |= {f"covariate_{number}_{name}": table for name, table in tables.items()}
    return meta, arrays


def load_tilings(
    header: Mapping[str, Any], archive: CheckedArchive, window: Window
) -> tuple[tuple[Tiling, ...], tuple[Covariate, ...]]:
    """ValueError unless each covers the window, and each covariate belongs to one of them."""
    covariates = tuple(_covariate(*each, archive) for each in enumerate(header["covariates"]))
    tilings = tuple(_tiling(*each, archive, window) for each in enumerate(header["factors"]))
    axes_of = {name: one.axes for one in tilings for name in one.covariates}
    read = sorted(name for one in tilings for name in one.covariates)
    require(read == sorted(axes_of) == sorted(one.name for one in covariates))
    require([set(one.axes) <= set(axes_of[one.name]) for one in covariates])
    return tilings, covariates


def _covariate(number: int, meta: Mapping[str, Any], archive: CheckedArchive) -> Covariate:
    require(meta["dtype"] in PIXEL_TYPES, isinstance(meta["name"], str))
    prefix = f"covariate_{number}_"
    values = Expected(meta["dtype"], (ANY_LENGTH,) * len(meta["axes"]))
    lengths = zip(meta["axes"], archive.shape(f"{prefix}values", values), strict=True)
    edges = {f"edges_{axis}": Expected(np.float64, (length + 1,)) for axis, length in lengths}
    return Covariate.from_record(meta, archive.take_all({"values": values, **edges}, prefix))


def _tiling(
    number: int, meta: Mapping[str, Any], archive: CheckedArchive, window: Window
) -> Tiling:
    axes, trees, covariates = list(meta["axes"]), meta["trees"], tuple(meta["covariates"])
    keys = archive.take(f"split_{number}", Expected(np.int64, (sum(meta["levels"]),)))
    split = tuple(np.split(keys, np.cumsum(meta["levels"])[:-1]))
    origin, width = np.array([meta["origin"], meta["width"]], np.float64).reshape(2, len(axes))
    features = tuple(Feature.from_record(one, len(axes), covariates) for one in meta["features"])
    lattice, (low, high) = Lattice(tuple(axes), origin, width, split), window.bounds[axes].T
    margin = 1e-6 * (high - low) + rounding_slack(low, high)
    require([type(one) is int for one in (trees, *axes)], trees > 0 if features else trees == 0)
    require(len(split) <= MOST_DEPTHS[len(axes)], *(np.diff(keys) > 0 for keys in split))
    require(np.isfinite([origin, width]), origin <= low + margin, origin + width >= high - margin)
    require(all(map(len, split)) and lattice.is_whole)
    return Tiling(features, trees, axes, lattice, covariates)
