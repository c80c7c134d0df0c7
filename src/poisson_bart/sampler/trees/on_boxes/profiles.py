"""A dimension's profile: the product of the trees that use it alone, by grid segment.

Place g holds the mass of the segment that ends at grid line g, so place 0 is empty.
"""

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import WIDTH, Lanes, inlined, load, simd, store

# A difference of running sums that is a smaller share of them has lost too many digits.
LEAST_SHARE = 1e-7


@inlined
def scale_profile(profile: Floats, low: int, high: int, factor: float) -> Lanes:
    """Multiply the segments between two lines by `factor`, and return the least products."""
    least, first_line = simd.repeat(1.0), (low + 1) & -WIDTH
    lines = simd.count_from(first_line)
    for first in range(first_line, high + 1, WIDTH):
        inside = (low < lines) & (lines <= high)
        # A choice between the old and the new value would become a masked store, slow on AMD.
        after = load(profile, first) * simd.where(inside, factor, 1.0)
        store(profile, first, after)
        least = simd.lesser(least, simd.where(inside, after, 1.0))
        lines = lines + WIDTH
    return least


@inlined
def sum_profile(profile: Floats, running: Floats) -> bool:
    """Fill `running`; return whether it is steep: some segment is all but lost in it."""
    carried, least = simd.repeat(0.0), simd.repeat(1e300)
    for first in range(0, len(profile), WIDTH):
        masses = load(profile, first)
        sums = simd.running_sum(masses)
        store(running, first, carried + sums)
        carried = carried + simd.repeat_last(sums)
        least = simd.where(0.0 < masses, simd.lesser(least, masses), least)
    return simd.as_bits(least < carried * LEAST_SHARE) != 0


@inlined
def running_at(profile: Floats, running: Floats, position: float) -> float:
    """The running sum at a position that need not be a grid line."""
    line = int(position)
    return running[line] + (position - line) * profile[line + 1]


def added_up(profile: Floats, low: float, high: float) -> float:
    """The mass between two positions, by additions alone."""
    mass = simd.repeat(0.0)
    for first in range(int(low) & -WIDTH, int(high) + 2, WIDTH):
        lines = simd.count_from(first)
        shares = simd.greater(simd.lesser(lines, high) - simd.greater(lines - 1.0, low), 0.0)
        mass = mass + shares * load(profile, first)
    return simd.total(mass)


@inlined
def mass_between(profile: Floats, running: Floats, low: float, high: float) -> float:
    """The mass between two positions, however steep the profile."""
    below = running_at(profile, running, high)
    mass = below - running_at(profile, running, low)
    return mass if mass > LEAST_SHARE * below else added_up(profile, low, high)
