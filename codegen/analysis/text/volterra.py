"""The proofs of global stability by Volterra functions, as propositions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from codegen.analysis.text import sources
from codegen.analysis.text.formatting import (
    Words,
    Writer,
    classes,
    decimals,
    label,
    rounded,
    starred,
    stated,
)
from codegen.document.blocks import (
    CONTINUED,
    Document,
    Equation,
    Equations,
    Paragraph,
    Proposition,
    listed,
)
from codegen.document.term_order import in_order

if TYPE_CHECKING:
    from codegen.analysis.algebra.sign_proofs import Region
    from codegen.analysis.stability.composite import Composite
    from codegen.analysis.stability.volterra import Volterra


def region_words(region: Region) -> Words:
    sides = [
        (in_order(w * x for x, w in s.weights.items()), s.limit, s.full) for s in region.simplices
    ]
    sides += [(state, cap, False) for state, cap in region.caps]
    limits = [
        (sp.Eq if full else sp.Le)(decimals(total), rounded(float(limit)), evaluate=False)
        for total, limit, full in sides
    ]
    states = "all states" if region.signed else "the non-negative states"
    return (states, *((" with ", *listed(limits)) if limits else ()))


def _letters(write: Writer) -> tuple[sp.Symbol, sp.FunctionClass]:
    return write.symbol("W", "U", "Upsilon"), sp.Function(write.symbol("Phi", "Psi", "Xi").name)


def _statement(point: sp.Symbol, region: Region, present: Sequence[sp.Symbol]) -> Words:
    positive = (" in which ", *classes(present), f" {'are' if present[1:] else 'is'} positive")
    return (
        "At the given parameter values, ", point, " is globally asymptotically stable among ",
        *region_words(region), *positive * bool(present), ".",
    )  # fmt: skip


def _opening(bowl: sp.FunctionClass, point: sp.Symbol) -> Words:
    x = sp.Symbol("x")
    return (
        "Let ", sp.Eq(bowl(x), x - 1 - sp.log(x), evaluate=False), ", which is positive except at ",
        sp.Eq(x, 1), ", and let a star mark a value at ", point, ". Take ",
    )  # fmt: skip


def by_squares(write: Writer, found: Composite, region: Region, place: int) -> Proposition:
    point, (name, bowl) = label(place), _letters(write)
    stars = {state: starred(state) for state in write.model.states}
    terms = [
        sp.Mul(rounded(float(weight / 2)), (part - part.xreplace(stars)) ** 2)
        if part in found.squared
        else rounded(float(weight)) * stars[part] * bowl(part / stars[part])
        for part, weight in found.weights.items()
    ]
    closing: Words = (
        "Its derivative along a solution is a quadratic form in the deviations from ", point,
        ". By the signs of its leading minors, found in exact arithmetic, that form is negative "
        "definite. Since ", name, " also has bounded level sets within the region, the "
        "claim follows by Lyapunov's theorem.",
    )  # fmt: skip
    proof: Document = [
        Paragraph((*_opening(bowl, point), "the function")),
        Equations([Equation(name, in_order(terms))]),
        Paragraph(closing),
    ]
    present = [part for part in found.weights if part not in found.squared]
    return Proposition(_statement(point, region, present), proof)


def by_volterra(write: Writer, found: Volterra, region: Region, place: int) -> Proposition:
    point, values = label(place), write.analysis.equilibria[place].values
    stars = {state: starred(state) for state in write.model.states if values.get(state.name)}
    name, bowl = _letters(write)
    rows, summands = [], []
    for state, weight in found.weights.items():
        formula = found.formulas[state].xreplace(stars) if found.formulas else None
        summand = stars[state] * bowl(state / stars[state]) if state in stars else state
        if weight != 1 or formula not in (None, 1):
            rows += stated(
                factor := write.symbol(f"c_{state}", f"w_{state}"), formula, float(weight)
            )
            summand *= factor
        summands.append(summand)
    several = sum(row.left != CONTINUED for row in rows) > 1

    ratios = {state: state / star for state, star in stars.items()}
    vanishing = set(write.model.states) - stars.keys()
    for variable, factor in found.saturating.items():
        (state,) = factor.free_symbols.intersection(write.model.states)
        scale = factor.xreplace(stars) if state in stars else (factor / state).xreplace({state: 0})
        ratios[variable] = factor / scale
        vanishing |= set() if state in stars else {variable}
    terms = [
        -rounded(float(loss), 4)
        * (m.xreplace(ratios) if m.free_symbols & vanishing else bowl(m.xreplace(ratios)))
        for m, loss in found.losses.items()
    ]
    saturation: Words = (
        ", and since a saturating factor strays from its starred value by a smaller ratio than its "
        "class does",
    ) * bool(found.saturating)  # fmt: skip
    arithmetic = ", for rates that are balanced to rounding" * found.rounded
    closing: Words = (
        "The coefficients are shown rounded; their signs, and that the other terms cancel, were "
        f"checked in exact arithmetic{arithmetic}. So ", name, " never increases. Solutions are "
        "bounded, and the only one that keeps every term at zero for all time is ", point,
        ". The claim follows by the invariance principle of ", sources.INVARIANCE, ".",
    )  # fmt: skip
    proof: Document = [
        Paragraph((*_opening(bowl, point), "the Volterra function")),
        Equations([Equation(name, in_order(summands))]),
        *([Paragraph(f"with the weight{'s' * several}"), *write.equations(rows)] if rows else []),
        Paragraph(("By the equations that hold at ", point, *saturation, ",")),
        Equations([Equation(sp.Derivative(name, sp.Symbol("t")), decimals(sp.Add(*terms)), "<=")]),
        Paragraph(closing),
    ]
    return Proposition(_statement(point, region, [s for s in found.weights if s in stars]), proof)
