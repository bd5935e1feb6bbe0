"""The Newton sweep over a sequence of grids: each starts the next, and measures its error.

Its controls are straight between nodes, so a switch costs O(h^2), by a factor that varies
fourfold with where it falls. Grids four times apart therefore differ by at least three times the
error of the finer.
"""

import numpy as np

from .grids import fewest_steps
from .kernel import COST, COST_ERROR, COST_SCALE, STATE_ERROR, Request, Run, launch
from .refinement import STATE_GOAL, WORST_COST_ERROR, first_steps, may_choose, status_of
from .status import Status

COARSEST_STEPS = 50
_FEWEST_STEPS = 12
_COST_GOAL, _COST_GOAL_ON_A_PATH = 8e-6, 5e-5
_MOST_CHOSEN_STEPS = 12_800


def solve_on_grids(request: Request, row: np.ndarray, steps: int | None) -> Run:
    """Solve one scenario on ``steps``, or on a grid chosen to be fine enough."""
    if steps is None:
        return _until_accurate(request, row)
    grids = [steps]
    least = max(_FEWEST_STEPS, fewest_steps(request.layout))
    while grids[0] // 4 >= (least if len(grids) == 1 else max(least, COARSEST_STEPS // 2)):
        grids.insert(0, grids[0] // 4)
    run = None
    for size in grids:
        coarse, run = run, _solve(request, row, size, run)
    assert run is not None
    error = _difference(coarse, run) / 3
    if not error <= WORST_COST_ERROR and _converged(run):
        error = _difference(_solve(request, row, 4 * steps, run), run) * 4 / 3
    run.summaries[0, COST_ERROR] += error
    return run


def _until_accurate(request: Request, row: np.ndarray) -> Run:
    goal = _COST_GOAL_ON_A_PATH if request.layout.path_constraints else _COST_GOAL
    run = _solve(request, row, first_steps(request, COARSEST_STEPS), None)
    while True:
        coarse, run = run, _solve(request, row, 4 * run.steps, run)
        summary, status = run.summaries[0], status_of(run.summaries[0])
        error = summary[COST_ERROR] + _difference(coarse, run) / 3
        accurate = error <= goal and summary[STATE_ERROR] <= STATE_GOAL
        hopeless = status is status_of(coarse.summaries[0]) and (
            status is Status.UNBOUNDED or (status in _STUCK and run.steps >= 16 * COARSEST_STEPS)
        )
        last = 4 * run.steps > _MOST_CHOSEN_STEPS or not may_choose(request, 4 * run.steps)
        if accurate or hopeless or last:
            summary[COST_ERROR] = error
            return run


_STUCK = (Status.INFEASIBLE, Status.STALLED, Status.MAX_SWEEPS)


def _solve(request: Request, row: np.ndarray, steps: int, coarse: Run | None) -> Run:
    if coarse is not None and _converged(coarse):
        # A shorter first entry of the horizon's range would say that it is free; the guess for
        # the final time travels in the table, as the last control's neighbour cannot hold it.
        run = launch(request, row, steps, coarse.points)
        if _converged(run):
            return run
    return launch(request, row, steps)


def _converged(run: Run) -> bool:
    return status_of(run.summaries[0]) is Status.CONVERGED


def _difference(other: Run | None, run: Run) -> float:
    if other is None or not (_converged(other) and _converged(run)):
        return np.nan
    summary = run.summaries[0]
    return abs(other.summaries[0, COST] - summary[COST]) / (summary[COST_SCALE] + 1e-300)
