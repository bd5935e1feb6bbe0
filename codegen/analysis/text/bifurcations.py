"""A bifurcation diagram in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from codegen.analysis.text import sources
from codegen.analysis.text.formatting import R0, Words, classes, equals, rounded, typeset_name
from codegen.document.blocks import (
    Document,
    Equation,
    Equations,
    Heading,
    Paragraph,
    Proposition,
    Ref,
    Table,
    Text,
)
from codegen.spec.notation import fresh_symbol, fresh_symbols

if TYPE_CHECKING:
    from codegen.analysis.algebra.evaluation import Array
    from codegen.analysis.results import Bifurcation, Branch, Transition

_MOST_PANELS = 9
_MEANING = {
    "forward": "forward: just above it there is a small endemic equilibrium, which is stable",
    "backward": "backward: just below it an unstable endemic equilibrium exists beside the stable "
    "disease-free one",
}
_KINDS = {
    "thresholds": "A threshold is a transcritical bifurcation, at which the classes named start or "
    "cease to be able to invade. ",
    "folds": "At a fold two equilibria meet and vanish. ",
    "hopf": "At a Hopf point a pair of complex eigenvalues crosses the imaginary axis. The "
    "periodic solutions that start there are not followed. ",
}
_SAME_VALUE = 1e-5  # relative; a branch is followed only this close to where it ends


def bifurcation_document(found: Bifurcation, level: int = 1, drawn: Words = ()) -> Document:
    """``drawn`` is a clause that points to the diagram."""
    parameter, (low, high) = sp.Symbol(found.parameter), found._range
    text: Words = (
        "The feasible equilibria were followed numerically as ", parameter, " runs from ", low,
        " to ", high, ", with the other parameters fixed. ", " ".join(found.notes),
    )  # fmt: skip
    document: Document = [Heading(("Bifurcations along ", parameter), level), Paragraph(text)]
    if found._at_r0:
        document += _at_threshold(found, found._at_r0)
    changes: list[tuple[Transition, Text]] = [
        (t, (f"{t.direction or 'degenerate'} threshold for ", *classes(t.classes)))
        for t in found.thresholds
    ]
    changes += [(t, "fold") for t in found.folds] + [(t, "Hopf point") for t in found.hopf]
    with_r0 = all(t.r0 is not None for t, _ in changes)
    events: list[list[Text]] = [
        [t.value, *[t.r0 or 0.0] * with_r0, change, typeset_name(t.branch, found._model)]
        for t, change in sorted(changes, key=lambda pair: pair[0].value)
    ]
    rows = [row for branch in found.branches for row in _stretches(found, branch, changes)]
    tables: Document = []
    words: Words = ("No threshold, fold or Hopf point was found. ",) * bool(found.branches)
    if events:
        header = [parameter, *[R0] * with_r0, "Bifurcation", "On the branch"]
        tables.append(Table(header, events, ("Bifurcations along ", parameter), "changes"))
        words = (Ref("changes", "The first table"), " lists the bifurcations. ")
        words += tuple(text for kind, text in _KINDS.items() if getattr(found, kind))
    if rows:
        caption = ("The branches of equilibria, and their stability along ", parameter)
        tables.append(Table(["Branch", "From", "To", "Stability"], rows, caption, "branches"))
        words += (Ref("branches", "The last table"), " gives the stability of each branch, ")
        words += ("which is named by the classes present on it", *drawn, ".")
    return [*document, Paragraph(words), *tables]


def _at_threshold(found: Bifurcation, at: Transition) -> Document:
    where: Words = (equals(R0, 1), ", where ", equals(found.parameter, at.value), ",")
    if found.direction is None:
        text = ("At ", *where, " the second-order terms do not give the bifurcation a direction.")
        return [Paragraph(text)]
    statement = ("The bifurcation at ", *where, f" is {_MEANING[found.direction]}.")
    document: Document = [Proposition(statement, _coefficients(found, at))]
    below = [t for t in found.folds if t.r0 is not None and t.r0 < 1]
    if below:
        fold = min(below, key=lambda t: t.r0 or 0.0)
        words: Words = (
            "Endemic equilibria exist down to the fold at ", equals(R0, fold.r0 or 0.0), ", where ",
            equals(found.parameter, fold.value), ". Bringing ", R0,
            " just below 1 therefore need not end an established infection.",
        )  # fmt: skip
        document.append(Paragraph(words))
    return document


def _coefficients(found: Bifurcation, at: Transition) -> Document:
    if at.a is None or at.b is None:
        return []
    model = found._model
    a, b = (fresh_symbol(model, letter) for letter in "ab")
    if (a.name, b.name) != ("a", "b"):
        a, b = (fresh_symbols(model, [letter], ["_c"])[0] for letter in "ab")
    v, w = fresh_symbol(model, "v", "ell", "y"), fresh_symbol(model, "w", "r", "x")
    unit = sp.Symbol(f"{w}_{at.classes[-1]}")
    start: Words = (
        "The Jacobian there has a simple eigenvalue 0. Let ", v, " and ", w,
        " be its left and right eigenvectors, with ", equals(unit, 1),
        " and an inner product of 1. The coefficients of ", sources.CENTRE_MANIFOLD, ", with ",
        sp.Symbol(found.parameter), " as the parameter, are",
    )  # fmt: skip
    turns = "increases" if at.b > 0 else "decreases"
    sign = (sp.Gt if at.a > 0 else sp.Lt)(a, 0, evaluate=False)
    end: Words = (
        "By the sign of ", b, ", the disease-free equilibrium loses its stability as ",
        sp.Symbol(found.parameter), f" {turns}. Since ", sign,
        f", the bifurcation is {found.direction}.",
    )  # fmt: skip
    rows = [Equation(a, rounded(at.a)), Equation(b, rounded(at.b))]
    return [Paragraph(start), Equations(rows), Paragraph(end)]


def r0_scale(found: Bifurcation) -> tuple[Array, Array] | None:
    """Values of the parameter with those of R0, if that rises or falls steadily with it."""
    pairs = [(b.parameter, b.r0) for b in found.branches if b.r0 is not None]
    values, r0 = np.hstack(pairs) if pairs else np.empty((2, 0))
    order = [index for index in values.argsort() if np.isfinite(r0[index])]
    if len(order) < 2:
        return None
    places = np.linspace(values[order[0]], values[order[-1]], 200)
    scale = np.interp(places, values[order], r0[order])
    return (places, scale) if (np.diff(scale) > 0).all() or (np.diff(scale) < 0).all() else None


def shown_states(found: Bifurcation) -> list[str]:
    """The panels of a diagram, unless others are asked for."""
    model = found._model
    known = list(found.branches[0].values) if found.branches else [s.name for s in model.states]
    return ([state.name for state in model.infected if state.name in known] or known)[:_MOST_PANELS]


def stretches(branch: Branch, width: float) -> Iterator[tuple[slice, str]]:
    """The runs of one verdict, each reaching to the marginal points at its ends."""
    start = 0
    for verdict, run in groupby(branch.stability):
        end = start + len(list(run))
        if verdict != "undecided":
            yield slice(max(0, start - 1), end + 1), verdict
        elif np.ptp(branch.parameter[start:end]) > 1e-4 * width:
            yield slice(start, end), verdict
        start = end


def _stretches(
    found: Bifurcation, branch: Branch, changes: list[tuple[Transition, Text]]
) -> Iterator[list[Text]]:
    low, high = found._range
    values = np.where(branch.parameter - low < 1e-8 * (high - low), low, branch.parameter)

    def shown(end: float) -> float:
        """As the table of bifurcations has it, if it is one."""
        nearest = min((t.value for t, _ in changes), key=lambda x: abs(x - end), default=end)
        return float(f"{nearest if abs(nearest - end) <= _SAME_VALUE * abs(end) else end:.7g}")

    for part, verdict in stretches(branch, high - low):
        ends = map(shown, (values[part].min(), values[part].max()))
        yield [typeset_name(branch.name, found._model), *ends, verdict]
