"""The local stability of one equilibrium, as a proposition."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import sympy as sp

from codegen.analysis.text.formatting import (
    Words,
    Writer,
    classes,
    is_matrix,
    label,
    rounded,
    starred,
)
from codegen.document.abbreviations import size
from codegen.document.blocks import (
    CONTINUED,
    Document,
    Equation,
    Inline,
    Paragraph,
    Proposition,
    listed,
)
from codegen.spec.notation import fresh_symbols

if TYPE_CHECKING:
    from codegen.analysis.results import Equilibrium
    from codegen.analysis.stability.local import Hurwitz

MOST_STATES = 12  # for matrices and lists of eigenvalues
_MOST_WORKED = 7  # states; past this, the eigenvalues alone are the proof
_LONGEST_FACTOR = 45  # symbols; a longer factor is shown in numbers alone
_WORDS = {"stable": "locally asymptotically stable", "unstable": "unstable"}


def stability_document(write: Writer, index: int, equilibrium: Equilibrium) -> Document:
    if equilibrium._rooted:
        reason: Words = (
            "Near it, the gain of ", *classes(equilibrium._rooted), " is proportional to a root of "
            "that class, and its losses to the class itself. So it grows, however small it is.",
        )  # fmt: skip
        return [
            Proposition(("The equilibrium ", label(index), " is unstable."), [Paragraph(reason)])
        ]
    if not equilibrium._smooth:
        return [Paragraph("The rates have no derivative here, so linearising decides nothing.")]
    if not len(eigenvalues := equilibrium.eigenvalues):
        return [Paragraph("Every state is constant.")]
    proof: Document = []
    small = len(eigenvalues) <= MOST_STATES
    if worked := len(eigenvalues) <= _MOST_WORKED:
        (matrix,) = write.matrix(f"{write.jacobian_name()}_E{index}", equilibrium.jacobian)
        if is_matrix(matrix):
            proof += [Paragraph("The Jacobian there is"), matrix]
        proof += _polynomial(write, equilibrium)
    values = listed([_complex(x) for x in eigenvalues[:MOST_STATES] if x.imag >= 0])
    opening = "The eigenvalues of the Jacobian are " if small else "The leading eigenvalues are "
    ending = {
        "stable": "Every real part is negative.",
        "unstable": "The first has a positive real part.",
        "undecided": "A real part is zero, to rounding, so linearising does not decide stability.",
    }[equilibrium.stability]
    opening = opening if len(eigenvalues) > 1 else "The eigenvalue is "
    proof.append(Paragraph((opening, *values, f". {ending}")))
    if equilibrium.stability == "undecided":
        return proof
    verdict = _WORDS[equilibrium.stability]
    statement = ("At the given parameter values, ", label(index), f" is {verdict}.")
    return [
        Proposition(statement, proof),
        *(_in_general(write, index, equilibrium) if worked else []),
    ]


def _complex(value: complex) -> tuple[Inline, ...]:
    real = float(value.real) + 0.0
    return (real, " ± ", float(value.imag), sp.Symbol("i")) if value.imag else (real,)


def _stars(write: Writer) -> dict[sp.Symbol, sp.Symbol]:
    return {state: starred(state) for state in write.model.states}


def _polynomial(write: Writer, equilibrium: Equilibrium) -> Document:
    if not equilibrium.hurwitz or equilibrium.characteristic is None:
        return []
    (variable,) = equilibrium.characteristic.free_symbols
    first = sp.Dummy(variable.name)  # sorts before every symbol, so its powers print in order
    factors: list[Equation] = []
    tests: Words = ()
    repeats: Words = ()
    counts = Counter(equilibrium.hurwitz)
    suffixes = [f"_{number}" for number in range(1, len(counts) + 1)]
    _, *names = fresh_symbols(write.model, ["p", "chi", "pi"], ["", *suffixes])
    for name, (test, count) in zip(names, counts.items(), strict=True):
        times = "twice" if count == 2 else f"{count} times"
        repeats += (" The factor ", name, f" occurs {times}.") * (count > 1)
        forms = [sp.Add(*(rounded(c) * first**k for k, c in enumerate(test.coefficients[::-1])))]
        if test.formula is not None and test.formula.free_symbols != {variable}:
            symbolic = test.formula.xreplace({variable: first, **_stars(write)})
            if len(test.determinants) == 1:
                forms = [symbolic]
            elif size(*write.short.shorten(symbolic)) <= _LONGEST_FACTOR:
                forms.insert(0, symbolic)
        factors += map(Equation, (name, CONTINUED), forms)
        # A proof of instability rests on the factors that fail, and the others would mislead.
        if not (test.holds and equilibrium.stability == "unstable"):
            tests += _hurwitz(name, test, equilibrium.stability)
    what = "has the factors" if len(equilibrium.hurwitz) > 1 else "is"
    remarks = (*repeats, *tests)
    return [
        Paragraph(("The characteristic polynomial, in ", variable, f", {what}")),
        *write.equations(factors),
        Paragraph((f"{remarks[0]}".lstrip(), *remarks[1:]) if remarks else ()),
    ]


def _hurwitz(name: sp.Symbol, test: Hurwitz, stability: str) -> Words:
    if len(test.determinants) == 1:
        positive = stability == "unstable" and test.coefficients[-1] < 0
        return (" The root of ", name, " is positive.") * positive
    outcome = "All are positive, so it meets" if test.holds else "Not all are positive, so it fails"
    return (
        " The Hurwitz determinants of ", name, " are ", *listed(test.determinants),
        f". {outcome} the Routh–Hurwitz criterion.",
    )  # fmt: skip


def _in_general(write: Writer, index: int, equilibrium: Equilibrium) -> Document:
    """The Routh-Hurwitz conditions in symbols, if every factor has them."""
    generation = write.analysis.next_generation
    if generation and generation._at == index and all(generation.conditions.values()):
        return []  # R0 < 1 says it all
    tests = [test.conditions for test in equilibrium.hurwitz]
    conditions = [condition for test in tests for condition in test or ()]
    if not tests or not all(condition.free_symbols for condition in conditions):
        return []
    stars = _stars(write)
    given = {write.condition(c) for c in equilibrium.conditions or () if c.free_symbols}
    rows = [
        Equation(row.left.xreplace(stars), sp.S(row.right).xreplace(stars), row.relation)
        for row in dict.fromkeys(map(write.condition, conditions))
        if row not in given
    ]
    start = (
        "For general parameter values, the Routh–Hurwitz criterion shows that wherever the classes "
        "present in ",
        label(index),
        " are positive, it",
    )
    if None in tests:
        words = (*start, " can be stable only if")
        return [Paragraph(words), *write.equations(rows)] if rows else []
    if not rows:
        return [Paragraph((*start, " is locally asymptotically stable."))]
    return [Paragraph((*start, " is locally asymptotically stable if")), *write.equations(rows)]
