"""A Piecewise within the condition of another, for which sympy writes out every combination."""

from collections.abc import Mapping
from math import prod

import sympy as sp

from codegen.errors import SpecError
from codegen.runtime.limits import MAX_CASES


def substituted(
    expression: sp.Basic, formulas: Mapping[sp.Symbol, sp.Expr], where: str
) -> sp.Basic:
    """With each name replaced by its formula, unless that would never end."""
    for cases in expression.atoms(sp.Piecewise) if formulas else ():
        for _, condition in cases.args:
            read = (formulas[name] for name in condition.free_symbols & formulas.keys())
            refuse_many_cases(sp.Tuple(*read), where)
    return expression.xreplace(formulas)


def refuse_many_cases(condition: sp.Basic, where: str) -> None:
    """One long table costs only its length, so the longest is not counted."""
    sizes = sorted(len(cases.args) for cases in condition.atoms(sp.Piecewise))
    if prod(sizes[:-1]) > MAX_CASES:
        raise SpecError(
            f"In {where}: a condition reads {len(sizes)} Piecewise, whose cases combine past the "
            f"limit of {MAX_CASES}. Write them as steps: a + (b - a) * Heaviside(t - t1)."
        )
