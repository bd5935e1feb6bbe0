"""One scenario, from its request to a Solution that says what went wrong, if anything did."""

from dataclasses import replace

import numpy as np

from .continuation import UNSETTLED, rescue, solve_on_grids
from .controls import Controls
from .kernel import (
    COST,
    COST_ERROR,
    FINAL,
    NEWTON,
    OUTCOME,
    SIMULATE,
    STATE_ERROR,
    SUMMARIES,
    SWEEPS,
    Request,
    Run,
    launch,
)
from .refinement import (
    WORST_COST_ERROR,
    WORST_STATE_ERROR,
    first_steps,
    judge,
    may_choose,
    refine,
    status_of,
)
from .results import Solution
from .status import ConvergenceError, Status

_NO_HISTORY = np.empty((0, 2))


def run_one(request: Request, row: np.ndarray, steps: int | None) -> Run:
    if request.task == NEWTON:
        return solve_on_grids(request, row, steps)
    if steps is not None:
        run = launch(request, row, steps)
    else:
        runs = refine(request, row, first_steps(request), choose=True)
        run = next(run for done, run, _ in runs if len(done))
    if request.rescue and status_of(run.summaries[0]) in UNSETTLED:
        return rescue(request, row, steps) or run
    return run


def solution_of(request: Request, row: np.ndarray, steps: int | None, strict: bool) -> Solution:
    layout, run = request.layout, run_one(request, row, steps)
    summary, nodes, points = run.summaries[0].tolist(), run.nodes[0], run.points[0]
    status = judge(summary[OUTCOME], summary[COST_ERROR], summary[STATE_ERROR])
    solved, count, width = request.task != SIMULATE, len(layout.states), layout.width
    history = run.history[0, : int(summary[SWEEPS])].copy() if solved else _NO_HISTORY
    solution = Solution(
        nodes[:, 0],
        nodes[:, 1 : 1 + count],
        points[::2],
        nodes[:, 1 + width : 1 + width + count] if solved else None,
        summary[COST],
        summary[COST_ERROR],
        status,
        status.value,
        history[:, 0],
        layout,
        history[:, 1],
        points[1::2],
        dict(zip(layout.constraints, summary[FINAL + width :], strict=False)) if solved else {},
        (row[0, layout.low], row[0, layout.high]) if solved else None,
        nodes[:, -1],
    )
    if status is Status.CONVERGED:
        return solution
    solution = replace(
        solution, message=f"{_fault(request, row, run, solution)} {status.value}".lstrip()
    )
    if strict:
        raise ConvergenceError(solution.message, solution)
    return solution


def _fault(request: Request, row: np.ndarray, run: Run, solution: Solution) -> str:
    layout, summary = request.layout, run.summaries[0]
    if solution.status is Status.INFEASIBLE:
        violations = summary[FINAL + layout.width + len(layout.constraints) :]
        return " ".join(
            f"The constraint {name} is violated by {violation:.6g} at the least."
            for name, violation in zip(layout.constraints, violations, strict=True)
            if violation > 0
        )
    if solution.status is Status.NOT_FINITE:
        return _first_not_finite(request, solution) + _steps_needed(request, row, run, solution)
    if solution.status is Status.COARSE_GRID:
        what, error = "cost", summary[COST_ERROR]
        if not summary[STATE_ERROR] <= WORST_STATE_ERROR:
            what, error = "states", summary[STATE_ERROR]
        size = f"about {error:.1e}" if np.isfinite(error) else "too large to estimate"
        found = f"On {run.steps:,} steps the relative error of the {what} is {size}."
        worst = _unstable_state(request, row, solution) if what == "states" else ""
        return found + worst + _steps_needed(request, row, run, solution)
    return ""


def _first_not_finite(request: Request, solution: Solution) -> str:
    names, t = request.layout.states, solution.t
    if (found := np.argwhere(~np.isfinite(solution.states))).size:
        k = found[0][0]
        # One state that overflows takes others with it in the same step; it was the fastest.
        with np.errstate(all="ignore"):
            before = np.abs(solution.states[max(k - 2, 0) : k])
            growth = np.nan_to_num(before[-1] / before[0])
        i = max((i for step, i in found if step == k), key=growth.__getitem__)
        return f"The state {names[i]} became {solution.states[k, i]} at t = {t[k]:.6g}."
    if not np.isfinite(solution.cost):
        return f"The cost is {solution.cost}, though the states are finite."
    if (
        solution.costates is not None
        and (found := np.argwhere(~np.isfinite(solution.costates))).size
    ):
        k = found[-1][0]
        name = names[next(i for step, i in found if step == k)]
        return (
            f"The costate of {name} is not finite at t = {t[k]:.6g}: the model's derivative by "
            f"{name} is singular there, as that of a square root is at 0."
        )
    return "A derivative by a control is not finite."


def _replay(request: Request, row: np.ndarray, solution: Solution) -> tuple[Request, np.ndarray]:
    """The simulation of the controls that a run ended with."""
    controls = request.controls
    if request.task != SIMULATE:
        columns = np.nan_to_num(solution.controls).T
        controls = Controls({j: column[None] for j, column in enumerate(columns)})
    at_final_time = np.hstack([row[:, :-2], [[solution.t[-1]] * 2]])
    return replace(request, task=SIMULATE, controls=controls), at_final_time


def _unstable_state(request: Request, row: np.ndarray, solution: Solution) -> str:
    steps = 2 * (len(solution.t) - 1)
    if not may_choose(request, steps):
        return ""
    finer = launch(*_replay(request, row, solution), steps).nodes[0, ::2]
    finer = finer[:, 1 : 1 + solution.states.shape[1]]
    with np.errstate(all="ignore"):
        peaks = np.minimum(np.abs(finer).max(axis=0), np.abs(solution.states).max(axis=0))
        wrong = np.argwhere(~(np.abs(solution.states - finer) <= WORST_STATE_ERROR / 4 * peaks))
    if not wrong.size:
        return ""
    k, i = wrong[0]
    return f" The state {request.layout.states[i]} goes wrong at t = {solution.t[k]:.6g}."


def _steps_needed(request: Request, row: np.ndarray, run: Run, solution: Solution) -> str:
    if solution.status is Status.NOT_FINITE and np.isfinite(solution.states).all():
        return ""
    replay, row = _replay(request, row, solution)
    steps = 2 * run.steps
    while may_choose(replay, steps):
        summary = launch(replace(replay, detail=SUMMARIES), row, steps).summaries[0]
        if (
            summary[STATE_ERROR] < WORST_STATE_ERROR / 10
            and summary[COST_ERROR] < WORST_COST_ERROR / 10
        ):
            return f" It needs about {steps} steps."
        steps *= 2
    return " The finest grid that the solver would choose does no better."
