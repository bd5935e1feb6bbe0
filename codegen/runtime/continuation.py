"""The Newton sweep over a sequence of grids: each starts the next, and measures its error.

Its controls are straight between nodes, so a switch costs O(h^2), by a factor that varies
fourfold with where it falls. Grids four times apart therefore differ by at least three times the
error of the finer.
"""

from dataclasses import replace

import numpy as np

from .grids import fewest_steps
from .kernel import (
    CONTINUED,
    COST,
    COST_ERROR,
    COST_SCALE,
    FINAL_TIME,
    HISTORIES,
    NEWTON,
    STATE_ERROR,
    SWEEPS,
    Request,
    Run,
    launch,
)
from .refinement import STATE_GOAL, WORST_COST_ERROR, first_steps, may_choose, status_of
from .status import Status

_COARSEST_STEPS, _FEWEST_STEPS, _MOST_CHOSEN_STEPS = 50, 12, 12_800
_SMOOTH_GOAL, _GOAL_WITH_SWITCHES, _GOAL_ON_A_PATH = 1e-6, 8e-6, 5e-5
UNSETTLED = (Status.STALLED, Status.MAX_SWEEPS)
_STUCK = (Status.INFEASIBLE, *UNSETTLED)


def solve_on_grids(request: Request, row: np.ndarray, steps: int | None, multiple: int = 0) -> Run:
    """Solve one scenario on ``steps``, or on a fine enough grid that refines ``multiple`` steps."""
    request = replace(request, task=NEWTON, detail=HISTORIES)
    if steps is None:
        return _until_accurate(request, row, multiple)
    coarse, run = _up_to(request, row, steps)
    error = _difference(coarse, run) / 3
    if not error <= WORST_COST_ERROR and _converged(run):
        error = _difference(_solve(request, row, 4 * steps, run), run) * 4 / 3
    run.summaries[0, COST_ERROR] += error
    return run


def rescue(request: Request, row: np.ndarray, steps: int | None, multiple: int = 0) -> Run | None:
    """The Newton sweep's solution of a scenario that another left unsettled, if it finds one."""
    run = solve_on_grids(request, row, steps, multiple)
    return run if _converged(run) else None


def _up_to(request: Request, row: np.ndarray, steps: int) -> tuple[Run | None, Run]:
    """The solution on ``steps``, and on a quarter as many if that is a grid worth solving."""
    coarse = None
    if steps // 4 >= max(_FEWEST_STEPS, fewest_steps(request.layout)):
        if steps // 4 >= 2 * _COARSEST_STEPS:
            coarse = _up_to(request, row, steps // 4)[1]
        else:
            coarse = launch(request, row, steps // 4)
    return coarse, _solve(request, row, steps, coarse)


def _until_accurate(request: Request, row: np.ndarray, multiple: int) -> Run:
    goal = _GOAL_WITH_SWITCHES if any(request.layout.linear_controls) else _SMOOTH_GOAL
    goal = _GOAL_ON_A_PATH if request.layout.path_constraints else goal
    coarse, run = _up_to(request, row, multiple or 4 * first_steps(request, _COARSEST_STEPS))
    while True:
        summary, status = run.summaries[0], status_of(run.summaries[0])
        error = summary[COST_ERROR] + _difference(coarse, run) / 3
        accurate = error <= goal and summary[STATE_ERROR] <= STATE_GOAL
        hopeless = (coarse is not None and status is status_of(coarse.summaries[0])) and (
            status is Status.UNBOUNDED or (status in _STUCK and run.steps >= 16 * _COARSEST_STEPS)
        )
        finer = 4 * run.steps
        if accurate or hopeless or finer > _MOST_CHOSEN_STEPS or not may_choose(request, finer):
            summary[COST_ERROR] = error
            return run
        coarse, run = run, _solve(request, row, finer, run)


def _solve(request: Request, row: np.ndarray, steps: int, coarse: Run | None) -> Run:
    if coarse is not None and _converged(coarse):
        final_time, before = coarse.summaries[0, FINAL_TIME], int(coarse.summaries[0, SWEEPS])
        times = np.linspace(0, final_time, steps + 1)[None] if request.layout.free_time else None
        run = launch(replace(request, task=CONTINUED), row, steps, coarse.points, times)
        if _converged(run):
            own = run.history[:, : int(run.summaries[0, SWEEPS])]
            run.history = np.hstack([coarse.history[:, :before], own])
            run.summaries[0, SWEEPS] += before
            return run
    return launch(request, row, steps)


def _converged(run: Run) -> bool:
    return status_of(run.summaries[0]) is Status.CONVERGED


def _difference(other: Run | None, run: Run) -> float:
    if other is None or not (_converged(other) and _converged(run)):
        return np.nan
    summary = run.summaries[0]
    return abs(other.summaries[0, COST] - summary[COST]) / (summary[COST_SCALE] + 1e-300)
