"""Made-up networks in metres, and events on them."""

from collections.abc import Callable
from typing import Any

import geopandas
import numpy as np
import scipy
import shapely

from poisson_bart.base.arrays import Floats

CRS, CORNER = 32632, np.array([500_000, 5_000_000])
# Of places as shares of the side, and of their rows among the lines; up to a constant.
Rate = Callable[[Floats, Any], Floats]


def _frame(corners: Any, **columns: Any) -> Any:
    lines = [shapely.LineString(it + CORNER) for it in corners]
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=CRS)


def city(rng: np.random.Generator, blocks: int = 24, block: float = 80) -> Any:
    """A crooked grid with a tenth of its streets missing. Every sixth line is a main road."""
    nodes = np.moveaxis(np.indices((blocks + 1,) * 2), 0, 2)
    places = (nodes + rng.uniform(-0.2, 0.2, nodes.shape)) * block
    ways = [(places, nodes[..., 1]), (places.swapaxes(0, 1), nodes[..., 0].T)]
    ends = np.concatenate([np.stack([it[:-1], it[1:]], 2).reshape(-1, 2, 2) for it, _ in ways])
    is_main = np.concatenate([number[1:].ravel() % 6 == 3 for _, number in ways])
    middles = ends.mean(axis=1) + rng.normal(0, block / 30, (len(ends), 2))
    kept = is_main | (rng.random(len(ends)) > 0.1)
    corners = np.stack([ends[:, 0], middles, ends[:, 1]], axis=1)[kept]
    return _frame(corners, kind=np.where(is_main, "main", "lane")[kept])


def rivers(rng: np.random.Generator, springs: int = 150, side: float = 20_000) -> Any:
    """The shortest tree through random points."""
    places = rng.uniform(0, side, (springs, 2))
    tree = scipy.sparse.csgraph.minimum_spanning_tree(scipy.spatial.distance_matrix(places, places))
    return _frame(places[np.column_stack(tree.nonzero())])


def twin_streets(rng: np.random.Generator, pairs: int = 10, side: float = 2_000) -> Any:
    """Main roads at any angle, each with a lane 8 m beside it."""
    along = np.exp(1j * rng.uniform(0, np.pi))
    offsets = np.add.outer(np.arange(pairs) * side / pairs, [0, 8]).ravel()
    ends = (np.array([0, side]) + 1j * offsets[:, None]) * along
    return _frame(np.stack([ends.real, ends.imag], axis=2), kind=["main", "lane"] * pairs)


def anywhere(lines: Any, count: int, rng: np.random.Generator) -> tuple[Floats, Any]:
    """Places spread evenly along the lines, and the line of each."""
    lengths = lines.length.to_numpy()
    row = rng.choice(len(lines), count, p=lengths / lengths.sum())
    places = shapely.line_interpolate_point(
        lines.geometry.to_numpy()[row], rng.random(count), normalized=True
    )
    return shapely.get_coordinates(places), row


def pattern(
    lines: Any, rate: Rate, events: int, rng: np.random.Generator
) -> tuple[Floats, Callable[[Floats, Any], Floats]]:
    """About so many events, and their true rate per metre at places on given lines."""
    low, high = lines.total_bounds.reshape(2, 2)

    def shape(places: Floats, row: Any) -> Floats:
        return rate((places - low) / (high - low).max(), lines.iloc[row])

    usual = shape(*anywhere(lines, 200_000, rng))
    scale, peak = events / usual.mean(), 1.05 * usual.max()
    places, row = anywhere(lines, rng.poisson(scale * peak), rng)
    kept = rng.random(len(row)) * peak < shape(places, row)
    return places[kept], lambda *at: shape(*at) * scale / lines.length.sum()
