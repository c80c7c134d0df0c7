"""Curves and linear terms in one chain. Another component moves them, and they are kept apart."""

from typing import Any

from .components import Block, ChainState, Component
from .curve_draws import CurveDraws
from .linear import LinearDraws


class Keeper(Component):
    def __init__(self, partition: int, state: ChainState) -> None:
        self.partition = partition

    def update(self, state: ChainState, block: Block) -> None:
        """They have been moved."""

    def mover(self, state: ChainState) -> Any:
        own = (one for one in state.components if one.partition == self.partition)
        return next(one for one in own if hasattr(one, "coefficients"))


class CurveKeeper(Keeper):
    draws = CurveDraws

    def keep(self, state: ChainState, block: Block) -> Any:
        return self.mover(state).curves()


class LinearKeeper(Keeper):
    draws = LinearDraws

    def keep(self, state: ChainState, block: Block) -> Any:
        return self.mover(state).coefficients()
