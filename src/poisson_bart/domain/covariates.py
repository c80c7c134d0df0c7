"""A known quantity over a window, such as height or land cover, constant in each of its pixels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats, InputError
from .cells import locate, rounding_slack
from .geometry import Geometry
from .network import Network


@dataclass(frozen=True, eq=False)
class Covariate:
    """`values` in the pixels between rising `edges`, along a window's rising `axes`.

    With `classes`, a value is a position among those labels, and -1 is no data; else NaN is.
    A `cyclic` value is a phase in [0, 1). What the readers give covers the window's whole
    bounding box with data, so a cell that straddles a region's border has a value too.

    With a `geometry`, the pixels only serve integrals. The value at a point is then that of its
    polygon in `by_shape`, whose last is for all other places; or with none, the distance.
    `later` is what its source held for the time after the window, with classes of its own.

    On a `network` it has one pixel, but a value for each of that network's edges.
    """

    name: str
    axes: tuple[int, ...]
    edges: tuple[Floats, ...]
    values: NDArray[Any]
    classes: tuple[str, ...] | None = None
    cyclic: bool = False
    linear: bool = False  # whether it acts through a log-linear term
    geometry: Geometry | None = None
    by_shape: Floats | None = None  # NaN leaves it to the pixel
    later: "Covariate | None" = None
    network: Network | None = None

    def __post_init__(self) -> None:
        values = np.asarray(self.values)
        cells = tuple(len(lines) - 1 for lines in self.edges)
        shape = self.network.lengths.shape if self.network else cells
        if values.shape != shape or len(self.axes) != len(cells) or not values.size:
            raise InputError(f"{self.name} needs one more edge than pixels on each axis")
        if not all(np.isfinite(lines).all() and (np.diff(lines) > 0).all() for lines in self.edges):
            raise InputError(f"the edges of the pixels of {self.name} must be finite and rising")
        if self.classes is None:
            with np.errstate(over="ignore"):
                compact = values.astype(np.float32, copy=False)
            # Half the memory, unless that would lose a digit. A phase has none to lose.
            if not (self.cyclic or np.array_equal(compact, values, equal_nan=True)):
                compact = values.astype(np.float64, copy=False)
        else:
            codes = np.nan_to_num(values, nan=-1)
            if not -1 <= codes.min() <= codes.max() < len(self.classes):
                raise InputError(f"{self.name} has a value that is none of its classes")
            compact = codes.astype(np.min_scalar_type(-len(self.classes) - 1), copy=False)
        object.__setattr__(self, "values", compact)

    def at(self, points: Floats) -> Floats:
        """The value at a window's (n, d) points; NaN with no data, or beyond the pixels."""
        places = points[:, list(self.axes)]
        if self.network:
            return self.values[self.network.nearest(places).edge].astype(np.float64)
        low, high = np.array([lines[[0, -1]] for lines in self.edges]).T
        slack = rounding_slack(low, high)
        values = self.values[tuple(locate(places, self.edges, slack).T)].astype(np.float64)
        known = ((places >= low - slack) & (places <= high + slack)).all(axis=1)
        if self.geometry:
            places = points[:, self.geometry.plane]
            if self.by_shape is None:
                values = self.geometry.distance_at(places)
            else:
                own = self.by_shape[self.geometry.polygon_at(places)]
                values = np.where(np.isnan(own), values, own)
        if self.classes is not None:
            known &= values >= 0
        return np.where(known, values, np.nan)

    def in_zones(self, zones: Any) -> Floats | None:
        """Its value in each of these polygons, or NaN if several; None unless it is of polygons."""
        if not self.geometry or self.by_shape is None:
            return None
        return np.append(self.by_shape[:-1], np.nan)[self.geometry.polygon_of(zones)]

    def to_record(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """What JSON can hold, and plain arrays: together they restore the covariate."""
        meta = {
            "name": self.name,
            "axes": list(self.axes),
            "classes": None if self.classes is None else list(self.classes),
            "cyclic": self.cyclic,
            "linear": self.linear,
            **({"by_edge": True} if self.network else {}),
        }
        edges = {f"edges_{axis}": lines for axis, lines in zip(self.axes, self.edges, strict=True)}
        by_shape = {} if self.by_shape is None else {"by_shape": self.by_shape.astype(np.float64)}
        return meta, {"values": self.values, **edges, **by_shape}

    @classmethod
    def from_record(
        cls,
        meta: Mapping[str, Any],
        arrays: Mapping[str, Any],
        geometry: Geometry | None = None,
        network: Network | None = None,
    ) -> "Covariate":
        """The covariate that `to_record` described."""
        axes = tuple(meta["axes"])
        edges = tuple(arrays[f"edges_{axis}"] for axis in axes)
        classes = None if meta["classes"] is None else tuple(meta["classes"])
        kinds = classes, meta["cyclic"], meta["linear"], geometry, arrays.get("by_shape")
        return cls(meta["name"], axes, edges, arrays["values"], *kinds, network=network)


Covariates = Sequence[Covariate]
