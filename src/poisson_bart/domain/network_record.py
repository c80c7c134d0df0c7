"""A network as JSON and plain arrays, for saving."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from poisson_bart.base import Expected, Record, require, shapely, up_to
from .edges import plain_lengths
from .ground import LENGTH_UNITS
from .limits import MAX_EDGES, MAX_FILE_BYTES
from .network import Network, Segments

_PLAIN = ("snap", "metres", "latitude", "length_unit", "unit")


def network_to_record(network: Network) -> Record:
    shapes, attributes = network.segments
    # A segment may have no shape.
    packed = shapely.GeometryCollection([it or shapely.LineString() for it in shapes]).wkb
    arrays = {
        "edges": network.edges,
        "edge_segment": network.segment.astype(np.int64),
        "edge_lengths": network.lengths,
        "extent": network.extent,
        "segment_wkb": np.frombuffer(packed, np.uint8),
        "segment_attributes": np.frombuffer(json.dumps(attributes).encode(), np.uint8),
        **({"edge_density": network.density} if network.unit else {}),
    }
    meta = {name: getattr(network, name) for name in _PLAIN}
    return {**meta, "axes": list(network.axes), "edges": len(network.edges)}, arrays


def expected_of_network(meta: Mapping[str, Any]) -> dict[str, Expected]:
    require(type(count := meta["edges"]) is int, count in up_to(MAX_EDGES, 1))
    packed, each = Expected(np.uint8, (up_to(MAX_FILE_BYTES),)), Expected(np.float64, (count,))
    return {
        "edges": Expected(np.float64, (count, 2, 2)),
        "edge_segment": Expected(np.int64, (count,)),
        "edge_lengths": each,
        "extent": Expected(np.float64, (2, 2)),
        "segment_wkb": packed,
        "segment_attributes": packed,
        **({"edge_density": each} if meta["unit"] else {}),
    }


def network_from_record(meta: Mapping[str, Any], arrays: Mapping[str, Any], bounds: Any) -> Network:
    """ValueError unless it is sound, in a window of these bounds."""
    edges, segment, lengths = (arrays[it] for it in ("edges", "edge_segment", "edge_lengths"))
    extent, density, (first, second) = arrays["extent"], arrays.get("edge_density"), meta["axes"]
    shapes = shapely.get_parts(shapely.from_wkb(arrays["segment_wkb"].tobytes(), "ignore"))
    attributes = json.loads(arrays["segment_attributes"].tobytes())
    require([type(it) is int for it in meta["axes"]], 0 <= first < second < len(bounds))
    for inner, outer in ((edges, extent), (extent, bounds[[first, second]])):
        require(inner >= outer[:, :1], inner <= outer[:, 1:])
    require(plain_lengths(edges) > 0, np.diff(segment, prepend=0) >= 0, segment < len(shapes))
    for sizes in (
        lengths,
        np.array([meta["snap"], meta["metres"]]),
        arrays.get("edge_density", 0),
    ):
        require(np.isfinite(sizes), sizes >= 0)
    require([type(one) is list and len(one) == len(shapes) for one in attributes.values()])
    require(meta["latitude"] in (None, 0, 1), meta["length_unit"] in (None, *LENGTH_UNITS))
    require(meta["unit"] in ("", "factor", "total"), lengths > 0)
    own = edges, segment, lengths, Segments(shapes, attributes), (first, second), extent
    return Network(*own, density=density, **{name: meta[name] for name in _PLAIN})
