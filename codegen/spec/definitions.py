"""Named quantities: putting them in order, and writing them out where they are used."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from codegen.errors import SpecError
from codegen.spec.cases import substituted
from codegen.spec.expressions import Scope

# The fields of a Model in which a definition may stand.
EXPRESSION_FIELDS = (
    *("definitions", "dynamics", "initial", "controls", "off", "running_cost", "terminal_cost"),
    *("spending", "burden", "new_infections", "path_constraints", "final_constraints"),
)


def in_order_of_use(definitions: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    """The names, each after those that its formula holds."""
    needs = {
        name: sorted(formula.free_symbols & definitions.keys(), key=str)
        for name, formula in definitions.items()
    }
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        first, *others = reversed(error.args[1])
        chain = ", which needs ".join(map(str, others))
        raise SpecError(
            f"In definitions: {first} needs {chain}. Write one of them in states, parameters "
            "and controls alone."
        ) from None


def resolved(definitions: Mapping[sp.Symbol, sp.Expr], scope: Scope) -> dict[sp.Symbol, sp.Expr]:
    """Each formula with no name left in it. ``scope`` refuses one that grows past the limits."""
    done: dict[sp.Symbol, sp.Expr] = {}
    for name in in_order_of_use(definitions):
        where = f"the definition of {name}"
        done[name] = scope.expression(substituted(definitions[name], done, where), where)
    return {name: done[name] for name in definitions}


def cannot_be_set(name: sp.Symbol, formula: sp.Expr) -> str:
    """The message for a value that is given to a definition."""
    parts = ", ".join(sorted(map(str, formula.free_symbols)))
    remedy = f"It follows from {parts}" if parts else "Move it to parameters to give it a value"
    return f"{name.name!r} is a definition, not a parameter or a state. {remedy}."


def written_out(value: Any, formulas: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """An expression, a constraint, or a tuple or dict of them, with each name replaced."""
    if isinstance(value, Mapping):
        return {key: written_out(item, formulas) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(written_out(item, formulas) for item in value)
    if isinstance(value, sp.Rel):
        return value.func(*written_out(value.args, formulas), evaluate=False)
    return None if value is None else substituted(value, formulas, "a formula")


def restored(given: Any, written: Any, formulas: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """``given``, with each part that is still ``written_out(written)`` as it was written."""
    if isinstance(given, Mapping) and isinstance(written, Mapping):
        return {key: restored(item, written.get(key), formulas) for key, item in given.items()}
    if isinstance(given, tuple | list) and isinstance(written, tuple):
        originals = dict(zip(written_out(written, formulas), written, strict=True))
        return [originals.get(item, item) if isinstance(item, sp.Basic) else item for item in given]
    same = isinstance(given, sp.Basic) and given == written_out(written, formulas)
    return written if same else given
