"""How R0 was found, and what it is."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import sympy as sp

from codegen.analysis.text import sources
from codegen.analysis.text.formatting import (
    R0,
    Words,
    Writer,
    at_rest_symbols,
    classes,
    equals,
    label,
    rounded,
    stated,
    strain_symbol,
)
from codegen.document.blocks import Document, Equation, Heading, Paragraph, Proposition, Ref

if TYPE_CHECKING:
    from codegen.analysis.results import Forcing, NextGeneration
    from codegen.analysis.thresholds.short_forms import ShortForm

_MOST_CLASSES = 10


def reproduction_document(write: Writer) -> Document:
    analysis = write.analysis
    heading = Heading("The basic reproduction number", 2)
    if analysis._forcing and analysis.r0_value is not None:
        return [heading, *_periodic(write, analysis._forcing, analysis.r0_value)]
    if (generation := analysis.next_generation) is None:
        return []
    document = [heading, *_new_infections(write, generation.new_infections, generation._inferred)]
    return document + _matrices(write, generation) + _number(write, generation)


def _new_infections(write: Writer, gains: Mapping[str, sp.Expr], inferred: bool) -> Document:
    entered = {name: gain for name, gain in gains.items() if gain != 0}
    which = "The infected classes are " if len(gains) > 1 else "The infected class is "
    source = "As read from the equations" if inferred else "As the model specifies"
    start = (which, *classes(gains), f". {source}, new infections enter ", *classes(entered))
    if len(gains) > _MOST_CLASSES:
        return [Paragraph((*start, "."))]
    new = _letters(write)[0]
    rows = [Equation(sp.Symbol(f"{new}_{name}"), gain) for name, gain in entered.items()]
    return [Paragraph((*start, f" at the rate{'s' * (len(rows) > 1)}")), *write.equations(rows)]


def _letters(write: Writer) -> tuple[sp.Symbol, sp.Symbol]:
    return write.symbol("F", "F'"), write.symbol("V", "V'")


def _radius_of(write: Writer) -> sp.Basic:
    new, rest = (sp.MatrixSymbol(letter.name, 1, 1) for letter in _letters(write))
    return sp.MatMul(new, rest**-1)


def _matrices(write: Writer, generation: NextGeneration) -> Document:
    setting = generation._setting
    where: Words = ("the state in which everyone is susceptible",)
    if setting and setting.basis == "uninfected":
        where = ("the equilibrium at which nobody has yet been infected",)
    if generation._at is not None and (setting is None or setting.basis == "equilibrium"):
        where = ("the disease-free equilibrium ", label(generation._at))
    new, rest = _letters(write)
    words: Words = (
        "Following ", sources.NEXT_GENERATION, ", let ", new, " be the Jacobian of the new "
        "infections and ", rest, " that of the other net outflows, with respect to the infected "
        "classes, at ",
        *where,
    )  # fmt: skip
    if len(generation.new_infections) > _MOST_CLASSES:
        return [Paragraph((*words, "."))]
    short = setting.short if setting else None
    pair = (short.new, short.rest) if short else (generation.F, generation.V)
    if pair[0] is None:
        pair = (generation.F_value, generation.V_value)
    document: Document = [Paragraph((*words, ". Then"))]
    document += write.matrix(new, pair[0]) + write.matrix(rest, pair[1])
    if setting is None:
        return document
    used = sp.Tuple(*pair).free_symbols if isinstance(pair[0], sp.Basic) else set()
    rows = [
        row
        for state, name in at_rest_symbols(write.model).items()
        if name in used or (setting.basis != "equilibrium" and state.name in setting.values)
        for row in stated(name, setting.formulas.get(state.name), setting.values.get(state.name))
    ]
    if rows and len(setting.values) <= _MOST_CLASSES:
        document += [
            Paragraph("The uninfected classes there have the values"),
            *write.equations(rows),
        ]
    return document


def shortest(
    write: Writer, name: sp.Symbol, formula: sp.Expr | None, short: ShortForm | None
) -> tuple[sp.Expr | None, list[Equation]]:
    """The formula to show for a threshold, and the meanings of its own names."""
    if formula is not None:
        write.numbers.setdefault(formula, name)
    if short is None or short.formula is None:
        return formula, []
    return short.formula, [Equation(*pair) for pair in short.meanings.items()]


def _number(write: Writer, generation: NextGeneration) -> Document:
    analysis, setting = write.analysis, generation._setting
    rows: list[Equation] = []
    meanings: list[Equation] = []
    for index, strain in enumerate(analysis.strains):
        formula, own = shortest(write, strain_symbol(index), strain.r0, strain._short)
        rows += stated(strain_symbol(index), formula, strain.r0_value)
        meanings += own
    if analysis.strains:
        formula = sp.Max(*map(strain_symbol, range(len(analysis.strains))), evaluate=False)
    else:
        formula, meanings = shortest(write, R0, analysis.r0, setting.short if setting else None)
    rows += stated(R0, formula, analysis.r0_value)
    lacking = " No closed form was found, and in numbers" * (formula is None)
    parts = " The matrix has a block for each strain, and each has its own number:"
    words: Words = (
        "The basic reproduction number is the spectral radius of ", _radius_of(write), ".",
        parts if analysis.strains else lacking or " It is",
    )  # fmt: skip
    document = [Paragraph(words), *write.equations(rows, "r0", meanings)]
    if all(generation.conditions.values()) and (setting is None or setting.basis == "equilibrium"):
        return [*document, _theorem(write, generation)]
    if any(note.startswith("R0 may not be") for note in analysis.notes):
        return [*document, Paragraph("A condition of the method fails, as the notes above say.")]
    words = (
        "At that state the infected classes grow from small numbers exactly when ",
        sp.Gt(R0, 1, evaluate=False), ". Since that state is not an isolated equilibrium, this "
        "tells whether an outbreak starts, and not where the solution ends.",
    )  # fmt: skip
    return [*document, Paragraph(words)]


def _theorem(write: Writer, generation: NextGeneration) -> Proposition:
    new, rest = _letters(write)
    statement: Words = (
        "The disease-free equilibrium ", label(generation._at or 0),
        " is locally asymptotically stable if ", sp.Lt(R0, 1, evaluate=False),
        ", and unstable if ", sp.Gt(R0, 1, evaluate=False), ".",
    )  # fmt: skip
    reason: Words = (
        "This is Theorem 2 of ", sources.NEXT_GENERATION, ", for ", R0, " as given in ",
        Ref("r0", "the equation above"), ". Its conditions were checked at the given parameter "
        "values: ", new, " has no negative entry; ", rest, " has no positive entry off its "
        "diagonal, and its eigenvalues have positive real parts; a population without infection "
        "stays so; and without infection the equilibrium is stable.",
    )  # fmt: skip
    return Proposition(statement, [Paragraph(reason)])


def _periodic(write: Writer, forcing: Forcing, value: float) -> Document:
    new, rest = _letters(write)
    inferred = not write.model.new_infections
    words: Words = (
        "Linearised about the disease-free solution, the new infections have the matrix ", new,
        " and the other flows out of the infected classes the matrix ", rest,
        ", both with the period ", rounded(forcing.period or 0), ". Following ", sources.SEASONAL,
        " and ", sources.PERIODIC, ", ", R0, " is the number by which ", new, " must be divided "
        "for the monodromy matrix to have the spectral radius 1. Numerically, ", equals(R0, value),
        ". The infected classes grow from one period to the next exactly when it is above 1.",
    )  # fmt: skip
    return [*_new_infections(write, forcing.new_infections, inferred), Paragraph(words)]
