"""Where the boxes of a flow diagram go: on a grid, with short arrows that do not cross."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Edges = NDArray[np.intp]  # one row an arrow: source and target
_COLUMNS = 4


def arrange(count: int, edges: Edges) -> Array:
    """The column and row of each box, found by seeded annealing from the order of the states."""
    cells = np.array([(x, y) for y in range(2 + count // 4) for x in range(_COLUMNS)], float)
    order = np.arange(len(cells))
    random = np.random.default_rng(0)
    best = now = _clutter(cells[:count], edges)
    kept = order[:count].copy()
    for temperature in np.tile(np.geomspace(2, 0.1, 400 * count), 3):
        pair = [random.integers(count), random.integers(len(cells))]
        order[pair] = order[pair[::-1]]
        tried = _clutter(cells[order[:count]], edges)
        if tried > now + temperature * random.exponential():
            order[pair] = order[pair[::-1]]
            continue
        now = tried
        if now < best:
            best, kept = now, order[:count].copy()
    return cells[kept]


def _clutter(points: Array, edges: Edges) -> float:
    """How hard a layout is to read. The states should follow each other left to right."""
    source, target = edges.T
    start, step = points[source], points[target] - points[source]
    length = np.hypot(*step.T)[:, None]
    x, y = points[:, 0] - start[:, :1], points[:, 1] - start[:, 1:]
    beside = (step[:, :1] * y - step[:, 1:] * x) / length
    along = (step[:, :1] * x + step[:, 1:] * y) / length**2
    through_box = (np.abs(beside) < 0.4) & (along > 0.01) & (along < 0.99)
    parted = beside[:, source] * beside[:, target] < -1e-9
    crossings = (parted & parted.T).sum()
    out_of_order = np.abs(points[1:] - points[:-1] - (1, 0)).sum() + points[0].sum()
    return length.sum() + 12 * through_box.sum() + 2 * crossings + 0.4 * out_of_order
