"""The sections of a report that hold a comparison of strategies or an uncertainty study."""

from collections.abc import Sequence

import numpy as np

from codegen.analysis.text.formatting import counted
from codegen.document.blocks import Data, Document, Figure, Heading, Paragraph, Ref
from codegen.reports.charts import PANELS_A_PAGE, curves, paged
from codegen.reports.references import MARINO, SALTELLI
from codegen.spec.model import Model
from codegen.studies.strategies.comparison import Comparison, Subset, choose_subsets
from codegen.studies.strategies.figures import overlaid, plot_strategies
from codegen.studies.strategies.text import comparison_document
from codegen.studies.uncertainty.figures import plot_bands
from codegen.studies.uncertainty.propagation import Uncertainty
from codegen.studies.uncertainty.text import index_tables, leading_outputs

_MOST_COMBINED = 5  # controls; their 31 combinations fill a page
_MOST_LISTED = 8


def report_subsets(model: Model) -> list[Subset]:
    names = [control.name for control in model.controls]
    return choose_subsets(model, None, None if len(names) <= _MOST_COMBINED else [*names, names])


def strategies_section(model: Model, comparison: Comparison) -> Document:
    which = "each combination of the controls switched on"
    if len(model.controls) > _MOST_COMBINED:
        which = "each control alone, and with all together (there are too many combinations)"
    if len(model.controls) == 1:
        lead = Paragraph((Ref("strategies"), " sets the optimal control against no control."))
        return [Heading("Cost-effectiveness"), lead, *comparison_document(comparison, advice=False)]
    shown = overlaid(comparison)
    caption = "The cost-effectiveness plane. The slope of each part of the frontier is an ICER."
    blocks: Document = [
        Heading("Strategies"),
        Paragraph(
            (
                f"The problem was solved with {which}. Each such strategy is named by its "
                "controls, joined by +. ", Ref("strategies"), " ranks the strategies, and ",
                Ref("plane"), " sets what each spends against what it averts.",
                *(" ", Ref("courses"), " follows them over time.") * (len(shown) > 1),
            )
        ),
        *comparison_document(comparison, advice=False),
        Figure("figures/plane", comparison.plot_plane(), caption, comparison._data(), "plane"),
    ]  # fmt: skip
    if len(shown) < 2:
        return blocks
    names = _leading_curves(model)
    caption = "The course of the model under each strategy"
    if len(shown) < sum(s.converged for s in comparison.strategies) - 1:
        caption = f"The course of the model under the {len(shown)} leading strategies"
    if len(names) < len(model.states) + len(model.controls):
        caption += f", for {counted(len(names))} of its states"
    runs = {s.name: comparison.solutions[s.controls] for s in (comparison.strategies[0], *shown)}
    figure = plot_strategies(comparison, names)
    return [
        *blocks,
        Figure("figures/strategies", figure, f"{caption}.", curves(runs, names), "courses"),
    ]


def _leading_curves(model: Model) -> list[str]:
    """All, if they fit in one figure; else the first infected states."""
    symbols = [*model.states, *model.controls]
    if len(symbols) > PANELS_A_PAGE:
        symbols = list(model.infected or model.states)[:PANELS_A_PAGE]
    return [symbol.name for symbol in symbols]


def uncertainty_section(result: Uncertainty) -> Document:
    def bands(names: Sequence[str]) -> Data:
        header = [f"{name} {level:.1%}" for name in names for level in result.levels]
        rows = np.vstack([result.t, *(result.bands[name] for name in names)]).T.tolist()
        return ["time", *header], rows

    caption = "The median and the bands of the samples, at each time."
    methods: tuple[str, ...] = ("The partial rank correlations (PRCC) follow ", MARINO)
    methods += (", and the Sobol indices ", SALTELLI) if result.sobol_total else ()
    spread = (". ", Ref("bands"), " shows how far the states spread.")
    blocks = [Heading("Uncertainty"), Paragraph(methods + spread), *result._document()]
    blocks += paged("bands", list(result.bands), lambda n: plot_bands(result, n), bands, caption)
    outputs = leading_outputs(result)
    size = max(int(7.5 / (0.3 + 0.2 * len(result.samples))), 1)  # the rows that fit a page
    for number, first in enumerate(range(0, len(outputs), size), 1):
        some = outputs[first : first + size]
        rows = [
            [kind, output, name, *estimate]
            for kind, indices in index_tables(result).items()
            for output in some
            for name, estimate in indices[output].items()
        ]
        data = (["index", "output", "parameter", "value", "low", "high"], rows)
        caption = "Sensitivity indices, with 95% confidence intervals."
        blocks.append(Figure(f"figures/indices-{number}", result.plot_indices(some), caption, data))
    return blocks
