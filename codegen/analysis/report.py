"""What a report takes from an analysis: its headline, and its section with the figures."""

from dataclasses import replace
from functools import partial

import numpy as np

from codegen.analysis.bifurcation.branches import bifurcation
from codegen.analysis.results import Analysis, Bifurcation, Named
from codegen.analysis.system.rates import SYMBOLIC_STATES
from codegen.analysis.text.bifurcations import bifurcation_document, r0_scale, shown_states
from codegen.analysis.text.formatting import R0, Words, equals, for_readers, rounded
from codegen.analysis.text.headline import headline
from codegen.analysis.text.summary import analysis_document
from codegen.analysis.thresholds.r0 import r0_function
from codegen.document.blocks import Document, Figure, Ref

__all__ = ["headline", "section"]

_FACTORS = np.geomspace(1e-9, 1e9, 721)  # of a parameter, in the search for a range
_WIDEST_R0 = 10  # a diagram that reached further would squeeze the threshold into its edge
_SECONDS = 5  # of symbolic work for the diagram


def section(analysis: Analysis) -> Document:
    """The analysis, followed by the bifurcation diagram against R0 if the model has one."""
    document = analysis_document(analysis, in_report=True)
    if (found := diagram(analysis)) is None:
        return document
    found = replace(found, notes=tuple(for_readers(found.notes)))
    names, against_r0 = shown_states(found), r0_scale(found) is not None
    rows = [
        [branch.name, *numbers, stability]
        for branch in found.branches
        if branch.r0 is not None
        for *numbers, stability in zip(
            branch.parameter.tolist(),
            branch.r0.tolist(),
            *(branch.values[name].tolist() for name in names),
            branch.stability,
            strict=True,
        )
    ]
    now = equals(found.parameter, analysis._values[found.parameter])
    caption: Words = (
        "The feasible equilibria against ", *((R0, ", which is varied through ") * against_r0),
        now.lhs, ". The value used elsewhere is ", now,
        *((", where ", equals(R0, analysis.r0_value or 0)) * against_r0),
        ", beyond the range shown" * (analysis._values[found.parameter] > found._range[1]), ".",
    )  # fmt: skip
    figure = Figure(
        "figures/bifurcation",
        partial(found.plot, against_r0=against_r0),
        caption,
        (["branch", found.parameter, "R0", *names, "stability"], rows),
        "bifurcation",
    )
    drawn = (", and ", Ref("bifurcation", "the figure"), " draws the branches")
    return [*document, *bifurcation_document(found, 2, drawn), figure]


def diagram(analysis: Analysis) -> Bifurcation | None:
    """The equilibria along the rate of transmission, from where there is none to past R0 = 1."""
    generation, given = analysis.next_generation, dict(analysis._given or ())
    if not generation or not generation._setting or generation._setting.basis != "equilibrium":
        return None
    if not analysis.r0_value or len(analysis.equilibria[0].values) > SYMBOLIC_STATES:
        return None
    model, scenario = analysis._model, analysis._scenario
    if (name := _transmission(analysis)) is None or not (r0 := r0_function(model, given, scenario)):
        return None
    top = max(2.0, 1.25 * analysis.r0_value) if analysis.r0_value <= _WIDEST_R0 else 3.0
    values = analysis._values[name] * _FACTORS
    reached = values[r0({name: values}) >= top]
    if not len(reached) or reached[0] == values[0]:
        reached = values[_FACTORS >= 2]
    high = float(rounded(reached[0], 2))
    return bifurcation(model, name, 0, high, given, scenario, budget=_SECONDS)


def _transmission(analysis: Analysis) -> str | None:
    """The parameter of the new infections that R0 depends on most, and the population does not."""
    generation = analysis.next_generation
    if generation is None or generation._setting is None:
        return None
    incidence, demography = (
        {symbol.name for formula in formulas.values() for symbol in formula.free_symbols}
        for formulas in (generation.new_infections, generation._setting.formulas)
    )
    indices = analysis.sensitivity or next((s.sensitivity for s in analysis.strains), Named())
    candidates = [
        name
        for name, index in indices.items()
        if index > 0 and name in incidence - demography - set(analysis._held)
        if analysis._values[name] > 0
    ]
    return max(candidates, key=lambda name: round(indices[name], 6), default=None)
