"""One solution, as a few lines of text or as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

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
        "steps": len(solution.t) - 1,
        "horizon": solution.t[-1],
        "final": dict(zip(layout.states, solution.states[-1], strict=True)),
        "multipliers": solution.multipliers,
        "switching_times": solution.switching_times,
        "singular_intervals": solution.singular_intervals,
    }


def as_text(solution: Solution, baseline: Solution | None) -> str:
    layout = solution._layout
    heading = layout.name if layout.title in ("", layout.name) else f"{layout.name}: {layout.title}"
    parts = [heading, _aligned(_facts(solution, baseline), "<<")]
    states = [["state", "", "start", "end", "peak", "at time"]]
    for name in layout.states:
        course = solution[name]
        figures = (course[0], course[-1], course.max(), solution.t[course.argmax()])
        states.append([name, layout.labels.get(name, ""), *(f"{x:.6g}" for x in figures)])
    parts.append(_aligned(states, "<<>>>>"))
    if layout.controls:
        controls = [["control", "", "start", "end", "lowest", "highest"]]
        for name in layout.controls:
            # A barrier stops a hair short of a bound: 0 should not read as 3e-09.
            course = solution[name] * (abs(solution[name]) > 1e-6 * abs(solution[name]).max()) + 0.0
            figures = (course[0], course[-1], course.min(), course.max())
            controls.append([name, layout.labels.get(name, ""), *(f"{x:.4g}" for x in figures)])
        parts.append(_aligned(controls, "<<>>>>"))
    return "\n\n".join(parts)


def _facts(solution: Solution, baseline: Solution | None) -> list[list[str]]:
    layout, solved = solution._layout, solution.costates is not None
    work = f"converged in {solution.sweeps} sweeps" if solved else "simulated"
    facts = [["status", f"{work}, on {len(solution.t) - 1} steps"]]
    if layout.has_cost:
        facts.append(
            ["cost", f"{solution.cost:.10g}{' (maximised)' * (solved and layout.maximize)}"]
        )
        if baseline:
            facts.append(["without control", f"{baseline.cost:.10g}"])
        facts.append(["grid error", f"{solution.cost_error:.1e} of the cost"])
    free = " (free)" * (solved and layout.free_time)
    facts.append(["final time", f"{solution.t[-1]:.7g} {layout.time_unit}".strip() + free])
    for constraint, multiplier in solution.multipliers.items():
        facts.append(["multiplier", f"{multiplier:.6g} for {constraint}"])
    for name, times in solution.switching_times.items():
        if times:
            facts.append([f"{name} switches at", ", ".join(f"{time:.5g}" for time in times)])
        if arcs := solution.singular_intervals.get(name):
            facts.append([f"{name} is singular", ", ".join(f"{a:.5g} to {b:.5g}" for a, b in arcs)])
    return facts


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> str:
    cells = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [f"{side}{width or ''}" for side, width in zip(sides, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)
