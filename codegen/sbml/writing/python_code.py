"""Expressions as Python source, ordered and wrapped as a person would write them.

Only numbers, operators, sympy's functions and the given variable names can come out of it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp
from sympy.core.relational import Relational

from codegen.spec.functions import SUPPORTED

WIDTH, INDENT = 100, "    "
_CALLS = {
    **{f: f.__name__ for f in (*SUPPORTED, sp.Not, sp.ITE)},
    **{sp.Equality: "Eq", sp.Unequality: "Ne"},
}
_CONSTANTS = {sp.pi: "sp.pi", sp.E: "sp.E", sp.true: "True", sp.false: "False"}

Code: TypeAlias = "str | Chain | Brackets"


@dataclass(frozen=True)
class Chain:
    """Operands, each after its operator. The first operator is a sign, or nothing."""

    links: Sequence[tuple[str, Code]]

    def __str__(self) -> str:
        return " ".join(f"{operator}{operand}" for operator, operand in self.links)


@dataclass(frozen=True)
class Brackets:
    opening: str
    items: Sequence[Code]

    def __str__(self) -> str:
        return f"{self.opening}{', '.join(map(str, self.items))})"


def wrapped(code: Code, indent: str, before: str = "", after: str = "") -> Iterator[str]:
    """The lines of ``before``, the code and ``after``, somewhere within brackets."""
    line, deeper = f"{indent}{before}{code}{after}", indent + INDENT
    if len(line) <= WIDTH or isinstance(code, str):
        yield line
    elif isinstance(code, Brackets):
        yield f"{indent}{before}{code.opening}"
        for item in code.items:
            yield from wrapped(item, deeper, after="," * (len(code.items) > 1))
        yield f"{indent}){after}"
    elif before:
        yield from wrapped(Brackets("(", [code]), indent, before, after)
    else:
        for place, (operator, operand) in enumerate(code.links, 1):
            yield from wrapped(operand, indent, operator, after * (place == len(code.links)))


def number_text(value: float) -> str:
    return repr(value).removesuffix(".0")


class Printer:
    """``variables`` names each symbol. Their order is that of the factors in a product."""

    def __init__(self, variables: Mapping[sp.Symbol, str]) -> None:
        self._variables = variables
        self._places = {symbol: place for place, symbol in enumerate(variables)}

    def __call__(self, node: sp.Basic) -> Code:
        if node.is_Symbol:
            return self._variables[node]
        if node in _CONSTANTS:
            return _CONSTANTS[node]
        if node.is_Integer or node.is_Float:
            return str(int(node)) if node.is_Integer else repr(float(node))
        if node.is_Rational:
            return f"sp.Rational({node.p}, {node.q})"
        if node.is_Add or node.is_Mul or _is_divisor(node):
            return self._sum(node)
        if node.is_Pow:
            if node.exp is sp.S.Half:
                return Brackets("sp.sqrt(", [self(node.base)])
            return Chain([("", self._operand(node.base)), ("** ", self._operand(node.exp))])
        if isinstance(node, sp.Piecewise):
            branches = [Brackets("(", [self(value), self(when)]) for value, when in node.args]
            return Brackets("sp.Piecewise(", branches)
        if isinstance(node, sp.And | sp.Or):
            operator = "& " if isinstance(node, sp.And) else "| "
            first, *others = map(self._operand, self._in_order(node.args, latest_first=True))
            return Chain([("", first), *((operator, other) for other in others)])
        if isinstance(node, Relational) and node.func not in _CALLS:
            node = node.reversed if self._place(node.lhs) < self._place(node.rhs) else node
            return Chain([("", self(node.lhs)), (f"{node.rel_op} ", self(node.rhs))])
        return Brackets(f"sp.{_CALLS[node.func]}(", list(map(self, node.args)))

    def _sum(self, node: sp.Expr) -> Code:
        """Gains first, then losses."""
        terms = sorted(self._in_order(sp.Add.make_args(node)), key=_is_negative)
        signs = ["- " if _is_negative(term) else "+ " for term in terms]
        signs[0] = "-" * _is_negative(terms[0])
        sizes = list(map(self._product, terms))
        return Chain(list(zip(signs, sizes, strict=True))) if signs != [""] else sizes[0]

    def _product(self, term: sp.Expr) -> Code:
        """Without its sign."""
        if term.is_Number:
            return self(abs(term))
        number, rest = term.as_coeff_Mul()
        top, bottom = abs(number).as_numer_denom()
        factors = self._in_order(sp.Mul.make_args(rest))
        above = [top] * (top != 1) + [f for f in factors if not _is_divisor(f)]
        below = [bottom] * (bottom != 1) + [f.base**-f.exp for f in factors if _is_divisor(f)]
        first, *others = map(self._factor, above or [sp.S.One])
        links = [("", first), *(("* ", other) for other in others)]
        if len(below) > 1:
            first, *others = map(self._factor, below)
            links.append(
                ("/ ", Brackets("(", [Chain([("", first), *(("* ", o) for o in others)])]))
            )
        elif below:
            links.append(("/ ", self._factor(below[0])))
        return Chain(links) if len(links) > 1 else links[0][1]

    def _factor(self, node: sp.Expr) -> Code:
        return Brackets("(", [self(node)]) if node.is_Add or node.is_Mul else self(node)

    def _operand(self, node: sp.Basic) -> Code:
        code = self(node)
        is_bare = not isinstance(code, Chain) and not str(code).startswith("-")
        return code if is_bare else Brackets("(", [code])

    def _place(self, node: sp.Basic) -> int:
        return max((self._places[symbol] for symbol in node.free_symbols), default=-1)

    def _in_order(self, nodes: Sequence[sp.Basic], latest_first: bool = False) -> list[sp.Basic]:
        return sorted(nodes, key=self._place, reverse=latest_first)


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _is_divisor(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.exp.is_Number and node.exp < 0)
