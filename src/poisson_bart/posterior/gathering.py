"""From the chains' kept draws to a posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.posterior.fields import Fields
from poisson_bart.posterior.forests import Forests
from poisson_bart.posterior.on_boxes import CurvePosterior
from poisson_bart.posterior.on_sites import SitePosterior
from poisson_bart.posterior.posterior import PARAMETERS, Posterior
from poisson_bart.sampler.blocks import BlockDraw
from poisson_bart.sampler.chain import KeptDraws
from poisson_bart.sampler.factors import Factor
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.trees import LEAF

# It stands in where a fit has no trees.
LONE_LEAF = KeptDraws(
    np.full(1, LEAF, np.int16), np.zeros(1, np.int16), np.ones(1), np.zeros((1, 4))
)


def gather(kept: Sequence[KeptDraws], settings: Settings) -> dict[str, Any]:
    """A posterior's trees, sweeps and trace, from the draws of chain after chain."""
    sweeps = np.array(settings.kept_sweeps())
    dim, cut, value, parameters = (np.concatenate(column) for column in zip(*kept, strict=True))
    shape = (settings.number("chains"), len(sweeps), max(settings.number("trees"), 1))
    trace = dict(zip(PARAMETERS, parameters.T.reshape(-1, *shape[:2]), strict=True))
    forests = Forests.parse(dim, cut, value, shape)
    return {"settings": settings, "forests": forests, "sweeps": sweeps, "trace": trace}


def gather_blocks(
    kept: list[list[BlockDraw]], settings: Settings, factors: list[Factor], unit: float, **data: Any
) -> Posterior:
    """The trace is that of the first set of trees."""
    draws = [draw for chain in kept for draw in chain]
    offsets = np.cumsum([0, *(len(factor.features) for factor in factors if factor.trees)])
    trees = [
        KeptDraws(
            np.where(dim == LEAF, dim, dim + int(offset)), cut, value, parameters[: int(not offset)]
        )
        for draw in draws
        for (dim, cut, value, parameters), offset in zip(
            draw.trees or [LONE_LEAF], offsets, strict=False
        )
    ]
    by_factor: Any = zip(*(draw.fields for draw in draws), strict=True)
    fields = tuple(Fields.gather(own, len(kept)) for own in by_factor if settings.has_field)
    level: Floats = np.array([[draw.level for draw in chain] for chain in kept]).transpose(2, 0, 1)
    data |= {"level": level * unit, "shown": tuple(range(len(level)))}
    return factored(tuple(factors), fields=fields, **gather(trees, settings), **data)


def factored(factors: tuple[Factor, ...], **rest: Any) -> Posterior:
    """The kind of posterior that suits these factors."""
    spans = len(factors[-1].axes) == rest["window"].dimension
    return (SitePosterior if spans else CurvePosterior)(factors=factors, **rest)
