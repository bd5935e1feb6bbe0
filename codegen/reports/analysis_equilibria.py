"""The equilibria of an analysis, and their stability, as a document."""

from __future__ import annotations

import math
from collections.abc import Collection
from itertools import islice
from typing import TYPE_CHECKING

import sympy as sp

from codegen.reports.analysis_formulas import abbreviated, decimals, matrix, rounded, stated
from codegen.reports.document import (
    Document,
    Equation,
    Equations,
    Heading,
    Inline,
    Items,
    Paragraph,
    Table,
    Text,
    listed,
)

if TYPE_CHECKING:
    from codegen.analysis.results import Analysis, Equilibrium
    from codegen.analysis.stability import Hurwitz

_MOST_STATES = 12  # for matrices and lists of eigenvalues
_MOST_DESCRIBED = 12
_ACROSS = 4  # equilibria in one table


def label(index: int) -> sp.Symbol:
    return sp.Symbol(f"E_{index}")


def equilibria_document(analysis: Analysis) -> Document:
    equilibria = list(enumerate(analysis.equilibria))
    if not equilibria:
        return [Heading("Equilibria", 2), Paragraph("There are none.")] if analysis.complete else []
    extent = (
        "These are all the real equilibria"
        if analysis.complete
        else "A numerical search found these equilibria"
    )
    document: Document = [
        Heading("Equilibria", 2),
        Paragraph(
            f"{extent}. One is feasible when no state is negative. Conditions in symbols "
            "take the parameters to be positive."
        ),
    ]
    feasible = [pair for pair in equilibria if pair[1].feasible]
    others = equilibria[len(feasible) :]
    shown = feasible + (others if len(others) <= _ACROSS else [])
    for first in range(0, len(shown), _ACROSS):
        document.append(_table(shown[first : first + _ACROSS]))
    if left := len(equilibria) - len(shown):
        document.append(Paragraph(f"Another {left} are not feasible."))
    if analysis._jacobian is not None and feasible:
        document += [
            Paragraph("The Jacobian, with rows and columns in the order of the states:"),
            matrix("J", analysis._jacobian),
        ]
    taken = [*analysis._values, *equilibria[0][1].values]
    for index, equilibrium in shown[:_MOST_DESCRIBED]:
        document += [
            Heading((label(index), f": {equilibrium.name}"), 3),
            *_existence(equilibrium, taken),
        ]
        if equilibrium.feasible:
            document += _stability(equilibrium) + _invasion(equilibrium)
    return document


def _table(equilibria: list[tuple[int, Equilibrium]]) -> Table:
    found = [equilibrium for _, equilibrium in equilibria]
    rows: list[list[Text]] = [
        [sp.Symbol(name), *(e.values[name] for e in found)] for name in found[0].values
    ]
    rows.append(["Feasible", *("yes" if e.feasible else "no" for e in found)])
    rows.append(
        [
            "Largest real part",
            *(
                float(e.eigenvalues[0].real) if e._smooth and len(e.eigenvalues) else ""
                for e in found
            ),
        ]
    )
    rows.append(["Stability", *(e.stability for e in found)])
    return Table(["", *(label(index) for index, _ in equilibria)], rows)


def _existence(equilibrium: Equilibrium, taken: Collection[str]) -> Document:
    document: Document = []
    form = equilibrium._form
    if equilibrium.dimension:
        shape = {1: "curve", 2: "surface"}.get(
            equilibrium.dimension, f"{equilibrium.dimension}-dimensional family"
        )
        if (
            equilibrium.dimension == 1
            and form
            and all(
                f.is_polynomial(*form.free) and not f.diff(*form.free, 2)
                for f in form.formulas.values()
                if form.free
            )
        ):
            shape = "line"
        free = (", with ", *listed(form.free), " free") if form and form.free else ()
        document.append(
            Paragraph(
                (f"This is a {shape} of equilibria", *free, ". The numbers are for one member.")
            )
        )
    if form is None:
        return [*document, Paragraph("No closed form was found.")]
    if equilibrium.conditions == (sp.false,):
        return [*document, Paragraph("It is not feasible for any positive parameters.")]
    steps = [Equation(s, decimals(step)) for s, step in form.steps.items() if step not in (0, s)]
    needs = [Equation.of(decimals(condition)) for condition in equilibrium.conditions or ()]
    root = [] if form.polynomial is None else [Equation(decimals(form.polynomial), sp.S.Zero)]
    if not root and not any(row.right.free_symbols for row in steps):
        return document
    rows = iter(abbreviated(root + steps + needs, taken))
    for words, count in (
        ((form.root, " is a root of"), len(root)),
        ("and then" if root else "", len(steps)),
        ("These classes are all positive when", len(needs)),
        ("Here", None),
    ):
        if part := list(islice(rows, count)):
            document += [Paragraph(words), Equations(part)]
    return document


def _stability(equilibrium: Equilibrium) -> Document:
    if not equilibrium._smooth:
        return [Paragraph("The rates have no derivative here, so linearising decides nothing.")]
    eigenvalues, document = equilibrium.eigenvalues, []
    if len(eigenvalues) <= _MOST_STATES:
        document += [Paragraph("The Jacobian here:"), matrix("J", equilibrium.jacobian)]
        document += _polynomial(equilibrium)
    words = "Eigenvalues" if len(eigenvalues) <= _MOST_STATES else "Leading eigenvalues"
    values = ", ".join(_complex(value) for value in eigenvalues[:_MOST_STATES] if value.imag >= 0)
    verdict = {
        "stable": "Every real part is negative, so it is locally asymptotically stable.",
        "unstable": "A real part is positive, so it is unstable.",
        "undecided": "A real part is zero, to rounding, so linearising leaves stability undecided.",
    }[equilibrium.stability]
    return [*document, Paragraph(f"{words}: {values or 'none'}. {verdict}")]


def _complex(value: complex) -> str:
    return f"{value.real + 0.0:.7g}" + (f" ± {value.imag:.7g}i" if value.imag else "")


def _polynomial(equilibrium: Equilibrium) -> Document:
    if not equilibrium.hurwitz or equilibrium.characteristic is None:
        return []
    (variable,) = equilibrium.characteristic.free_symbols
    first = sp.Dummy(variable.name)  # sorts before every symbol, so its powers print in order
    factors: list[Equation] = []
    tests: list[Text] = []
    for index, test in enumerate(equilibrium.hurwitz, 1):
        name = sp.Symbol(f"p_{index}")
        numeric = sp.Add(*(rounded(c) * first**k for k, c in enumerate(test.coefficients[::-1])))
        forms = [numeric]
        if test.formula is not None and test.formula.free_symbols != {variable}:
            symbolic = decimals(test.formula).xreplace({variable: first})
            forms = [symbolic] if len(test.determinants) == 1 else [symbolic, numeric]
        factors += [Equation(name, form) for form in forms]
        tests.append((name, *_test(test)))
    used = {symbol.name for row in factors for symbol in row.right.free_symbols}
    aside = ", in which a state stands for its value here" * bool(used & set(equilibrium.values))
    return [
        Paragraph(f"The factors of the characteristic polynomial{aside}:"),
        Equations(factors),
        Paragraph("The Routh-Hurwitz conditions, that each Hurwitz determinant is positive:"),
        Items(tests),
    ]


def _test(test: Hurwitz) -> tuple[Inline, ...]:
    words = (" meets them" if test.holds else " fails them", ", with ", *listed(test.determinants))
    needs = [decimals(c) for c in test.conditions or () if c.free_symbols]
    if test.conditions == () and test.holds:
        return *words, ", and does for all positive values."
    return (*words, ". It needs ", *listed(needs), ".") if needs else (*words, ".")


def _invasion(equilibrium: Equilibrium) -> Document:
    document: Document = []
    for invasion in dict.fromkeys(equilibrium.invasion.values()):
        names = invasion.classes
        classes = listed(
            [*map(sp.Symbol, names[:6]), *([f"{len(names) - 6} more"] if names[6:] else [])]
        )
        if math.isinf(invasion.value):
            document.append(Paragraph((*classes, " can invade: there is growth and no loss.")))
        elif invasion.value:
            outcome = (
                "is at the threshold of invasion"
                if math.isclose(invasion.value, 1)
                else "can invade"
                if invasion.value > 1
                else "cannot invade"
            )
            rows = stated(sp.Symbol(f"R_{names[0]}"), invasion.formula, invasion.value)
            document += [
                Paragraph((*classes, f" {outcome}. The invasion number is")),
                Equations(rows),
            ]
    return document
