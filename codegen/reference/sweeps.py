"""RK4 forwards for the states and the cost, and backwards for the exact gradient of that cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from codegen.reference.equations import Equations, Point
from codegen.reference.operations import stack

# For each stage: where in the step it lies, which is also how far it follows the stage before;
# which of the step's three controls it reads; and its weight.
_STAGES = ((0.0, 0, 1 / 6), (0.5, 1, 1 / 3), (0.5, 1, 1 / 3), (1.0, 2, 1 / 6))


@dataclass(frozen=True)
class Trajectory:
    """Arrays have time as their first axis. Controls are at the nodes and the midpoints."""

    t: np.ndarray
    states: Any
    controls: Any
    cost: Any
    stages: list[list[Point]]
    end: Point


def forward(
    equations: Equations,
    t: np.ndarray,
    initial: np.ndarray,
    controls: np.ndarray,
    parameters: Sequence[Any],
) -> Trajectory:
    n = len(initial)
    states, cost, stages = [initial], 0.0, []
    for step, (start, stop) in enumerate(pairwise(t)):
        h, x = stop - start, states[-1]
        middle = equations.rounded(start + h / 2)
        rate = 0 * initial
        points, change = [], np.zeros((n + 1, *x.shape[1:]))
        for fraction, offset, weight in _STAGES:
            time = equations.rounded(start + fraction * h)
            staged = equations.rounded(x, n) + fraction * h * rate[:n]
            points.append(Point(time, middle, staged, controls[2 * step + offset], parameters))
            rate = equations.flow(points[-1])
            change = change + weight * h * rate
        states.append(equations.rounded(x, n) + change[:n])
        cost = cost + change[n]
        stages.append(points)
    end = Point(t[-1], t[-1], states[-1], controls[-1], parameters)
    cost = cost + equations.terminal(end)[0]
    return Trajectory(t, stack(states, initial.shape), controls, cost, stages, end)


def backward(equations: Equations, trajectory: Trajectory, at_end: Any = None) -> tuple[Any, Any]:
    """The derivatives of the cost in the state at each node, and in each control value.

    ``at_end`` replaces the final costates.
    """
    costates = [equations.terminal.slopes(trajectory.end, [1.0])[0] if at_end is None else at_end]
    n, *shape = costates[0].shape
    gradient: list[Any] = [0.0] * len(trajectory.controls)
    for step, points in reversed(list(enumerate(trajectory.stages))):
        h = trajectory.t[step + 1] - trajectory.t[step]
        costate, carried = equations.rounded(costates[-1], n), 0.0
        for (fraction, offset, weight), point in zip(_STAGES[::-1], points[::-1], strict=True):
            weights = [*(weight * h * costates[-1] + carried), weight * h]
            by_state, by_control = equations.flow.slopes(point, weights)
            costate = costate + by_state
            gradient[2 * step + offset] = gradient[2 * step + offset] + by_control
            carried = fraction * h * by_state
        costates.append(costate)
    return stack(costates[::-1], (n, *shape)), stack(gradient, (len(trajectory.end.u), *shape))
