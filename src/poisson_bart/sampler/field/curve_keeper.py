"""The curves in one chain. They move with their field, and are kept apart from it."""

from poisson_bart.base import Floats
from ..components import Block, ChainState, Component
from .component import FieldSampler
from .curve_draws import CurveDraws


class CurveKeeper(Component):
    draws = CurveDraws

    def __init__(self, partition: int, state: ChainState) -> None:
        fields = (one for one in state.components if isinstance(one, FieldSampler))
        self.partition = partition
        self._field = next(one.field for one in fields if one.partition == partition)

    def update(self, state: ChainState, block: Block) -> None:
        """Its field has moved them."""

    def keep(self, state: ChainState, block: Block) -> Floats:
        """The (type, entry) tables."""
        return self._field.logs[:, self._field.pyramid.nodes() :].copy()
