"""Patches that come, go, grow and move while the field makes up for them, as steps do."""

import math

from poisson_bart.base import Floats, Ints
from ..jit import entry_point
from ..patches.births import Candidates, draft_birth, log_birth_ratio
from ..patches.outline import HEIGHT, mark
from ..patches.prior import HEIGHT_SPREAD, log_frame_prior, log_height_prior
from ..patches.proposals import draft_change
from ..patches.state import Patches, copy_patch, pick_patch
from ..trees.forest import NOWHERE
from ..trees.state import State
from .jumps import change_height
from .state import PATCH_JUMP, PATCH_RELOCATION, PATCH_SHEAR, Field
from .steps import Steps, begin, log_density, place, raise_node, walk_height
from .vectors import clear

LEAST_STEP = 0.02  # The field cannot make up for shorter ones.
PRECISION = HEIGHT_SPREAD**-2


def add_patch(steps: Steps, patches: Patches, unit: Ints, patch: Floats, height: float) -> None:
    """To the pattern, for each site's `unit`."""
    mark(patch, patches.places, patches.inside)
    patches.marks += 1
    for pattern in steps.pattern:
        for site in range(len(unit)):
            pattern[unit[site]] += height * patches.inside[patches.leaf[site]]


def _jump(field: Field, steps: Steps, patches: Patches, candidates: Candidates, unit: Ints) -> None:
    choice = 2 * field.random.random()
    is_birth = choice < 1
    fewer = patches.count - (not is_birth)
    if not 0 <= fewer < len(patches.rows) or (is_birth and choice > candidates.tries):
        return
    if is_birth:
        draft_birth(patches, candidates)
    patch = patches.draft if is_birth else patches.rows[pick_patch(patches)]
    if log_frame_prior(patches, patch) == -math.inf:
        return
    clear(steps.pattern)
    add_patch(steps, patches, unit, patch, 1.0)
    height, log_ratio = change_height(field, steps, patch[HEIGHT], 0.0, PRECISION, is_birth)
    log_ratio += log_height_prior(height) + patches.log_odds[fewer] - math.log(candidates.tries)
    log_ratio += log_birth_ratio(patches, candidates, patch)
    if not field.is_accepted(PATCH_JUMP, log_ratio if is_birth else -log_ratio):
        place(field, steps, 0.0)
        return
    if is_birth:
        patch[HEIGHT] = height
        copy_patch(patch, patches.rows[fewer])
    else:
        copy_patch(patches.rows[fewer], patch)
    patches.count, steps.accepted = fewer + is_birth, True


def _relocate(field: Field, steps: Steps, patches: Patches, unit: Ints) -> None:
    patch = patches.rows[pick_patch(patches)]
    log_ratio = draft_change(patches, patch, LEAST_STEP)
    clear(steps.pattern)
    add_patch(steps, patches, unit, patches.draft, patch[HEIGHT])
    add_patch(steps, patches, unit, patch, -patch[HEIGHT])
    begin(field, steps)
    log_ratio -= log_density(field, steps, 0.0)
    if field.is_accepted(PATCH_RELOCATION, log_ratio + log_density(field, steps, 1.0)):
        copy_patch(patches.draft, patch)
        steps.accepted = True
    else:
        place(field, steps, 0.0)


def _shear(field: Field, steps: Steps, patches: Patches, state: State, unit: Ints) -> None:
    """Raise or lower a patch: alone, or against a node that may have the same edge."""
    patch, sign = patches.rows[pick_patch(patches)], 2.0 * state.pick(2) - 1
    node = steps.pick(state, 1, state.forest.capacity) if state.pick(2) else NOWHERE
    clear(steps.pattern)
    add_patch(steps, patches, unit, patch, sign)
    pull = -sign * PRECISION * patch[HEIGHT]
    if node == NOWHERE or not state.forest.depth[node]:
        height = walk_height(field, steps, PATCH_SHEAR, pull, 0.0, PRECISION, PRECISION)
    else:
        height = raise_node(field, steps, state, node, PATCH_SHEAR, pull, PRECISION)
    patch[HEIGHT] += sign * height


@entry_point
def move_patches(
    field: Field,
    steps: Steps,
    patches: Patches,
    candidates: Candidates,
    state: State,
    unit: Ints,
    jumps: int,
) -> None:
    """As `move_steps`, which must come after it. Births and deaths are repeated `jumps` times."""
    for _ in range(field.tries[PATCH_JUMP] * jumps):
        _jump(field, steps, patches, candidates, unit)
    for _ in range(field.tries[PATCH_RELOCATION] * patches.count):
        _relocate(field, steps, patches, unit)
    for _ in range(field.tries[PATCH_SHEAR] * patches.count):
        _shear(field, steps, patches, state, unit)
