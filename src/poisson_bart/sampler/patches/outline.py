"""A patch as a row of numbers, and the places that lie within it.

A linear map takes it to the unit disc, a square as large or a shape between, with a wavy rim.
"""

import math

from poisson_bart.base import Floats
from ..jit import WIDTH, inlined, load, simd, store

# The places in a row. HEIGHT is the log factor, and WAVINESS a log too.
X, Y, LOG_RADIUS, STRETCH, ANGLE, SQUARENESS, HEIGHT, WAVINESS, WAVES = range(9)
# Each has a cosine and a sine. Lower ones would only move and stretch the disc.
FIRST_HARMONIC, HARMONICS = 3, 6
NUMBERS = WAVES + 2 * HARMONICS
HALF_SIDE = math.sqrt(math.pi) / 2


def linear_map(patch: Floats) -> tuple[float, float, float, float]:
    """Row after row."""
    first = math.exp(-patch[LOG_RADIUS] - patch[STRETCH])
    second = math.exp(-patch[LOG_RADIUS] + patch[STRETCH])
    cosine, sine = math.cos(patch[ANGLE]), math.sin(patch[ANGLE])
    return first * cosine, first * sine, -second * sine, second * cosine


@inlined
def share_of_square(patch: Floats) -> float:
    return min(max(patch[SQUARENESS], 0.0), 1.0)


@inlined
def _decay(wave: int) -> float:
    return (FIRST_HARMONIC / (FIRST_HARMONIC + wave)) ** 2


def mark(patch: Floats, places: Floats, inside: Floats) -> None:
    """Set `inside` to 1 at those of the (axis, place) places that are, and to 0 at the others."""
    a, b, c, d = linear_map(patch)
    xs, ys, waviness, reach = places[0], places[1], math.exp(patch[WAVINESS]), 1e-9
    for wave in range(HARMONICS):
        length = math.sqrt(patch[WAVES + 2 * wave] ** 2 + patch[WAVES + 2 * wave + 1] ** 2)
        reach += waviness * _decay(wave) * length
    disc, square = 1 - share_of_square(patch), share_of_square(patch) / HALF_SIDE
    # Most places lie well within or without, which their squared radius shows.
    inner = (max(1 - reach, 0.0) / (disc + square)) ** 2
    outer = ((1 + reach) / (disc + square * math.sqrt(0.5))) ** 2
    for first in range(0, len(inside), WIDTH):
        x, y = load(xs, first) - patch[X], load(ys, first) - patch[Y]
        u, v = x * a + y * b, x * c + y * d
        radius = u * u + v * v
        is_inside = radius < inner
        if simd.as_bits((inner <= radius) & (radius <= outer)):
            radius, rim = simd.sqrt(radius + 1e-30), simd.repeat(0.0)
            norm = radius * disc + simd.sqrt(simd.greater(u * u, v * v)) * square
            if simd.as_bits((1 - reach <= norm) & (norm <= 1 + reach)):
                u, v = u / radius, v / radius
                cosine, sine = u * u - v * v, u * v * 2.0
                for wave in range(HARMONICS):
                    cosine, sine = cosine * u - sine * v, cosine * v + sine * u
                    own = cosine * patch[WAVES + 2 * wave] + sine * patch[WAVES + 2 * wave + 1]
                    rim = rim + own * _decay(wave)
            is_inside = norm < rim * waviness + 1.0
        store(inside, first, simd.where(is_inside, 1.0, 0.0))
