"""Sums and integrals of isotropic Gaussians in the box from the origin to `extent`.

Distances are taken a block at a time, so memory does not grow with the number of pairs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from poisson_bart.base import Floats
from .coverage import Coverage

CORRECTIONS = ("none", "uniform", "diggle")
# One of CORRECTIONS, or Diggle's within a region or under an exposure.
Correction = str | Coverage
# Below this exponent, exp is slow and then underflows.
LEAST_EXPONENT = -700.0

_BLOCK = 256
# Further than this many bandwidths from an edge, the edge takes under 1e-12 of a Gaussian.
_EDGE_REACH = 7.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True, eq=False)
class GaussianSum:
    """A Gaussian of one bandwidth around each centre, with a correction for edges."""

    centres: Floats
    bandwidth: float
    extent: Floats
    correction: Correction

    @cached_property
    def weights(self) -> Floats:
        """Each centre's weight. Diggle's correction makes up for the mass it loses outside."""
        if isinstance(self.correction, Coverage):
            whole = np.column_stack([np.zeros(len(self.extent)), self.extent])
            return 1 / self.correction.masses(self.centres, self.bandwidth, self.extent, whole)
        if self.correction == "diggle":
            return 1 / self._share_inside(self.centres, self.extent).prod(axis=1)
        return np.ones(len(self.centres))

    def log_factors(self, points: Floats) -> Floats:
        """The log of what turns a weighted sum of exponentials at each point into an intensity."""
        constant = -len(self.extent) * np.log(np.sqrt(2 * np.pi) * self.bandwidth)
        if self.correction == "uniform":
            return constant - np.log(self._share_inside(points, self.extent)).sum(axis=1)
        return np.full(len(points), constant)

    def at(self, points: Floats) -> Floats:
        """The intensity at points of the box."""
        sums = np.zeros(len(points))
        for columns in _blocks(len(self.centres), _BLOCK):
            centres = self.centres[columns]
            for rows in _blocks(len(points), _BLOCK**2 // len(centres)):
                squares = cdist(points[rows], centres, "sqeuclidean")
                sums[rows] += _bells(squares, self.bandwidth) @ self.weights[columns]
        return sums * np.exp(self.log_factors(points))

    def integrals(self, boxes: Floats) -> Floats:
        """The integral over each of the (B, d, 2) boxes; every term is a product over axes."""
        if isinstance(coverage := self.correction, Coverage):
            parts = (coverage.masses(self.centres, self.bandwidth, self.extent, b) for b in boxes)
            return np.array([each @ self.weights for each in parts])
        totals = np.zeros(len(boxes))
        for rows in _blocks(len(boxes), _BLOCK * 4):
            spans = [
                np.unique(boxes[rows, axis], axis=0, return_inverse=True)
                for axis in range(len(self.extent))
            ]
            for columns in _blocks(len(self.centres), _BLOCK * 4):
                terms = self.weights[columns]
                for axis, (distinct, which) in enumerate(spans):
                    masses = self._masses(self.centres[columns, axis], distinct, self.extent[axis])
                    terms = terms * masses[which.ravel()]
                totals[rows] += terms.sum(axis=1)
        return totals

    def _share_inside(self, points: Floats, extent: Floats) -> Floats:
        return ndtr((extent - points) / self.bandwidth) - ndtr(-points / self.bandwidth)

    def _masses(self, centres: Floats, spans: Floats, side: Floats) -> Floats:
        """Along one axis, the integral of each centre's term over each span: (span, centre)."""
        low, high = ((spans[:, end, None] - centres) / self.bandwidth for end in (0, 1))
        # Take the small tail, where a difference keeps its digits.
        sign = np.where(low > 0, -1, 1)
        masses = sign * (ndtr(sign * high) - ndtr(sign * low))
        if self.correction != "uniform":
            return masses
        # The correction adds mass only in a strip along each edge.
        reach = min(_EDGE_REACH * self.bandwidth, float(side) / 2)
        for strip in ((0, reach), (side - reach, side)):
            parts = np.clip(spans, *strip)
            for span in np.flatnonzero(parts[:, 1] > parts[:, 0]):
                half = (parts[span, 1] - parts[span, 0]) / 2
                nodes = parts[span, 0] + half * (1 + _NODES)
                excess = half * _WEIGHTS * (1 / self._share_inside(nodes, side) - 1)
                bells = _bells((centres[:, None] - nodes) ** 2, self.bandwidth)
                masses[span] += bells @ excess / (np.sqrt(2 * np.pi) * self.bandwidth)
        return masses


def leave_one_out(sums: Sequence[GaussianSum]) -> Floats:
    """The log intensity at each centre without its own term, for sums that share their centres."""
    centres = sums[0].centres
    totals = np.zeros((len(sums), len(centres)))
    blocks = _blocks(len(centres), _BLOCK)
    for first, rows in enumerate(blocks):
        for columns in blocks[first:]:
            squares = cdist(centres[rows], centres[columns], "sqeuclidean")
            if rows is columns:
                np.fill_diagonal(squares, np.inf)
            for total, one in zip(totals, sums, strict=True):
                bells = _bells(squares, one.bandwidth)
                total[rows] += bells @ one.weights[columns]
                if rows is not columns:
                    total[columns] += one.weights[rows] @ bells
    return np.log(totals) + [one.log_factors(centres) for one in sums]


def _bells(squares: Floats, bandwidth: float) -> Floats:
    exponents = squares * (-0.5 / bandwidth**2)
    np.maximum(exponents, LEAST_EXPONENT, out=exponents)
    return np.exp(exponents, out=exponents)


def _blocks(length: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]
