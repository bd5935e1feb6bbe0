"""The words that reading and writing share."""

from collections.abc import Collection
from itertools import chain, count

import sympy as sp

# MathML's name for each function of one argument that a model has too.
FUNCTIONS = {
    "exp": sp.exp,
    "ln": sp.log,
    "abs": sp.Abs,
    "floor": sp.floor,
    "ceiling": sp.ceiling,
    **{name: getattr(sp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{f}": getattr(sp, f"a{f}") for f in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}

_YEAR = 365.25 * 86_400
SECONDS_IN = {
    "milliseconds": 0.001,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": 86_400.0,
    "weeks": 604_800.0,
    "months": _YEAR / 12,
    "years": _YEAR,
}

# Of the annotation that keeps what SBML has no place for: the run, and the infected states.
OWN_NAMESPACE = "urn:pontryagin-codegen:1"


def unused(stem: str, taken: Collection[str]) -> str:
    """The stem, or else the first of stem_2, stem_3, ... that is free."""
    return next(n for n in chain([stem], (f"{stem}_{i}" for i in count(2))) if n not in taken)
