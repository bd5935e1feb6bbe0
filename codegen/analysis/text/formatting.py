"""Formulas, numbers and phrases of an analysis, made ready to show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from codegen.document.abbreviations import Abbreviations, size
from codegen.document.blocks import (
    CONTINUED,
    Block,
    Document,
    Equation,
    Equations,
    Inline,
    Where,
    listed,
)
from codegen.document.displays import matrix_equations
from codegen.spec.notation import fresh_symbol, fresh_symbols
from codegen.spec.printing.shorthand import Shorthand

if TYPE_CHECKING:
    from codegen.analysis.results import Analysis
    from codegen.spec.model import Model

Words = tuple[Inline, ...]

R0 = sp.Symbol("R_0")
_LONG_SUM = 7  # symbols in a sum that gets a name of its own if it recurs
_MOST_COMPARED = 60  # symbols in a sum that is multiplied out, to see if it has a name
_MOST_NAMED = 11  # classes in a sentence
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def rounded(number: float, digits: int = 7) -> sp.Expr:
    value = float(f"{number:.{digits}g}")
    return sp.Integer(value) if value.is_integer() and abs(value) < 1e7 else sp.Float(value)


def decimals(formula: sp.Basic) -> sp.Basic:
    """A fraction that came from a decimal in the spec is shown as a decimal again."""
    numbers = (n for n in formula.atoms(sp.Number) if n.is_Float or (n.is_Rational and n.q > 4))
    shown = {number: rounded(float(number)) for number in numbers}
    if formula.is_Relational:
        return formula.func(*(side.xreplace(shown) for side in formula.args), evaluate=False)
    return formula.xreplace(shown)


def stated(name: sp.Basic, formula: sp.Expr | None, value: float | None) -> list[Equation]:
    """A quantity by its formula, where that says more than the number, and then by the number."""
    rows = [Equation(name, formula)] if formula is not None and formula.free_symbols else []
    return rows + ([] if value is None else [Equation(CONTINUED if rows else name, value)])


def is_matrix(block: Block) -> bool:
    """Whether it shows a matrix as one, and not entry by entry."""
    return isinstance(block, Equations) and any(
        isinstance(row.right, sp.MatrixBase) for row in block.rows
    )


def label(index: int) -> sp.Symbol:
    return sp.Symbol(f"E_{index}")


def strain_symbol(index: int) -> sp.Symbol:
    return sp.Symbol(f"R_0{index + 1}")


def starred(name: Any) -> sp.Symbol:
    return sp.Symbol(f"{name}^*")


def at_rest_symbols(model: Model) -> dict[sp.Symbol, sp.Symbol]:
    return {state: sp.Symbol(f"{state}^0") for state in model.states}


def counted(count: int) -> str:
    return _COUNTS[count] if count < len(_COUNTS) else str(count)


def classes(names: Iterable[Any]) -> Words:
    symbols: list[Inline] = [sp.Symbol(str(name)) for name in names]
    if len(symbols) > _MOST_NAMED + 1:
        symbols[_MOST_NAMED:] = [f"{len(symbols) - _MOST_NAMED} more"]
    return listed(symbols)


def name_parts(name: str, model: Model) -> tuple[str, list[Inline]]:
    """The kind and the classes in the name of an equilibrium or a branch, "endemic (S, I1)"."""
    kind, _, inside = name.removesuffix(")").partition(" (")
    states = {state.name: state for state in model.states}
    return kind, [states.get(part, part) for part in inside.split(", ")]


def typeset_name(name: str, model: Model) -> Words:
    kind, parts = name_parts(name, model)
    return (f"{kind} (", *[piece for part in parts for piece in (", ", part)][1:], ")")


def equals(name: Any, value: float | sp.Expr) -> sp.Basic:
    right = decimals(value) if isinstance(value, sp.Basic) else rounded(value)
    return sp.Eq(sp.Symbol(str(name)), right, evaluate=False)


def assignments(values: Mapping[str, float]) -> Words:
    return listed([equals(name, x) for name, x in values.items()])


def joined(phrases: Sequence[Words]) -> Words:
    """ "a, b and c", for phrases of several pieces."""
    marks = listed([""] * len(phrases))[::2]
    return tuple(p for mark, phrase in zip(marks, phrases, strict=True) for p in (mark, *phrase))


def for_readers(notes: Iterable[str]) -> list[str]:
    """Without the advice on the budget, and what the section on the equilibria says again."""
    return [note for note in notes if not note.startswith(("The budget of", "The equilibria come"))]


def shorthand(analysis: Analysis) -> Shorthand:
    model = analysis._model
    return Shorthand(model, {model.symbol(u): 0 for u, x in analysis._held.items() if not x})


class Writer:
    """Writes the formulas of one document, so that a name means one thing throughout."""

    def __init__(self, analysis: Analysis, in_report: bool = False) -> None:
        self.analysis, self.model, self.in_report = analysis, analysis._model, in_report
        self.numbers: dict[sp.Expr, sp.Symbol] = {}  # the thresholds that have been stated
        self._sums: dict[sp.Symbol, sp.Expr] = {}

    @cached_property
    def short(self) -> Shorthand:
        return shorthand(self.analysis)

    @cached_property
    def renamed(self) -> dict[sp.Symbol, sp.Symbol]:
        """New names for those that the rest of a report defines with the controls in them."""
        if not self.in_report or not self.analysis._held:
            return {}
        ours, theirs = self.short.names, Shorthand(self.model).names
        return {
            name: sp.Symbol(f"{name}^off")
            for name in ours.meanings.keys() & theirs.meanings.keys()
            if ours.in_full(name) != theirs.in_full(name)
        }

    def jacobian_name(self) -> str:
        """J, unless that is the objective."""
        model = self.model
        has_objective = model.controls or model.running_cost != 0 or model.terminal_cost != 0
        return self.symbol(*["J"] * (not has_objective), "Jac").name

    def symbol(self, *names: str) -> sp.Symbol:
        return fresh_symbol(self.model, *names)

    def equations(
        self, rows: Sequence[Equation], label: str = "", meanings: Sequence[Equation] = ()
    ) -> Document:
        """The rows in short, and then ``meanings`` and those of any other names that are new."""
        every = [*rows, *meanings]
        sides = [side for row in every for side in (row.left, row.right)]
        formulas = [decimals(side) for side in sides if isinstance(side, sp.Basic)]
        short = map(self.short.names.in_own_order, self._with_sums(self.short.shorten(*formulas)))
        sides = [next(short) if isinstance(side, sp.Basic) else side for side in sides]
        shown = list(map(Equation, sides[::2], sides[1::2], (row.relation for row in every)))
        own = Abbreviations(self._sums).where(*sides).rows
        shared = self.short.with_groups.where(*sides, *(row.right for row in own)).rows
        where = Where([*shown[len(rows) :], *own, *shared])
        return self.with_own_names([Equations(shown[: len(rows)], label), where])

    def with_own_names(self, blocks: Document) -> Document:
        def rename(side: Any) -> Any:
            return side.xreplace(self.renamed) if isinstance(side, sp.Basic) else side

        return [
            replace(b, rows=[Equation(rename(r.left), rename(r.right), r.relation) for r in b.rows])
            if isinstance(b, Equations | Where)
            else b
            for b in blocks
        ]

    def matrix(self, name: Any, entries: Any) -> Document:
        if isinstance(entries, sp.MatrixBase):
            return self.with_own_names(self.short.matrix(str(name), decimals(entries)))
        numbers = sp.Matrix([[rounded(x, 5) for x in row] for row in entries])
        return [matrix_equations(str(name), numbers)]

    def condition(self, condition: sp.Basic) -> Equation:
        """As a threshold against 1 if it is one, and never with a bare number on the left."""
        number, above = (self.analysis._as_thresholds or {}).get(condition, (None, True))
        if number in self.numbers:
            return Equation(self.numbers[number], sp.S.One, ">" if above else "<")
        if condition.lhs.is_number:
            return Equation(condition.rhs, condition.lhs, "<")
        return Equation.of(condition)

    def _with_sums(self, formulas: list[sp.Basic]) -> list[sp.Basic]:
        """With a name for each long sum that recurs."""
        while True:
            sums = sp.Tuple(*formulas).atoms(sp.Add)
            names = {total: name for total in sums if (name := self._name_of(total))}
            formulas = [formula.xreplace(names) for formula in formulas]
            uses = Counter(n for n in sp.preorder_traversal(sp.Tuple(*formulas)) if n.is_Add)
            long = [node for node, count in uses.items() if count > 1 and size(node) >= _LONG_SUM]
            if not long:
                return formulas
            (name,) = fresh_symbols(self.model, ["D", "B", "Z"], [f"_{len(self._sums) + 1}"])
            self._sums[name] = max(long, key=lambda n: (size(n), sp.default_sort_key(n)))

    def _name_of(self, total: sp.Add) -> sp.Symbol | None:
        """That of a named sum which is equal, even if it was written with other groups of rates."""
        in_full = self.short.with_groups.in_full
        for name, meaning in self._sums.items():
            if total == meaning:
                return name
            if size(total) >= _LONG_SUM and max(size(total), size(meaning)) <= _MOST_COMPARED:
                one, other = in_full(total), in_full(meaning)
                if one.free_symbols == other.free_symbols and sp.expand(one - other) == 0:
                    return name
        return None
