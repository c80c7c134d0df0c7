"""Small networks for the tests, and events on them."""

import geopandas
import numpy as np
import shapely

UTM, CORNER = 32632, np.array([500_000.0, 5_000_000.0])


def blocks(count=4, side=100.0, crs=UTM):
    """A square grid, a segment to each side of a block. Every second street is a main road."""
    ends = np.array([[(i, j), (i, j + 1)] for i in range(count + 1) for j in range(count)])
    kind = np.tile(np.where(ends[:, 0, 0] % 2, "lane", "main"), 2)
    lines = shapely.linestrings(np.r_[ends, ends[..., ::-1]] * side + (CORNER if crs else 0))
    columns = {"kind": kind, "traffic": 1.0 + np.arange(len(kind)) % 3}
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=crs)


def scribbles(rng, count=12):
    """Bent lines that cross at random in the unit square."""
    return shapely.linestrings(rng.random((count, 4, 2)))


def events_on(lines, means, rng):
    """Poisson numbers with these means, spread evenly on each line; and the line of each."""
    shapes = np.asarray(getattr(lines, "geometry", lines))
    row = np.repeat(np.arange(len(shapes)), rng.poisson(np.broadcast_to(means, len(shapes))))
    places = shapely.line_interpolate_point(shapes[row], rng.random(len(row)), normalized=True)
    return shapely.get_coordinates(places), row
