"""An uncertainty study written out for a reader."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from codegen.document.blocks import Document, Paragraph, Table
from codegen.document.text import plain
from codegen.document.wording import rounded
from codegen.studies.outputs.names import output_title

if TYPE_CHECKING:
    from codegen.studies.uncertainty.propagation import Indices, Uncertainty
    from codegen.studies.uncertainty.sensitivity import Estimate

METHODS = {"lhs": "Latin hypercube", "sobol": "Sobol"}
_MOST_OUTPUTS = 10  # whose indices are tabulated or drawn


def uncertainty_document(result: Uncertainty) -> Document:
    plan = result._plan
    ranges = [(sp.Symbol(name), low, high) for name, (low, high) in plan.ranges.items()]
    how = "solved for its own optimal controls" if plan.optimal else "simulated"
    how += " with the controls off" if plan.model.controls and not plan.optimal else ""
    further = result.runs - plan.samples
    kind = "samples" if plan.fit else f"{METHODS[plan.method]} samples"
    drawn = ", ".join(plan.fit.values) if plan.fit else ""
    design = (
        f"Each of {plan.samples:,} {kind} (seed {plan.seed}) was {how}. "
        + (f"They were drawn from the fit of {drawn}, with its correlations. " * bool(drawn))
        + (f"The Sobol indices took {further:,} further runs. " if further else "")
        + failure_sentence(result)
    )
    if result._disputed:
        design += (
            f" The starts disagree in {result._disputed:,} of the runs. Each has the best optimum "
            "found, so a band may span plans of different kinds, and its median follow neither."
        )
    caption = "Ranges, sampled uniformly and independently"
    return [
        Paragraph(design),
        *(Paragraph(f"Warning: {doubt}") for doubt in (plan.fit.warnings if plan.fit else ())),
        *([Table(("Parameter", "Low", "High"), ranges, caption)] if ranges else []),
        _spread(result),
        *_indices(result),
    ]


def failure_sentence(result: Uncertainty) -> str:
    if not result.failed:
        return "No run failed."
    causes = "; ".join(f"{count:,}: {status.value}" for status, count in result.failures.items())
    return (
        f"{result.failed:,} of {result.runs:,} runs FAILED, so the results describe only the part "
        f"of the ranges that could be solved. {causes}"
    )


def index_tables(result: Uncertainty) -> dict[str, Indices]:
    """The kinds of index that were estimated, by title."""
    kinds = {
        "PRCC": result.prcc,
        "Sobol, first order": result.sobol_first,
        "Sobol, total": result.sobol_total,
    }
    return {title: indices for title, indices in kinds.items() if indices}


def leading_outputs(result: Uncertainty) -> list[str]:
    """The outputs that have indices; of very many, R0, the cost and the first infected classes."""
    outputs = [o for o, row in result.prcc.items() if not np.isnan(list(row.values())).all()]
    if len(outputs) > _MOST_OUTPUTS and not result._plan.outputs:
        first = {"R0", "cost", *(f"final {state}" for state in result._plan.model.infected)}
        outputs.sort(key=lambda output: output not in first)
    return outputs[:_MOST_OUTPUTS]


def _spread(result: Uncertainty) -> Table:
    rows = []
    for output, values in result.outputs.items():
        known = values[np.isfinite(values)]
        quantiles = np.quantile(known, [0.5, 0.025, 0.975]) if known.size else [np.nan] * 3
        rows.append(
            [output_title(output), *(rounded(q, 4) for q in quantiles), len(values) - known.size]
        )
    header = ["Output", "Median", "2.5%", "97.5%", "Samples with no value"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    return Table(header, rows, "The spread of each output")


def _indices(result: Uncertainty) -> Document:
    kinds, outputs = index_tables(result), leading_outputs(result)
    rows = [
        [
            output_title(output) if place == 0 else "",
            sp.Symbol(name),
            *(_interval(kinds[kind][output][name], kind == "PRCC") for kind in kinds),
        ]
        for output in outputs
        for place, name in enumerate(result.samples)
    ]
    caption = "Sensitivity indices, with 95% confidence intervals"
    blocks: Document = [Table(["Output", "Parameter", *kinds], rows, caption)] if rows else []
    if left := len(result.outputs) - len(outputs):
        why = "are past the first ten or " if len(outputs) == _MOST_OUTPUTS else ""
        names = [plain(output_title(output)) for output in result.outputs if output not in outputs]
        listed = ", ".join(names) if left <= _MOST_OUTPUTS else f"{left} outputs"
        blocks.append(Paragraph(f"Left out, since they {why}do not vary or lack values: {listed}."))
    return blocks


def _interval(estimate: Estimate, signed: bool) -> str:
    if np.isnan(estimate.value):
        return "–"
    value, low, high = (f"{x:{'+' * signed}.2f}" for x in np.round(estimate, 2) + 0.0)
    return f"{value} ({low}, {high})".replace("-", "−")
