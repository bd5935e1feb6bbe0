"""The times of the nodes, for a model that switches at known times."""

import numpy as np

from . import formulas
from .arguments import HORIZON
from .layout import Layout

FIRST_STEPS = 100
# The step that ends at a switch is this share of the horizon, so that a control can jump there.
_HAIR = 1e-9


def fewest_steps(layout: Layout) -> int:
    """Each switch takes two nodes, and the stretches between need steps of their own."""
    return 4 * len(layout.switches["outputs"]) + 1


def node_times(layout: Layout, rows: np.ndarray, steps: int) -> np.ndarray | None:
    """One row of times for each scenario, or one for all; None where all grids are uniform."""
    if not layout.switches["outputs"]:
        return None
    cases = np.column_stack([formulas.evaluate(layout.switches, rows), rows[:, HORIZON]])
    if (cases == cases[0]).all():
        cases = cases[:1]
    # Nodes are placed on a base grid and then halved, so the grids of a refinement are nested.
    base = steps
    while base % 2 == 0 and base // 2 >= max(FIRST_STEPS, fewest_steps(layout)):
        base //= 2
    return np.array([_through(case[:-1], case[-1], base, steps) for case in cases])


def point_times(nodes: np.ndarray, splits: int) -> np.ndarray:
    """The times with each step cut into ``splits`` equal parts."""
    positions = np.arange(splits * (len(nodes) - 1) + 1) / splits
    return np.interp(positions, np.arange(len(nodes)), nodes)


def _through(switches: np.ndarray, horizon: float, base: int, steps: int) -> np.ndarray:
    hair = _HAIR * horizon
    inside = np.unique(switches[(switches > 2 * hair) & (switches < horizon - hair)])
    inside = inside[np.diff(inside, prepend=0) > 2 * hair]
    count = len(inside)
    if base < 2 * count + 1:
        raise ValueError(
            f"The model switches at {count} times, which needs at least {2 * count + 1} steps."
        )
    spare = base - 2 * count - 1
    index = np.round(inside / horizon * spare) + 2 * np.arange(1, count + 1)
    anchors = [0, *np.column_stack([index - 1, index]).flat, base]
    times = [0, *np.column_stack([inside - hair, inside]).flat, horizon]
    return np.interp(np.arange(steps + 1) / (steps // base), anchors, times)
