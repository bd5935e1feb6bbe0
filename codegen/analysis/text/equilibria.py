"""The equilibria of an analysis: their values, when they exist, and what can invade them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import sympy as sp

from codegen.analysis.text.formatting import (
    Writer,
    classes,
    counted,
    is_matrix,
    label,
    name_parts,
    starred,
    stated,
)
from codegen.analysis.text.local_stability import MOST_STATES, stability_document
from codegen.document.blocks import (
    Document,
    Equation,
    Heading,
    Paragraph,
    Ref,
    Table,
    Text,
    listed,
)
from codegen.pontryagin.formulas.text import jacobian_blocks
from codegen.spec.functions import JUMPING

if TYPE_CHECKING:
    from codegen.analysis.results import Equilibrium

_MOST_DESCRIBED = 12
_WIDEST = 10  # states, for the Jacobian in symbols
_ACROSS = 4  # equilibria in one table


def equilibria_document(write: Writer) -> Document:
    analysis, heading = write.analysis, Heading("Equilibria and their local stability", 2)
    equilibria = list(enumerate(analysis.equilibria))
    if not equilibria:
        unsaid = analysis.complete and write.in_report  # elsewhere the headline has just said it
        return [heading, Paragraph("The model has no equilibrium.")] if unsaid else []
    feasible = [pair for pair in equilibria if pair[1].feasible]
    others = [
        pair
        for pair in equilibria[len(feasible) :]
        if pair[1].conditions not in (None, (sp.false,))
    ]
    shown = feasible + (others if len(others) <= _ACROSS else [])
    extent = _extent(analysis.complete, feasible, shown, equilibria)
    parts = [shown[first : first + _ACROSS] for first in range(0, len(shown), _ACROSS)]
    tables = [_table(part, f"equilibria-{number}") for number, part in enumerate(parts)]
    where = (Ref("equilibria-0", "the table below"), " and those after it" * (len(tables) > 1))
    values = (" The values of the equilibria are in ", *where, ".") if tables else ()
    document: Document = [heading, Paragraph((extent, *values)), *tables]
    document += _jacobian(write) if feasible else []
    described: dict[tuple[sp.Basic, ...], int] = {}
    for index, equilibrium in shown[:_MOST_DESCRIBED]:
        document.append(_heading(write, index, equilibrium))
        twin, form = index, equilibrium._form
        if form and form.polynomial is not None:
            steps = sp.FiniteSet(*(sp.Tuple(*step) for step in form.steps.items()))
            twin = described.setdefault((form.polynomial, steps), index)
        if twin != index:
            document.append(
                Paragraph(("This is another root of the equations of ", label(twin), "."))
            )
        else:
            document += _family(equilibrium) + _existence(write, equilibrium)
        if equilibrium.feasible:
            document += _invasion(write, index, equilibrium)
            document += stability_document(write, index, equilibrium)
        else:
            document.append(
                Paragraph("At the given values a state is negative, so it is not feasible.")
            )
    return document


def _heading(write: Writer, index: int, equilibrium: Equilibrium) -> Heading:
    kind, parts = name_parts(equilibrium.name, write.model)
    present = listed([p.removeprefix("and ") if isinstance(p, str) else p for p in parts])
    ending = " present" * (not f"{parts[-1]}".endswith(" present"))
    return Heading((f"The {kind} equilibrium ", label(index), ", with ", *present, ending), 3)


def _extent(complete: bool, feasible: list, shown: list, every: list) -> str:
    count = f"{counted(len(feasible))} feasible equilibri{'um' if len(feasible) == 1 else 'a'}"
    if any(equilibrium.dimension for _, equilibrium in feasible):
        count += ", counting a family as one"
    found = (
        f"Solved exactly at the given parameter values, the equations have {count}"
        if complete
        else f"A numerical search, which may have missed some, found {count}"
    )
    left = len(every) - len(shown)
    verb = "is" if left == 1 else "are"
    rest = f"{counted(left).capitalize()} more, not feasible, {verb} left out. "
    return (
        f"{found}; feasible means that no state is negative. {rest * bool(left)}"
        "Conditions in symbols take the parameters to be positive."
    )


def _table(equilibria: list[tuple[int, Equilibrium]], name: str) -> Table:
    found = [equilibrium for _, equilibrium in equilibria]
    rows: list[list[Text]] = [
        [sp.Symbol(name), *(e.values[name] for e in found)] for name in found[0].values
    ]
    growth = (
        float(e.eigenvalues[0].real) if e._smooth and len(e.eigenvalues) else "" for e in found
    )
    rows.append(["Largest real part", *growth])
    rows.append(["Stability", *(e.stability if e.feasible else "not feasible" for e in found)])
    caption = "The equilibria, and the largest real part of the eigenvalues at each"
    return Table(["", *(label(index) for index, _ in equilibria)], rows, caption, name)


def _jacobian(write: Writer) -> Document:
    model = write.model
    rough = (sp.Min, sp.Max, sp.Abs, sp.Piecewise, *JUMPING)
    if len(model.states) > _WIDEST or sp.Tuple(*model.dynamics.values()).has(*rough):
        return []
    words = "The Jacobian, with rows and columns in the order of the states, is"
    blocks = write.with_own_names(jacobian_blocks(write.short, write.jacobian_name()))
    return [Paragraph(words + " zero but for" * (not is_matrix(blocks[0]))), *blocks]


def _family(equilibrium: Equilibrium) -> Document:
    dimension, form = equilibrium.dimension, equilibrium._form
    if not dimension:
        return []
    shape, free = f"{dimension}-dimensional family", form.free if form else ()
    formulas = equilibrium.formulas.values()
    if free and formulas and not any(f.diff(x).has(*free) for f in formulas for x in free):
        shape = {1: "line", 2: "plane"}.get(dimension, shape)
    which = (", with ", *listed(list(map(starred, free))), " free") if free else ()
    caveat = ". The numbers and the verdict are for the member in the table."
    return [Paragraph((f"This is a {shape} of equilibria", *which, caveat))]


def _existence(write: Writer, equilibrium: Equilibrium) -> Document:
    if (form := equilibrium._form) is None:
        small = len(equilibrium.values) <= MOST_STATES
        return [Paragraph("No closed form was found for it.")] * small
    stars = {state: starred(state) for state in form.steps}
    steps = [Equation(s, step) for s, step in form.steps.items() if step not in (0, s)]
    root = []
    if form.polynomial is not None:
        unknown = sp.Dummy(starred(form.root).name)  # so that its powers are printed in order
        root = [Equation(form.polynomial.xreplace({form.root: unknown}), sp.S.Zero)]
    if not root and not sp.Tuple(*(row.right for row in steps)).free_symbols:
        return []
    needs = [write.condition(c) for c in equilibrium.conditions or () if c.free_symbols]
    absent = any(step == 0 for step in form.steps.values())
    opening = "Every class is empty except for" if absent else "It is given by"
    if form.free:
        opening = "The other classes are empty, except for" if absent else "The others are given by"
    positive = "These values are all" if len(steps + root) > 1 else "This value is"
    document: Document = []
    for words, rows in (
        (("Here ", stars.get(form.root, ""), " is a root of"), root),
        ("and then" if root else opening, steps),
        (f"{positive} positive exactly when", list(dict.fromkeys(needs))),
    ):
        rows = [
            Equation(r.left.xreplace(stars), sp.S(r.right).xreplace(stars), r.relation)
            for r in rows
        ]
        document += [Paragraph(words), *write.equations(rows)] if rows else []
    return document


def _invasion(write: Writer, index: int, equilibrium: Equilibrium) -> Document:
    generation = write.analysis.next_generation
    covered = set(generation.new_infections) if generation and generation._at == index else set()
    document: Document = []
    for invasion in dict.fromkeys(equilibrium.invasion.values()):
        names, value = classes(invasion.classes), invasion.value
        if not value or covered.issuperset(invasion.classes):
            continue
        if math.isinf(value):
            document.append(Paragraph(("There is growth of ", *names, " here and no loss.")))
            continue
        name = sp.Symbol(f"R_{invasion.classes[0]}")
        while name in write.numbers.values():
            name = sp.Symbol(f"{name.name[0]}'{name.name[1:]}")
        write.numbers.setdefault(sp.Dummy() if invasion.formula is None else invasion.formula, name)
        side = "at" if math.isclose(value, 1) else "above" if value > 1 else "below"
        outcome = {
            "at": "linearising does not tell whether {} can",
            "above": "{} can",
            "below": "{} cannot",
        }
        subject = "these classes" if invasion.classes[1:] else "this class"
        document += [
            Paragraph(("The invasion number of ", *names, " at ", label(index), " is")),
            *write.equations(stated(name, invasion.formula, value)),
            Paragraph(
                f"This is {side} 1, so {outcome[side].format(subject)} grow from small numbers."
            ),
        ]
    return document
