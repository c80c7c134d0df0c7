"""Events that are known only to lie in some box or district, and their counts there.

A row's count is Poisson with the integral of the rate over it, or negative binomial with that mean.
Fields take that as it is. The trees need events at sites, so `disaggregation` shares them out.
"""

import numpy as np
import scipy

from poisson_bart.base import Floats, sums_by
from poisson_bart.domain import Events
from ..components import ChainState
from ..supports.support import Quadrature
from .poisson import Poisson


class Aggregated(Poisson):
    """The quadrature's points are the `fixed` events and then the `rough` places of all events.

    The `rows` are in order of type. One with a negative count divides the likelihood by its mean.
    """

    def __init__(
        self,
        fixed: Events,
        rough: Events,
        rows: Events,
        row_counts: Floats,
        are_whole: bool,
        quadrature: Quadrature,
    ) -> None:
        super().__init__(fixed, quadrature)
        assert quadrature.rows is not None
        self.sums, self.row_counts, self.row_kinds = quadrature.rows, row_counts, rows.kinds
        self.are_whole = are_whole
        self.first_row = np.searchsorted(self.row_kinds, np.arange(len(self.totals) + 1))
        self.rough_counts = self.counts_at(rough, len(fixed.points))
        self.net_totals = self.totals + self.by_type(row_counts)
        self.totals = self.totals + self.by_type(np.maximum(row_counts, 0))

    def by_type(self, by_row: Floats) -> Floats:
        return sums_by(self.row_kinds, by_row, len(self.totals))

    def draw_multipliers(self, state: ChainState) -> float:
        state.gains = None  # The fields come first, and integrate them out.
        return 1.0

    def row_means(self, state: ChainState) -> Floats:
        """The rows' expected events if the intercept were 1."""
        return np.maximum(self.sums.by_box(self.sums.masses(state)), 1e-200)

    def log_dispersed(self, means: Floats, sizes: Floats) -> Floats:
        """Each row's negative binomial log density, less `log_rising` and count * log(mean)."""
        return -(self.row_counts + sizes) * np.log1p(means / sizes)


def log_rising(counts: Floats, sizes: Floats) -> Floats:
    """The log of size (size + 1) ... (size + count - 1) / size^count, without losing digits."""
    some = np.maximum(counts, 1)
    logs = scipy.special.gammaln(some) - scipy.special.betaln(some, sizes)
    return (logs - some * np.log(sizes)) * (counts > 0)
