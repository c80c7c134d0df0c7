"""The prior of the patches. docs/model.md gives the reasons."""

import math

from poisson_bart.base import Floats
from .outline import ANGLE, HEIGHT, LOG_RADIUS, NUMBERS, SQUARENESS, STRETCH, WAVES, WAVINESS, X, Y
from .state import Patches

# The odds are those of one more patch.
MOST_PATCHES, FIRST_ODDS, LATER_ODDS = 8, 0.005, 0.05
LEAST_RADIUS, MOST_RADIUS = 0.05, 0.5  # of the window's longer side
STRETCH_SPREAD, ANGLE_SPREAD, HEIGHT_SPREAD = 0.4, 0.5, 1.5
# Squareness is uniform, and counts from 0 to 1 alone: so plain discs and squares have a chance.
LEAST_SQUARENESS, MOST_SQUARENESS = -1.0, 2.0
USUAL_WAVINESS, WAVINESS_SPREAD = 0.02, 1.2


def log_frame_prior(patches: Patches, patch: Floats) -> float:
    """The density of the five numbers that place, stretch and turn it, as `draw_outline` has it.

    A long patch could stand in for a straight cut, so the prior rules it out.
    """
    ends, radius = patches.ends, math.exp(patch[LOG_RADIUS]) / patches.side
    is_within = ends[0, 0] < patch[X] < ends[0, 1] and ends[1, 0] < patch[Y] < ends[1, 1]
    is_within &= LEAST_SQUARENESS < patch[SQUARENESS] < MOST_SQUARENESS
    if not (is_within and LEAST_RADIUS < radius < MOST_RADIUS * math.exp(-abs(patch[STRETCH]))):
        return -math.inf
    volume = (ends[0, 1] - ends[0, 0]) * (ends[1, 1] - ends[1, 0])
    volume *= math.log(MOST_RADIUS / LEAST_RADIUS) * math.tau * STRETCH_SPREAD * ANGLE_SPREAD
    squares = (patch[STRETCH] / STRETCH_SPREAD) ** 2 + (patch[ANGLE] / ANGLE_SPREAD) ** 2
    return -math.log(volume) - squares / 2


def log_outline_prior(patches: Patches, patch: Floats) -> float:
    """Up to a constant."""
    squares = ((patch[WAVINESS] - math.log(USUAL_WAVINESS)) / WAVINESS_SPREAD) ** 2
    for number in range(WAVES, NUMBERS):
        squares += patch[number] ** 2
    return log_frame_prior(patches, patch) - squares / 2


def log_height_prior(height: float) -> float:
    return -0.5 * (height / HEIGHT_SPREAD) ** 2 - math.log(math.sqrt(math.tau) * HEIGHT_SPREAD)


def draw_outline(patches: Patches, patch: Floats) -> None:
    """It may be one that the prior rules out."""
    random, ends = patches.random, patches.ends
    for axis in range(2):
        patch[X + axis] = ends[axis, 0] + random.random() * (ends[axis, 1] - ends[axis, 0])
    radius = LEAST_RADIUS * (MOST_RADIUS / LEAST_RADIUS) ** random.random()
    patch[LOG_RADIUS], patch[HEIGHT] = math.log(radius * patches.side), 0.0
    patch[STRETCH] = STRETCH_SPREAD * random.standard_normal()
    patch[ANGLE] = ANGLE_SPREAD * random.standard_normal()
    patch[SQUARENESS] = LEAST_SQUARENESS + (MOST_SQUARENESS - LEAST_SQUARENESS) * random.random()
    patch[WAVINESS] = math.log(USUAL_WAVINESS) + WAVINESS_SPREAD * random.standard_normal()
    for number in range(WAVES, NUMBERS):
        patch[number] = random.standard_normal()
