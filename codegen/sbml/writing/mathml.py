"""sympy expressions as the MathML that SBML allows."""

from collections.abc import Mapping
from decimal import Decimal
from xml.etree.ElementTree import Element

import sympy as sp
from sympy.core.relational import Relational

from codegen.errors import SpecError
from codegen.sbml.vocabulary import FUNCTIONS, RELATIONS

_OPERATORS = {
    **{function: name for name, function in FUNCTIONS.items()},
    **{sp.Add: "plus", sp.Mul: "times", sp.Pow: "power", sp.Min: "min", sp.Max: "max"},
    **{sp.And: "and", sp.Or: "or", sp.Not: "not"},
}
_RELATIONS = {operator: name for name, operator in RELATIONS.items()}
_CONSTANTS = {sp.pi: "pi", sp.E: "exponentiale", sp.true: "true", sp.false: "false"}
_TIME = {"encoding": "text", "definitionURL": "http://www.sbml.org/sbml/symbols/time"}


def element(tag: str, *children: Element, text: str | None = None, **attributes: str) -> Element:
    made = Element(tag, attributes)
    made.extend(children)
    made.text = text
    return made


class MathML:
    """``ids`` names each symbol. SBML counts time from 0, where the model's is at ``start``."""

    def __init__(self, ids: Mapping[sp.Symbol, str], time: sp.Symbol, start: float) -> None:
        self._ids, self._time, self._start = ids, time, start

    def __call__(self, expression: sp.Expr) -> Element:
        return element("math", self._node(expression), xmlns="http://www.w3.org/1998/Math/MathML")

    def _node(self, node: sp.Basic) -> Element:
        if node == self._time:
            time = element("csymbol", text="time", **_TIME)
            return _applied("plus", time, _number(self._start)) if self._start else time
        if node.is_Symbol:
            return element("ci", text=self._ids[node])
        if node in _CONSTANTS:
            return element(_CONSTANTS[node])
        if node.is_Rational and not node.is_Integer:
            return _applied("divide", _number(node.p), _number(node.q))
        if node.is_Number or node.is_NumberSymbol:
            return _number(float(node))
        if isinstance(node, Relational):
            return self._apply(_RELATIONS[node.rel_op], *node.args)
        if node.is_Add or node.is_Mul or node.is_Pow:
            return self._arithmetic(node)
        if node.func in _OPERATORS:
            return self._apply(_OPERATORS[node.func], *node.args)
        match node:
            case sp.Piecewise():
                return self._piecewise(*(branch.args for branch in node.args))
            case sp.ITE():
                test, then, otherwise = node.args
                return self._piecewise((then, test), (otherwise, sp.true))
            case sp.Heaviside(args=(x, sp.S.Zero | sp.S.One as at)):
                return self._piecewise((1, x >= 0 if at else x > 0), (0, sp.true))
            case sp.Heaviside() | sp.sign():
                x = node.args[0]
                below, at = (0, node.args[1]) if isinstance(node, sp.Heaviside) else (-1, 0)
                return self._piecewise((1, x > 0), (below, x < 0), (at, sp.true))
            case sp.Mod():  # MathML's rem differs for negative numbers
                a, b = node.args
                return self._node(a - b * sp.floor(a / b))
        raise SpecError(
            f"SBML has no function {node.func.__name__}. Write {node} with others, such as tanh."
        )

    def _arithmetic(self, node: sp.Expr) -> Element:
        """With differences and quotients, since people read these formulas in other tools."""
        if node.is_Add:
            losses = [-term for term in node.args if term.as_coeff_Mul()[0] < 0]
            gains = [term for term in node.args if term.as_coeff_Mul()[0] >= 0]
            if not losses:
                return self._apply("plus", *gains)
            return _applied("minus", *(self._all("plus", side) for side in (gains, losses) if side))
        factors = list(sp.Mul.make_args(node))
        if factors[0] is sp.S.NegativeOne:
            return self._apply("minus", sp.Mul(*factors[1:]))
        below = [f for f in factors if f.is_Pow and f.exp.is_Number and f.exp < 0]
        if not below:
            return self._apply(_OPERATORS[node.func], *node.args)
        above = [f for f in factors if f not in below] or [sp.S.One]
        divisors = [f.base**-f.exp for f in below]
        return _applied("divide", self._all("times", above), self._all("times", divisors))

    def _all(self, operator: str, operands: list[sp.Expr]) -> Element:
        return self._apply(operator, *operands) if len(operands) > 1 else self._node(operands[0])

    def _apply(self, operator: str, *operands: sp.Basic) -> Element:
        return _applied(operator, *map(self._node, operands))

    def _piecewise(self, *branches: tuple[object, sp.Basic]) -> Element:
        pieces = []
        for value, when in branches:
            parts = [sp.sympify(value), when][: 1 if when is sp.true else 2]
            pieces.append(element("piece" if parts[1:] else "otherwise", *map(self._node, parts)))
        return element("piecewise", *pieces)


def _applied(operator: str, *operands: Element) -> Element:
    return element("apply", element(operator), *operands)


def _number(value: float) -> Element:
    """Every digit, and no exponent, which readers multiply out with a rounding error."""
    return element("cn", text=format(Decimal(repr(float(value))), "f").removesuffix(".0"))
