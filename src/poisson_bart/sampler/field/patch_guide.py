"""How a chain finds its patches during burn-in.

A field that has drawn an edge is rough, and lets go of it only once a patch has stood there for a
while. So a promising patch is *planted*: it is born without a test, and may die later.
"""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints, sums_by
from ..components import Block
from ..jit import SINGLES, entry_point
from ..patches.births import Candidates
from ..patches.outline import HEIGHT, LOG_RADIUS, NUMBERS
from ..patches.search import log_evidence, search
from ..patches.state import Patches
from ..trees.component import TreeSampler
from ..trees.state import State
from .births import BESIDE, WITHOUT
from .patch_moves import PRECISION, add_patch, move_patches
from .state import Field
from .steps import Steps, adopt, begin, log_density
from .vectors import clear

PRIOR_SHARE, LEAST_TRIES, MOST_TRIES = 0.1, 0.03, 0.2
# The log of the share of the prior that an outline's posterior takes up, roughly.
LOG_SHARE = -12.0
# Planting takes this log evidence, in the first adaptation or a later one, at a usual radius.
LEAST_EVIDENCE, LEAST_AGAIN, USUAL_RADIUS = 7.0, 3.0, 0.15
# The best cut's log evidence counts against a patch so many times, beyond what chance gives it.
CUTS_WORTH, IDLE_CUT = 2.0, 7.0
MOST_HEIGHT = 1.5  # of a planted patch, for which the field still makes up well
# Updates after a planting: before it can die, and before the next search.
SHELTER, REST = 4, 10
# A patch replaces so many splits or more, if it loses less log likelihood than this for each.
LEAST_SPLITS, SPLIT_COST = 4, 6.0
ROUGHNESS = 0.25  # It may also lose this share of its log evidence, which its moves will mend.


@dataclass
class PatchGuide:
    field: Field
    steps: Steps
    patches: Patches
    trees: TreeSampler
    unit: Ints  # (site,)
    _age: float = math.inf  # updates since a planting
    _planted: int = 0  # the patches just after it
    _candidates: Candidates | None = None
    _seedling: Floats | None = None

    def is_due(self, block: Block) -> bool:
        """Called once an update: whether to search again, as a planted patch has lived."""
        self._age += 1
        return block.adapts and self._age == REST and self.patches.count >= self._planted

    def move(self, repeats: int) -> None:
        field, steps, patches, unit = self.field, self.steps, self.patches, self.unit
        if self._seedling is not None:
            _set_pattern(steps, patches, unit, self._seedling)
            _begin(field, steps)
            _place(field, steps, self._seedling[HEIGHT])
            self._add(self._seedling)
            self._seedling, self._age, self._planted = None, 0, patches.count
        if self._candidates:
            jumps = repeats * (self._age >= SHELTER)
            move_patches(field, steps, patches, self._candidates, self.trees.state, unit, jumps)

    def _add(self, patch: Floats) -> None:
        self.patches.rows[self.patches.count] = patch
        self.patches.count += 1
        self.steps.accepted = True

    def adapt(self, block: Block) -> None:
        """Find candidates in the residuals of `weigh_births`."""
        steps, patches = self.steps, self.patches
        found, logs = self._search(BESIDE, 1.0)
        least = LEAST_AGAIN if block.age < block.sweeps[-1] else LEAST_EVIDENCE
        # A straight edge is left to the trees.
        steps.pattern[:] = steps.bins[steps.best_dim] < steps.best_cut
        logs -= CUTS_WORTH * max(self._evidence(BESIDE)[1] - IDLE_CUT, 0)
        # Small outlines are many, so chance favours the best of them.
        promise = logs + 2 * (found[:, LOG_RADIUS] - math.log(USUAL_RADIUS * patches.side))
        if block.freedom and promise.max() > least and patches.count < len(patches.rows):
            self._seedling = found[promise.argmax()].copy()
            self._seedling[HEIGHT] = np.clip(self._seedling[HEIGHT], -MOST_HEIGHT, MOST_HEIGHT)
        # The present patches are among the candidates, so that they can die.
        weights = np.exp(np.clip(logs + LOG_SHARE + patches.log_odds[0], -30, 0) / 2)
        weights = np.r_[weights, np.ones(patches.count)]
        self._candidates = Candidates(
            outlines=np.r_[found, patches.rows[: patches.count]],
            chances=(1 - PRIOR_SHARE) * weights / weights.sum(),
            tries=float(np.clip(weights.sum(), LEAST_TRIES, MOST_TRIES)),
        )

    def _search(self, lane: int, left_out: Floats | float) -> tuple[Floats, Floats]:
        """Patches and their log evidence, in residuals without these (type, site) factors."""
        field, steps, patches, unit = self.field, self.steps, self.patches, self.unit
        by_site = (
            steps.residuals[:, lane::SINGLES][:, unit],
            np.maximum(field.expected + field.usual_excess, 0)[:, unit],
            np.exp(field.usual_log_exposure)[:, unit] / np.maximum(left_out, 1e-12),
        )
        known = self._candidates.outlines if self._candidates else np.zeros((0, NUMBERS))
        found = search(patches, [one.sum(axis=0) for one in by_site], known)
        logs = np.zeros(len(found))
        for number, patch in enumerate(found):
            _set_pattern(steps, patches, unit, patch)
            patch[HEIGHT], logs[number] = self._evidence(lane)
        return found, logs

    def _evidence(self, lane: int) -> tuple[float, float]:
        """The pattern's height, and its log evidence."""
        score = float((self.steps.pattern * self.steps.residuals[:, lane::SINGLES]).sum())
        information = _begin(self.field, self.steps)
        if not math.isfinite(score + information):
            return 0.0, 0.0
        return score / (information + PRECISION), log_evidence(score, information)

    def replace_trees(self) -> None:
        """Where they draw what one patch could. No exact move passes between the two."""
        field, steps, patches, trees = self.field, self.steps, self.patches, self.trees
        if trees.splits < LEAST_SPLITS or patches.count == len(patches.rows):
            return
        found, logs = self._search(WITHOUT, trees.values)
        patch, drawn = found[logs.argmax()], np.log(np.maximum(trees.values, 1e-12))
        _set_pattern(steps, patches, self.unit, patch)
        sides = patches.inside[patches.leaf].astype(np.int64)
        without, within = sums_by(sides, drawn.mean(axis=0), 2) / (sums_by(sides, None, 2) + 1)
        patch[HEIGHT] = within - without
        steps.pattern[:, self.unit] = patch[HEIGHT] * sides - drawn
        _begin(field, steps)
        loss = _place(field, steps, 0.0) - _place(field, steps, 1.0)
        if loss < SPLIT_COST * trees.splits + ROUGHNESS * logs.max():
            _fell(steps, trees.state)
            self._add(patch)
        else:
            _place(field, steps, 0.0)


@entry_point
def _set_pattern(steps: Steps, patches: Patches, unit: Ints, patch: Floats) -> None:
    clear(steps.pattern)
    add_patch(steps, patches, unit, patch, 1.0)


@entry_point
def _begin(field: Field, steps: Steps) -> float:
    return begin(field, steps)


@entry_point
def _place(field: Field, steps: Steps, height: float) -> float:
    return log_density(field, steps, height)


@entry_point
def _fell(steps: Steps, state: State) -> None:
    """Make all trees lone leaves of value 1."""
    forest = state.forest
    for tree in range(forest.trees):
        forest.start_draft(forest.root_of(tree))
        forest.draft_leaf()
        forest.lay_out(forest.draft, forest.draft_end)
        forest.value[forest.draft] = 1.0
        adopt(steps, state, forest.root_of(tree))
