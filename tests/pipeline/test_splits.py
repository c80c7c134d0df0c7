"""How a scenario's events are held out."""

import numpy as np
import pytest

from poisson_bart.domain import Events, Window
from poisson_bart.measures.splits import thinning_split
from poisson_bart.pipeline.archive import Dataset

SQUARE = Window.box([(0, 1)] * 2)


def split(events, as_recorded):
    data = Dataset(events, SQUARE)
    return data.split(thinning_split(data.rows, 0.8, 1), as_recorded)


@pytest.mark.parametrize("as_recorded", [True, False])
@pytest.mark.parametrize("step", [0, 1e-3])
def test_only_the_papers_splits_divide_a_place(step, as_recorded):
    rng = np.random.default_rng(0)
    places = (rng.integers(0, 1000, (400, 2)) + 0.5) / 1000
    points = np.repeat(places, rng.integers(1, 6, 400), axis=0)
    parts = split(Events(points, widths=np.full(points.shape, step) if step else None), as_recorded)
    train, test = ({*map(tuple, np.floor(1000 * part))} for part in parts[1][:2])
    assert bool(train & test) != as_recorded
    assert len(parts[1].train) + len(parts[1].test) == len(points)
    assert len(parts[1].test) / len(points) == pytest.approx(0.2, abs=0.06)


def test_counts_are_refitted_as_counts():
    cells = np.array([(0.25, 0.5), (0.75, 0.5)])
    events = Events(cells, np.array([1000, 3000]), np.tile([0.5, 1.0], (2, 1)))
    rows = split(events, True)[0].events.merged()
    order = np.argsort(rows.points[:, 0])
    assert rows.boxes[order].tolist() == events.boxes.tolist()
    assert rows.weights[order] == pytest.approx([800, 2400], rel=0.05)
    assert split(events, False)[0].events.widths is None
