"""A known intensity, which answers the same questions as an estimate."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Window, as_points, clip_boxes, sides
from .integrals import Intensity, quadrature
from .steps import StepProduct, Steps

_QUADRATURE_NODES = 2**18
_LEAST_NODES_A_BOX = 2**8


@dataclass(frozen=True, eq=False)
class TrueIntensity:
    """A vectorised function of (n, d) points, on a window."""

    function: Intensity
    window: Window

    @property
    def breaks(self) -> dict[int, Floats]:
        """Where a table of steps jumps, by axis; nothing for any other function."""
        return self.function.breaks if isinstance(self.function, Steps | StepProduct) else {}

    def intensity(self, points: Floats) -> Floats:
        """The function's values; one that no intensity can have inside the window is an error."""
        points = as_points(points, self.window)
        values = np.asarray(self.function(points), dtype=np.float64)
        if values.shape not in ((), (len(points),), (len(points), 1)):
            raise InputError(
                f"the intensity must give one value a point: {len(points)} points gave the "
                f"shape {values.shape}"
            )
        values = values.ravel() + np.zeros(len(points))
        # A ramp that ends at zero, such as 0.3 - 0.1*x at 3, can round to just below it.
        rounding = 1e-12 * values.max(initial=0, where=np.isfinite(values))
        values[(values < 0) & (values >= -rounding)] = 0
        faults = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
        faults = faults[self.window.contains(points[faults])]
        if len(faults):
            value = values[faults[0]]
            fault = "negative" if np.isfinite(value) else "not finite"
            raise InputError(f"the intensity is {fault} ({value:.6g}) {self.at(points[faults[0]])}")
        return values

    def counts(self, boxes: Floats) -> Floats:
        """Expected events in boxes: exact for steps on a box, else by quasi-Monte Carlo."""
        boxes = clip_boxes(boxes, self.window)
        if self.window.is_box and isinstance(self.function, Steps | StepProduct):
            return self.function.means(boxes) * sides(boxes).prod(axis=1) * self.window.replicates
        nodes = max(_LEAST_NODES_A_BOX, _QUADRATURE_NODES // max(1, len(boxes)))
        return quadrature(self.intensity, self.window, boxes, nodes)

    def at(self, point: Floats) -> str:
        """A place in words, for messages."""
        pairs = zip(self.window.names, point, strict=True)
        return "at " + ", ".join(f"{name} = {value:.9g}" for name, value in pairs)
