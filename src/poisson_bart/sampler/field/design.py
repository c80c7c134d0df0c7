"""What the chains share about a field: where its coefficients, nodes and units stand.

A layer's coefficients are the lattice's, then a constant, then the curves'. Its *values* are those
at the nodes, then the curves' entries. The likelihood sums over *units*: the nodes, or with curves
the sites.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import SINGLES
from ..jit.simd import padded
from ..supports.lattice import Lattice
from .curves import Curves, new_curves
from .prior import CROWDED_SPREAD, DEVIATION_SPREAD, SD_SHAPE
from .pyramid import Pyramid, lay_out

# A layer's coarsest coefficients that join the dense block, by number of axes: whole depths.
MOST_COARSE = {1: 56, 2: 150, 3: 150}
# In all layers together: such coefficients, as a multiple of that; and those of the curves.
COARSE_LAYERS, MOST_DENSE_CURVES = 1.8, 240


class Design(NamedTuple):
    lattice: Lattice
    pyramid: Pyramid
    curves: Curves
    types: int
    coefficient: Ints  # the place of each of the lattice's
    spreads: Floats  # (depth,) of its deviation's innovation
    constant: int  # its place, which the curves' follow
    dense: Ints  # the places that each layer has in the dense block, the finest first
    unit: Ints  # (site,)
    units: int
    sd_shape: float = SD_SHAPE  # of sigma's prior, in the layer that all types share
    has_floor: bool = True
    least_turns: int = 1  # of its moves, in a block
    is_flat: bool = False  # whether the lattice's part is held at 0, for the terms' sake alone
    is_one_of_many: bool = False  # curves, one along each axis
    bins: Ints = np.empty((0, 0, 0), np.int16)  # (feature, type, unit) of the trees beside it
    curve_of: Ints = np.empty(0, np.int64)  # (feature,) that of the same ordered variable, or -1

    @property
    def width(self) -> int:
        """The places of a layer."""
        return padded(self.constant + 1 + len(self.curves.curve), SINGLES)

    def by_unit(self, by_site: np.ndarray, dtype: type) -> np.ndarray:
        """Along the last axis; zero where a unit is no site."""
        found: np.ndarray = np.zeros((*by_site.shape[:-1], self.units), dtype)
        found[..., self.unit] = by_site
        return found


def layers_for(types: int) -> int:
    return 1 if types == 1 else 1 + types


def new_design(
    lattice: Lattice,
    leaves: Ints,
    types: int,
    bands: Sequence[list[Floats]],
    bins: Ints,
    terms: Floats,
    band_rate: float,
) -> Design:
    """For the sites' leaves, each curve's bands and (curve, site) bins, and the terms' values."""
    (pyramid, node, coefficient), layers = lay_out(lattice), layers_for(types)
    spare = -len(leaves) % SINGLES
    bins, terms = np.pad(bins, ((0, 0), (0, spare))), np.pad(terms, ((0, 0), (0, spare)))
    curves = new_curves(bands, bins, terms, np.pad(node[leaves], (0, spare), "edge"), band_rate)
    constant = len(pyramid.node_of) * SINGLES
    most = MOST_COARSE[len(lattice.axes)] * min(1, COARSE_LAYERS / layers)
    coarse = coefficient[: lattice.depth_start[lattice.depth_start <= most].max()]
    rank = np.arange(len(curves.curve)) - np.searchsorted(curves.curve, curves.curve)
    first = np.sort(np.argsort(rank, kind="stable")[: MOST_DENSE_CURVES // layers])
    dense = np.r_[constant, constant + 1 + first, coarse][::-1]
    on_sites = np.arange(len(leaves)), len(curves.node)
    units = on_sites if len(curves.curve) else (node[leaves], pyramid.nodes())
    is_everywhere = np.arange(len(lattice.split)) < lattice.depth_of(leaves).min()
    spreads = np.where(is_everywhere, DEVIATION_SPREAD, CROWDED_SPREAD)
    return Design(lattice, pyramid, curves, types, coefficient, spreads, constant, dense, *units)
