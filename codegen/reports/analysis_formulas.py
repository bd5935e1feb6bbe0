"""Formulas and numbers of an analysis, made ready to show."""

from typing import Any

import sympy as sp

from codegen.reports.document import Equation, Equations
from codegen.reports.document_math import matrix_equations


def rounded(number: float, digits: int = 7) -> sp.Expr:
    value = float(f"{number:.{digits}g}")
    return sp.Integer(value) if value.is_integer() and abs(value) < 1e7 else sp.Float(value)


def decimals(formula: sp.Basic) -> sp.Basic:
    """A fraction that came from a decimal in the spec is shown as a decimal again."""
    numbers = (n for n in formula.atoms(sp.Number) if n.is_Float or (n.is_Rational and n.q > 4))
    return formula.xreplace({number: rounded(float(number)) for number in numbers})


def stated(name: sp.Basic, formula: sp.Expr | None, value: float | None) -> list[Equation]:
    """A quantity by its formula, where that says more than the number, and then by the number."""
    rows = (
        [Equation(name, decimals(formula))] if formula is not None and formula.free_symbols else []
    )
    return rows + ([] if value is None else [Equation(name, value)])


def matrix(name: str, entries: Any) -> Equations:
    if isinstance(entries, sp.MatrixBase):
        return matrix_equations(name, decimals(entries))
    return matrix_equations(name, sp.Matrix([[rounded(x, 5) for x in row] for row in entries]))
