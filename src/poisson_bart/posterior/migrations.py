"""Saved fits of earlier formats, brought up to the present one as they are read."""

from typing import Any

import numpy as np

from poisson_bart.base import ANY_LENGTH, CheckedArchive, Expected

Header = dict[str, Any]
_EXACT_ROWS = {"type_names": [], "arrays": ["points"]}


def _from_1(header: Header, archive: CheckedArchive) -> Header:
    """It had no field, a row for each exact event, and dimensions in eight bits."""
    dims = archive.take("node_dimension", Expected(np.int8, (range(2**40),)))
    archive.left["node_dimension"] = dims.astype(np.int16)
    return {**header, "settings": {**header["settings"], "smooth": False}, "events": _EXACT_ROWS}


def _from_2(header: Header, archive: CheckedArchive) -> Header:
    """It left the components unlisted, and gave a fit against a background a dummy window."""
    components = ["trees", *["field"] * header["settings"]["smooth"]]
    components += ["intercept"] * ("factors" in header or "samples" in header)
    if "samples" in header:
        del archive.left["window_bounds"], archive.left["event_counts"]
        intercept = archive.take("level", Expected(np.float64, (ANY_LENGTH, ANY_LENGTH)))
        archive.left |= {"events": archive.left.pop("presences"), "level": intercept[None]}
        header = {**header, "events": _EXACT_ROWS}
    added = {"components": components, "divergences": None}
    return {"factors": [], "covariates": [], "shown": [0], **header, **added}


def _from_3(header: Header, archive: CheckedArchive) -> Header:
    """It had no extra variation, and listed pixels that its integrals always read."""
    for number in range(len(header.get("factors", ()))):
        del archive.left[f"pinned_{number}"]
    return {**header, "settings": {**header["settings"], "overdispersion": False}}


def _from_4(header: Header, archive: CheckedArchive) -> Header:
    """It had no curves."""
    return header


def _from_5(header: Header, archive: CheckedArchive) -> Header:
    """Its curves were all of covariates."""
    return {**header, "has_trend": False}


def _from_6(header: Header, archive: CheckedArchive) -> Header:
    """It had no patches."""
    return header


def _from_7(header: Header, archive: CheckedArchive) -> Header:
    """It had no linear terms, no covariates from shapes, and no rasters beside a background.

    The types' own fields stood under the floor of the one that they share.
    """
    added = {
        "types_have_floor": True,
        "factors": [{**one, "terms": []} for one in header.get("factors", ())],
        "covariates": [
            {**one, "linear": False, "shapes": None} for one in header.get("covariates", ())
        ],
    }
    samples = {"samples": {**header["samples"], "terms": []}} if "samples" in header else {}
    return header | added | samples


def _from_8(header: Header, archive: CheckedArchive) -> Header:
    """It had no forecasts, so each lattice had one root."""
    factors = [{**one, "roots": [1] * len(one["axes"])} for one in header.get("factors", ())]
    return {**header, "factors": factors}


def _from_9(header: Header, archive: CheckedArchive) -> Header:
    """It had no networks."""
    return header


_STEPS = (_from_1, _from_2, _from_3, _from_4, _from_5, _from_6, _from_7, _from_8, _from_9)
VERSION = len(_STEPS) + 1


def migrate(header: Header, archive: CheckedArchive) -> Header:
    for step in _STEPS[header["version"] - 1 :]:
        header = step(header, archive)
    return header
