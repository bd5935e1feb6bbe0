"""One solution, as a few lines of text or as JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from codegen.runtime.results.columns import varying_definitions
from codegen.runtime.results.digits import above_noise

if TYPE_CHECKING:
    from codegen.runtime.results import Solution


def as_json(solution: Solution, baseline: Solution | None) -> dict[str, Any]:
    layout = solution._layout
    return {
        "model": layout.name,
        "converged": solution.converged,
        "status": solution.status.name.lower(),
        "message": solution.message,
        "cost": solution.cost,
        "cost_error": solution.cost_error,
        "cost_without_control": baseline.cost if baseline else None,
        "sweeps": solution.sweeps,
        "steps": solution.steps,
        "horizon": solution.horizon,
        "final": dict(zip(layout.states, solution._in_detail().states[-1], strict=True)),
        "other_optima": [other.cost for other in solution.other_optima],
        "horizon_limit": solution._limit_reached or None,
        "multipliers": solution.multipliers,
        "switching_times": solution.switching_times,
        "singular_intervals": solution.singular_intervals,
    }


def as_text(solution: Solution, baseline: Solution | None) -> str:
    layout, detail = solution._layout, solution._in_detail()
    heading = layout.name if layout.title in ("", layout.name) else f"{layout.name}: {layout.title}"
    parts = [heading, _aligned(_facts(solution, baseline), "<<")]
    states = [["state", "", "start", "end", "peak", "at time"]]
    for name in (*layout.states, *varying_definitions(layout)):
        peak = solution._peak(name)
        cells = [f"{detail[name][0]:.6g}", _end(detail[name]), f"{peak.value:.6g}"]
        states.append(
            [name, layout.labels.get(name, ""), *cells, f"{peak.time:.{_digits(solution)}g}"]
        )
    parts.append(_aligned(states, "<<>>>>"))
    if layout.controls:
        controls = [["control", "", "start", "end", "lowest", "highest"]]
        for name in layout.controls:
            # A barrier stops a hair short of a bound: 0 should not read as 3e-09.
            course = detail[name] * (abs(detail[name]) > 1e-6 * abs(detail[name]).max()) + 0.0
            figures = (course[0], course[-1], course.min(), course.max())
            controls.append([name, layout.labels.get(name, ""), *(f"{x:.4g}" for x in figures)])
        parts.append(_aligned(controls, "<<>>>>"))
    return "\n\n".join(parts)


def _end(course: np.ndarray) -> str:
    end = above_noise(course[-1], abs(course[np.isfinite(course)]).max(initial=0), 6)
    return "~0" if course[-1] and not end else f"{end:.6g}"


def _facts(solution: Solution, baseline: Solution | None) -> list[list[str]]:
    layout, solved = solution._layout, solution.costates is not None
    work = f"converged in {solution.sweeps} sweeps" if solved else "simulated"
    facts = [["status", f"{work}, on {solution.steps} steps"]]
    if layout.has_cost:
        facts.append(
            ["cost", f"{solution._cost_text}{' (maximised)' * (solved and layout.maximize)}"]
        )
        if baseline:
            facts.append(["without control", baseline._cost_text])
        facts.append(["grid error", f"{solution.cost_error:.1e} of the cost"])
    if solution.other_optima:
        costs = ", ".join(f"{other.cost:.4g}" for other in solution.other_optima)
        facts.append(["other optima", f"{costs}: the starts disagree, and this is the best found"])
    free = _freedom(solution) if solved and layout.free_time else ""
    facts.append(["final time", f"{solution.horizon:.7g} {layout.time_unit}".strip() + free])
    for constraint, multiplier in solution.multipliers.items():
        facts.append(["multiplier", f"{multiplier:.6g} for {constraint}"])
    for name, times in solution.switching_times.items():
        if times:
            facts.append([f"{name} switches at", ", ".join(f"{time:.5g}" for time in times)])
        if arcs := solution.singular_intervals.get(name):
            facts.append([f"{name} is singular", ", ".join(f"{a:.5g} to {b:.5g}" for a, b in arcs)])
    return facts


def _digits(solution: Solution) -> int:
    """Enough to place a time to five digits of the span, as in the calendar year 2020.25."""
    span, largest = solution.horizon - solution._layout.start, abs(solution.horizon)
    return 5 + max(round(math.log10(largest / span + 1e-300)), 0)


def _freedom(solution: Solution) -> str:
    if not (limit := solution._limit_reached):
        return " (free)"
    low, high = solution._layout.horizon
    return (
        f" (free, but it ended on its {limit} limit, so it is no optimal time; if horizon="
        f"({low:g}, {high:g}) meant from {low:g} to {high:g}, write start={low:g}, "
        f"horizon={high:g})"
    )


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    cells = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [f"{side}{width or ''}" for side, width in zip(sides, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)
