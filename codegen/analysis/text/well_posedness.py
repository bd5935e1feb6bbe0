"""That states stay non-negative and bounded, as propositions."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import sympy as sp

from codegen.analysis.text.formatting import Writer, assignments, classes, decimals, rounded, stated
from codegen.document.abbreviations import size
from codegen.document.blocks import (
    Document,
    Equation,
    Heading,
    Items,
    Paragraph,
    Proposition,
    Ref,
    Text,
)
from codegen.pontryagin.formulas.calculus import multiplied_out

if TYPE_CHECKING:
    from codegen.analysis.system.well_posedness import Bound, WellPosedness

_MOST_BOUNDS = 6
_LONGEST_RATES = 60  # symbols in the rates that a proof or a doubt shows


def well_posedness_document(write: Writer) -> Document:
    found = write.analysis.well_posedness
    document: Document = [Heading("Positivity and boundedness", 2), *_positivity(found)]
    if conserved := [bound for bound in found.bounds if bound.conserved]:
        which = "These totals are" if conserved[1:] else "This total is"
        reason = "When the rates are added with these weights, every term cancels."
        document.append(
            Proposition(f"{which} conserved:", [Paragraph(reason)], _limits(write, conserved, "="))
        )
    if bounded := [bound for bound in found.bounds if not bound.conserved]:
        text = "A non-negative solution that starts in the following region stays in it:"
        limits = _limits(write, bounded, "<=")
        document.append(Proposition(text, _why_bounded(write, bounded), limits))
    covered = {s.name for bound in found.bounds for s in bound.total.free_symbols}
    equilibria = write.analysis.equilibria
    if not found.bounds:
        document.append(Paragraph("No bound on the total of the states was found."))
    elif left := [
        name for name in (equilibria[0].values if equilibria else ()) if name not in covered
    ]:
        document.append(Paragraph(("These bounds do not cover ", *classes(left), ".")))
    return document


def _why_bounded(write: Writer, bounds: list[Bound]) -> Document:
    start = f"Add the rates of the states in {'each' if bounds[1:] else 'the'} total. Any "
    start += "transfers between them cancel, "
    end = (
        " is not positive whenever the total is at or above its bound. For the same reason, a "
        "total that starts above the bound never exceeds its initial value."
    )
    rates = [_rate_of(write, bound.total) for bound in bounds[:_MOST_BOUNDS]]
    if sum(map(size, rates)) > _LONGEST_RATES:
        return [Paragraph(f"{start}and what remains{end}")]
    totals = map(write.short.names.in_own_order, write.short.shorten(*(b.total for b in bounds)))
    rows = [
        Equation(sp.Derivative(total, write.model.time), rate)
        for total, rate in zip(totals, rates, strict=False)
    ]
    last = Paragraph(("Each of these" if rows[1:] else "This") + end)
    return [Paragraph(f"{start}which leaves"), *write.equations(rows), last]


def _rate_of(write: Writer, total: sp.Expr) -> sp.Expr:
    """With the states that share a coefficient in one bracket."""
    rates = write.short.dynamics
    terms = multiplied_out(sp.Add(*(total.diff(x) * rates[x] for x in rates if total.has(x))))
    parts: dict[sp.Expr, sp.Expr] = defaultdict(int)
    for term in sp.Add.make_args(sp.Add(*terms)):
        coefficient, carrier = term.as_independent(*rates, as_Add=False)
        parts[coefficient] += carrier
    return sp.Add(*(coefficient * carriers for coefficient, carriers in parts.items()))


def _positivity(found: WellPosedness) -> Document:
    if found.nonnegative:
        where = ", within the bounds below," if found._needs_bounds else ""
        text = (
            "A solution of ",
            Ref("model", "the model"),
            f" that starts with no negative state{where} never has one.",
        )
        reason = (
            "Where a state is zero and no other is negative, its rate is not negative. "
            "So no solution can leave the non-negative orthant."
        )
        return [Proposition(text, [Paragraph(reason)])]
    leaks: list[Text] = []
    for leak in found.leaks:
        is_long = size(leak.term) > _LONGEST_RATES
        term = (", a term",) if is_long else (", the term ", decimals(leak.term))
        start = ("In the rate of ", sp.Symbol(leak.state), *term)
        if leak.at:
            leaks.append((*start, " makes the rate negative at ", *assignments(leak.at), "."))
        else:
            leaks.append((*start, " may be negative at zero. Sampling found no negative rate."))
    doubt = (
        "It was not proved that states stay non-negative."
        if found.nonnegative is None
        else "States can turn negative."
    )
    return [Paragraph(doubt), Items(leaks)]


def _limits(write: Writer, bounds: list[Bound], relation: str) -> Document:
    rows = []
    for bound in bounds[:_MOST_BOUNDS]:
        first, *numbers = stated(bound.total, bound.limit, rounded(bound.value))
        rows += [Equation(first.left, first.right, relation), *numbers]
    more = len(bounds[_MOST_BOUNDS:])
    return write.equations(rows) + [Paragraph(f"and so on, for {more} more totals.")] * bool(more)
