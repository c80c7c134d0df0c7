"""The factors, fields and covariates of a fit as JSON and plain arrays, for the saved file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base.archive import CheckedArchive, Expected, up_to
from poisson_bart.domain.cells import rounding_slack
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.window import Window
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.posterior.fields import Fields
from poisson_bart.posterior.forests import Forests
from poisson_bart.sampler.factors import Factor
from poisson_bart.sampler.field.lattice import MOST_LEVELS, Lattice
from poisson_bart.sampler.field.state import layers_for
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.features import COVARIATE, PLACE, TYPE, Feature
from poisson_bart.sampler.trees import LEAF

ANY_LENGTH = up_to(2**31, 1)
PIXEL_TYPES = {name: name for name in ("float32", "float64", "int8", "int16", "int32")}


def factors_to_record(posterior: FactoredPosterior) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header's keys and the arrays. States of the fields that no draw uses are left out."""
    meta: dict[str, Any] = {"factors": [], "covariates": [], "shown": list(posterior.shown)}
    arrays: dict[str, Any] = {"level": posterior.level}
    for number, factor in enumerate(posterior.factors):
        lattice = factor.lattice
        meta["factors"].append(
            {
                "axes": factor.axes,
                "origin": lattice.origin.tolist(),
                "width": lattice.width.tolist(),
                "levels": [len(keys) for keys in lattice.split],
                "trees": factor.trees,
                "covariates": list(factor.covariates),
                "features": list(map(feature_to_record, factor.features)),
            }
        )
        arrays[f"split_{number}"] = np.concatenate(lattice.split)
        arrays[f"pinned_{number}"] = factor.pinned
    for number, fields in enumerate(posterior.fields):
        used, state = np.unique(fields.state, return_inverse=True)
        arrays["field_state"] = state.reshape(fields.state.shape).astype(np.int64)
        arrays[f"field_{number}"] = fields.multiples[..., used]
        arrays[f"field_step_{number}"] = fields.step[used]
        arrays[f"field_shape_{number}"] = fields.shape[used]
        arrays[f"field_height_{number}"] = fields.height[used]
    for number, covariate in enumerate(posterior.covariates):
        own, tables = covariate.to_record()
        meta["covariates"].append({**own, "dtype": covariate.values.dtype.name})
        arrays |= {f"covariate_{number}_{name}": table for name, table in tables.items()}
    return meta, arrays


def feature_to_record(feature: Feature) -> dict[str, Any]:
    ranks = None if feature.ranks is None else feature.ranks.tolist()
    return {**vars(feature), "cuts": feature.cuts.tolist(), "ranks": ranks}


def feature_from_record(meta: Mapping[str, Any]) -> Feature:
    cuts, direction = np.array(meta["cuts"], np.float64).ravel(), map(float, meta["direction"])
    ranks = None if meta["ranks"] is None else np.array(meta["ranks"], np.int64)
    return Feature(meta["kind"], meta["name"], cuts, ranks, tuple(direction))


def expected_of_factors(
    header: Mapping[str, Any], archive: CheckedArchive, draws: tuple[int, int]
) -> dict[str, Expected]:
    """The arrays that those keys promise, with so many chains and draws."""
    types = max(len(header["events"]["type_names"]), 1)
    expected = {"level": Expected(np.float64, (types, *draws))}
    for number, factor in enumerate(header["factors"]):
        coefficients = sum(factor["levels"])
        expected[f"split_{number}"] = Expected(np.int64, (coefficients,))
        pixels = (up_to(2**14), len(factor["axes"]), 2)
        expected[f"pinned_{number}"] = Expected(np.float64, pixels)
        if header["settings"]["smooth"]:
            step = Expected(np.float64, (up_to(draws[0] * draws[1], 1),))
            (states,), layers = archive.shape("field_step_0", step), layers_for(types)
            expected["field_state"] = Expected(np.int64, draws)
            expected[f"field_{number}"] = Expected(np.int16, (layers, coefficients, states))
            expected[f"field_step_{number}"] = Expected(np.float64, (states,))
            expected[f"field_shape_{number}"] = Expected(np.float64, (states, min(layers, 2), 3))
            expected[f"field_height_{number}"] = Expected(np.float64, (states,))
    for number, covariate in enumerate(header["covariates"]):
        values = Expected(PIXEL_TYPES[covariate["dtype"]], (ANY_LENGTH,) * len(covariate["axes"]))
        expected[name := f"covariate_{number}_values"] = values
        for axis, length in zip(covariate["axes"], archive.shape(name, values), strict=True):
            expected[f"covariate_{number}_edges_{axis}"] = Expected(np.float64, (length + 1,))
    return expected


def factors_from_record(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """What a factored posterior adds to a plain one; ValueError if the parts do not agree."""
    covariates = tuple(
        Covariate.from_record(
            meta, {k.removeprefix(f"covariate_{n}_"): v for k, v in arrays.items()}
        )
        for n, meta in enumerate(header["covariates"])
    )
    factors = tuple(
        _factor(meta, arrays[f"split_{n}"], arrays[f"pinned_{n}"])
        for n, meta in enumerate(header["factors"])
    )
    fields = tuple(
        Fields(
            arrays[f"field_{n}"],
            arrays[f"field_step_{n}"],
            arrays[f"field_shape_{n}"],
            arrays[f"field_height_{n}"],
            arrays["field_state"],
        )
        for n in range(len(factors) if header["settings"]["smooth"] else 0)
    )
    level, shown = arrays["level"], tuple(header["shown"])
    by_name = {one.name: one for one in covariates}
    read = [(factor, by_name[name]) for factor in factors for name in factor.covariates]
    if not (
        (np.isfinite(level) & (level >= 0)).all()
        and 0 < len(shown) == len(set(shown) & set(range(len(level))))
        and all(type(kind) is int for kind in shown)
        and sorted(one.name for _, one in read) == sorted(one.name for one in covariates)
        and all(set(one.axes) <= set(factor.axes) for factor, one in read)
        and all(np.isfinite(np.r_[one.step, one.shape.ravel(), one.height]).all() for one in fields)
        and all(0 <= one.state.min() <= one.state.max() < len(one.step) for one in fields)
    ):
        raise ValueError("the factors contradict each other")
    return {
        "factors": factors,
        "fields": fields,
        "level": level,
        "covariates": covariates,
        "shown": shown,
    }


def check_factors(
    factors: tuple[Factor, ...], forests: Forests, window: Window, settings: Settings
) -> None:
    """ValueError unless the factors cover the window, and each tree splits its own features."""
    axes, trees = [factor.axes for factor in factors], [factor.trees for factor in factors]
    every = list(range(window.dimension))
    if axes[-1] == every:
        outer = sorted(axis for own in axes[:-1] for axis in own)
        sound = outer in ([], every) and sum(trees) == settings.trees
    else:
        sound = axes == [[axis] for axis in every] and not any(trees)
    first = 0
    for number, factor in enumerate(factors if sound else ()):
        lattice, (low, high) = factor.lattice, window.bounds[factor.axes].T
        margin = 1e-6 * (high - low) + rounding_slack(low, high)
        sound &= bool((lattice.origin <= low + margin).all())
        sound &= bool((lattice.origin + lattice.width >= high - margin).all())
        sound &= factor.trees > 0 if factor.features else factor.trees == 0
        own = slice(sum(trees[:number]), sum(trees[: number + 1]))
        nodes = replace(forests, start=forests.start[..., own], size=forests.size[..., own]).nodes()
        dims, end = forests.dim[nodes], first + len(factor.features)
        sound &= bool(((dims == LEAF) | (dims >= first) & (dims < end)).all())
        first = end
    if not sound:
        raise ValueError("the factors do not suit the window or the trees")


def _factor(meta: Mapping[str, Any], keys: Any, pinned: Any) -> Factor:
    axes, split = tuple(meta["axes"]), tuple(np.split(keys, np.cumsum(meta["levels"])[:-1]))
    origin, width = np.array([meta["origin"], meta["width"]], np.float64).reshape(2, len(axes))
    lattice = Lattice(axes, origin, width, split)
    features = tuple(map(feature_from_record, meta["features"]))
    if not (
        all(type(axis) is int for axis in axes)
        and len(split) <= MOST_LEVELS[len(axes)]
        and all(len(level) and (np.diff(level) > 0).all() for level in split)
        and np.isfinite([origin, width]).all()
        and (width > 0).all()
        and np.isfinite(pinned).all()
        and (np.diff(pinned) > 0).all()
        and lattice.is_whole
        and all(is_sound(one, len(axes), meta["covariates"]) for one in features)
    ):
        raise ValueError("a factor is not sound")
    return Factor(lattice, features, int(meta["trees"]), tuple(meta["covariates"]), pinned)


def is_sound(feature: Feature, axes: int, covariates: list[str]) -> bool:
    known = {
        PLACE: len(feature.direction) == axes and bool(np.isfinite(feature.direction).all()),
        COVARIATE: feature.name in covariates,
        TYPE: True,
    }
    in_order = feature.ranks is None or sorted(feature.ranks) == list(range(feature.bins))
    rising = np.isfinite(feature.cuts).all() and (np.diff(feature.cuts) > 0).all()
    return known[feature.kind] and in_order and bool(rising)
