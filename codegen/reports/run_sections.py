"""The numerical sections of a report: the runs, and how far they can be trusted."""

from collections.abc import Mapping

import numpy as np

from codegen.analysis.text.formatting import counted
from codegen.document.blocks import (
    Document,
    Heading,
    Inline,
    Paragraph,
    Ref,
    Table,
    listed,
)
from codegen.document.wording import rounded, status_words
from codegen.reports.charts import convergence_chart, curves, paged
from codegen.reports.courses import course_sentences, shown
from codegen.reports.references import HAGER
from codegen.runtime.results import Solution
from codegen.runtime.results.columns import varying_definitions
from codegen.spec.constraints import constraint_name
from codegen.spec.model import Model
from codegen.studies.strategies.caveats import broken, limit_reached

_MOST_DESCRIBED = 8  # optima, or constraints


def outcome(model: Model, best: Solution, baseline: Solution | None) -> tuple[Inline, ...]:
    """The result in a sentence or two."""
    if not best.converged:
        return (f"The run FAILED, so what follows is no solution. {best.message}",)
    end = (rounded(best.horizon, 6), f" {model.time_unit}".rstrip())
    if best.costates is None:
        cost = (" The cost is ", best.cost, ".") if best._layout.has_cost else ()
        return ("The model was run from time ", model.start, " to ", *end, ".", *cost)
    aim = "maximised" if model.maximize else "minimised"
    words: list[Inline] = [
        f"The objective, which is to be {aim}, is ",
        best.cost,
        f" under the optimal control{'s' * (len(model.controls) > 1)}",
    ]
    if baseline is not None and baseline.converged:
        words += [", against ", baseline.cost, " with no control"]
        if unmet := broken(model, baseline, model.values()):
            words += [", which breaks ", *listed(unmet[:_MOST_DESCRIBED])]
    if isinstance(model.horizon, tuple):
        words += [". The optimal final time is ", *end]
        words += [", ", limit] if (limit := limit_reached(model, best)) else []
    if others := [rounded(other.cost, 4) for other in best.other_optima[:_MOST_DESCRIBED]]:
        rivals = "other local optima" if others[1:] else "another local optimum"
        words += [f". This is the best that was found: other starts led to {rivals}, of "]
        words += listed(others)
    return (*words, ".")


def results_document(model: Model, best: Solution, baseline: Solution | None) -> Document:
    """``best`` is the optimum, or the one run of a model that has no controls."""
    blocks: Document = [Heading("Results")]
    if best.converged:
        blocks.append(
            Heading("The simulation" if best.costates is None else "The optimal solution", 2)
        )
    words = outcome(model, best, baseline)
    if baseline is not None and not baseline.converged:
        words += (f" The run with no control failed. {baseline.message}",)
        baseline = None
    runs = {"with control" if best.costates is not None else "simulation": best}
    runs |= {} if baseline is None else {"without control": baseline}
    caption = "The states over time."
    if best.costates is not None:
        caption = "The states with and without control" if baseline else "The states"
        caption += ", and the optimal controls." if best.converged else ", and the last controls."
    labelled = [n for n in varying_definitions(best._layout) if n in best._layout.labels]
    figures = paged(
        "results",
        [*best._layout.states, *best._layout.controls, *labelled],
        lambda names: best.plot(baseline, names),
        lambda names: curves(runs, names),
        caption,
    )
    if not best.converged:
        return [*blocks, Paragraph(words), *figures]
    others = (" to " if figures[2:] else " and ", Ref(figures[-1].label), " show")
    words += (" ", Ref("results"), *(others if figures[1:] else (" shows",)))
    words += (" the solution over time, and ", Ref("ends"))
    words += (" gives the final and the peak value of each state.",)
    tables = [*_prices(model, best), _states(model, runs)]
    return [*blocks, Paragraph(words), *course_sentences(model, best), *tables, *figures]


def _states(model: Model, runs: Mapping[str, Solution]) -> Table:
    suffixes = ["", ", no control"][: len(runs)]
    header = ["State", *(f"{what}{suffix}" for what in ("Final", "Peak") for suffix in suffixes)]
    details = [run._in_detail() for run in runs.values()]
    rows = [
        [
            state,
            *(shown(run[state][-1], run[state]) for run in details),
            *(shown(run._peak(state).value, run[state]) for run in details),
        ]
        for state in model.states
    ]
    caption = "The final and the peak value of each state"
    if any(row[1 + k] == 0 != run[row[0]][-1] for row in rows for k, run in enumerate(details)):
        caption += ", with 0 for a negligible one"
    return Table(header, rows, caption, "ends")


def _prices(model: Model, best: Solution) -> Document:
    written = model.as_written
    constraints = (*written.path_constraints, *written.final_constraints)
    rows = [
        (c, rounded(best.multipliers[constraint_name(c)])) for c in constraints if best.multipliers
    ]
    caption = "Shadow prices: the gain in the objective for each unit that a constraint is relaxed"
    if any(constraint.is_Equality for constraint in constraints):
        caption += ", or that the right side of an equality is raised"
    lead = Paragraph(
        (Ref("prices"), " gives the price of each constraint; it is 0 for a slack one.")
    )
    return [lead, Table(("Constraint", "Multiplier"), rows, caption, "prices")] if rows else []


def accuracy_document(best: Solution, finer: Solution) -> Document:
    """``finer`` is a simulation with the same controls on a finer grid."""
    optimal = best.costates is not None
    graded = "" if best._layout.steps else ", spaced by their estimated error"
    words: list[Inline] = [
        f"The equations were integrated in {best.steps:,} steps{graded}. The solver uses the "
        "fourth-order Runge–Kutta method",
        ". " if best._layout.steps else ", and a Rosenbrock method where the equations are stiff. ",
    ]
    if optimal:
        words = [
            "The conditions were solved by sweeping forwards through the states and backwards "
            "through the costates, with the fourth-order Runge–Kutta method and its exact adjoint, "
            "for which see ", HAGER,
            f". The last of {best.sweeps:,} sweeps had {best.steps:,} steps{graded}. ",
        ]  # fmt: skip
    if best._layout.has_cost:
        words += ["The relative error that the grid leaves in the objective is estimated at "]
        words += [rounded(best.cost_error, 1), ". "]
    if finer.converged:
        words += [
            "When the run is repeated with the same controls"
            if optimal
            else "When the run is repeated"
        ]
        words += [" on a finer grid, "]
        if best._layout.has_cost:
            change = abs(finer.cost - best.cost) / (abs(finer.cost) or 1)
            words += ["the objective changes by a relative ", rounded(change, 1), ", and "]
        coarse, fine = best._in_detail().states, finer._in_detail().states
        sizes = np.maximum(np.abs(fine).max(axis=0), np.finfo(float).tiny)
        change = np.max(np.abs(fine[-1] - coarse[-1]) / sizes)
        words += ["no final state changes by more than ", rounded(change, 2), " of its peak."]
    else:
        words += [f"A check on a finer grid FAILED: {status_words(finer.status)}."]
    blocks: Document = [Paragraph(tuple(words)), Paragraph(_how_global(best) * optimal)]
    return [Heading("Method and accuracy", 2), *blocks, *convergence_chart(best)]


def _how_global(best: Solution) -> str:
    if not best._starts:
        return "The problem is convex, so this optimum is the global one."
    tried = ""
    if best._starts > 1:
        ends = "did not all lead to one optimum" if best.other_optima else "led to no other optimum"
        tried = f"The solver tried {counted(best._starts)} starting guesses, which {ends}. "
    return f"{tried}The conditions are only necessary, so a better optimum is not ruled out."
