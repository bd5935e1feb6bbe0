"""Writing formulas with names for their recurring parts, and saying what the names mean."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import methodcaller

import sympy as sp

from codegen.document.blocks import Equation, Where
from codegen.document.term_order import in_order

_MOST_REGROUPED = 200  # terms; trying each name on a longer polynomial takes seconds
Parts = dict[sp.Expr, sp.Expr]  # of a sum, each term's number; of a product, each base's power


@lru_cache(maxsize=2**16)
def size(formula: sp.Basic) -> int:
    """How many symbols and numbers a reader meets. A minus sign or a division is none."""
    return sum(map(size, formula.args)) if formula.args else int(formula is not sp.S.NegativeOne)


class Abbreviations:
    """``meanings`` gives each name's formula, which may hold the names before it.

    A sum of symbols in ``order`` is shown in that order.
    """

    def __init__(
        self, meanings: Mapping[sp.Symbol, sp.Expr], order: Sequence[sp.Symbol] = ()
    ) -> None:
        self.meanings, self._order = dict(meanings), order
        self._whole = {formula: name for name, formula in meanings.items() if size(formula) > 1}
        self._parts = {name: _parts(f) for f, name in self._whole.items() if f.is_Add or f.is_Mul}
        # A name is tried only where its rarest part occurs, or a large model would take minutes.
        uses = Counter(part for parts in self._parts.values() for part in parts)
        self._by_part: dict[sp.Expr, list[sp.Symbol]] = defaultdict(list)
        for name, parts in self._parts.items():
            self._by_part[min(parts, key=uses.__getitem__)].append(name)
        self._shortened: dict[sp.Basic, sp.Basic] = {}

    def shorten(self, formula: sp.Basic) -> sp.Basic:
        """An equal formula, with a name wherever its meaning is found."""
        if isinstance(formula, sp.MatrixBase):
            return formula.applyfunc(self.shorten)
        if not self._whole or not formula.args:
            return formula
        if formula not in self._shortened:
            self._shortened[formula] = self._named(_rebuilt(formula, self.shorten))
        return self._shortened[formula]

    def in_full(self, formula: sp.Basic) -> sp.Basic:
        while names := formula.free_symbols & self.meanings.keys():
            meanings = {name: self.meanings[name] for name in names}
            formula = (
                _rebuilt(formula, methodcaller("xreplace", meanings))
                if formula.args
                else meanings[formula]
            )
        return formula

    def where(self, *formulas: sp.Basic | float) -> Where:
        """The meaning of each name that the formulas need."""
        needed = set().union(*(getattr(formula, "free_symbols", ()) for formula in formulas))
        for name, meaning in reversed(self.meanings.items()):
            if name in needed:
                needed |= meaning.free_symbols
        return Where(
            [Equation(n, self.in_own_order(f)) for n, f in self.meanings.items() if n in needed]
        )

    def in_own_order(self, formula: sp.Basic) -> sp.Basic:
        """For printing only: with each sum of symbols of ``order`` in that order."""
        sums = {}
        for total in formula.atoms(sp.Add):
            terms = [symbol for symbol in self._order if symbol in total.args]
            if len(terms) == len(total.args):
                sums[total] = in_order(terms)
        return formula.xreplace(sums)

    def _named(self, node: sp.Basic) -> sp.Basic:
        if node in self._whole:
            return self._whole[node]
        if not (node.is_Add or node.is_Mul):
            return node
        parts = _parts(node)
        names = [name for part in parts for name in self._by_part.get(part, ())]
        for name in sorted(names, key=lambda name: -size(self.meanings[name])):
            if self.meanings[name].func is node.func:
                take = _from_sum if node.is_Add else _from_product
                if (shorter := take(node, name, self.meanings[name])) is not None:
                    return self._named(shorter)
        return self._regrouped(node) if node.is_Add else node

    def _regrouped(self, total: sp.Add) -> sp.Expr:
        """A sum that was multiplied out, such as a*c + b*c + d, in terms of k = a + b."""
        if not 2 < len(total.args) <= _MOST_REGROUPED or total.atoms(sp.Add) != {total}:
            return total
        symbols = total.free_symbols
        names = [name for symbol in sp.ordered(symbols) for name in self._by_part.get(symbol, ())]
        for name in names:
            meaning = self.meanings[name]
            if meaning.is_Add and meaning.free_symbols <= symbols:
                pivots = (p for p in meaning.args if p.is_Symbol and total.is_polynomial(p))
                tries = (sp.expand(total.xreplace({p: name - meaning + p})) for p in pivots)
                total = min([total, *tries], key=size)
        return total


def _rebuilt(node: sp.Basic, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    arguments = tuple(map(change, node.args))
    if arguments == node.args:
        return node
    if isinstance(node, sp.Rel | sp.Min | sp.Max | sp.Abs):
        return node.func(*arguments, evaluate=False)
    return node.func(*arguments)


def _parts(node: sp.Expr) -> Parts:
    if node.is_Add:
        return {rest: number for number, rest in (term.as_coeff_Mul() for term in node.args)}
    factors = (factor for factor in node.args if not factor.is_Number)
    return dict(f.args if f.is_Pow and f.exp.is_Number else (f, sp.S.One) for f in factors)


def _from_sum(total: sp.Add, name: sp.Symbol, meaning: sp.Add) -> sp.Expr | None:
    have, need = _parts(total), _parts(meaning)
    shares = {have.get(part, 0) / number for part, number in need.items()}
    if len(shares) > 1 or shares == {0}:
        return None
    return sp.Add(shares.pop() * name, *(n * part for part, n in have.items() if part not in need))


def _from_product(product: sp.Mul, name: sp.Symbol, meaning: sp.Mul) -> sp.Expr | None:
    have, need = _parts(product), _parts(meaning)
    for power in (1, -1):
        if all(power * have.get(base, 0) / wanted >= 1 for base, wanted in need.items()):
            number = product.as_coeff_Mul()[0] / meaning.as_coeff_Mul()[0] ** power
            left = (base ** (own - power * need.get(base, 0)) for base, own in have.items())
            shorter = sp.Mul(number, name**power, *left)
            return shorter if size(shorter) < size(product) else None
    return None
