"""libSBML's syntax trees as sympy expressions. No text of the file is ever evaluated."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from typing import Any

import libsbml
import sympy as sp
from sympy.logic.boolalg import Boolean

from codegen.errors import SpecError
from codegen.runtime.limits import MAX_EXPRESSION_NODES
from codegen.sbml.reading.refusal import unsupported
from codegen.sbml.vocabulary import FUNCTIONS, RELATIONS
from codegen.spec.cases import refuse_many_cases
from codegen.spec.functions import RECIPROCALS

Scope = Mapping[str, sp.Basic]

_AVOGADRO = 6.02214179e23  # the value that SBML Level 3 fixes
_LARGEST_EXACT = 10**9  # sympy would work out the powers of whole numbers to any length
_LARGEST_EXACT_POWER = 1_000
_LARGEST_FACTORIAL = 170
# Tools mark a function that stands in for what their level of SBML lacks.
_STANDS_FOR_RATE = "wikipedia.org/wiki/Derivative"
_STANDS_FOR_DRAW = "sbml.org/annotations/distribution"


def literal(value: float) -> sp.Expr:
    """A whole number stays whole, so that it is printed as it was written."""
    whole = abs(value) < _LARGEST_EXACT and value == int(value)
    return sp.Integer(int(value)) if whole else sp.Float(value)


class Mathematics:
    """Translates the formulas of one model, with its functions written out where they are called.

    ``rate_of`` gives the expression for the rate of a symbol.
    """

    def __init__(self, model: Any, time: sp.Symbol, rate_of: Callable[[Any], sp.Expr]) -> None:
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._time, self._rate_of = time, rate_of
        self._where = ""
        self._sizes: dict[tuple[str, tuple[int, ...]], int] = {}
        self._nodes = 0

    def number(self, tree: Any, scope: Scope, where: str) -> sp.Expr:
        return _number(self._checked(tree, scope, where))

    def condition(self, tree: Any, scope: Scope, where: str) -> Boolean:
        return _truth(self._checked(tree, scope, where))

    def _checked(self, tree: Any, scope: Scope, where: str) -> sp.Basic:
        self._where = where
        self._nodes += self._size(tree, {})
        self._refuse_past_limit(self._nodes)
        try:
            value = self._value(tree, scope)
        except (TypeError, ArithmeticError):  # such as a comparison with NaN
            value = sp.nan
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise unsupported(where, "a value that is infinite or is not a real number")
        return value

    def _size(self, node: Any, arguments: Mapping[str, int]) -> int:
        """With its functions written out. Calls within calls can make that astronomical."""
        sizes = tuple(self._size(operand, arguments) for operand in _operands(node))
        if node.getType() == libsbml.AST_NAME:
            return arguments.get(node.getName(), 1)
        if node.getType() != libsbml.AST_FUNCTION:
            return 1 + sum(sizes)
        if (call := (node.getName(), sizes)) not in self._sizes:
            body, bound = self._bound(*call)
            self._sizes[call] = max(self._size(body, bound), 1 + sum(sizes))
            self._refuse_past_limit(self._sizes[call])
        return self._sizes[call]

    def _refuse_past_limit(self, size: int) -> None:
        if size > MAX_EXPRESSION_NODES:
            raise SpecError(
                f"In {self._where}: with its functions written out, the model passes the limit of "
                f"{MAX_EXPRESSION_NODES:,} symbols and operations."
            )

    def _bound(self, name: str, arguments: Sequence[Any]) -> tuple[Any, dict[str, Any]]:
        """The body of a function, and these arguments by the names that it gives them."""
        function = self._functions.get(name)
        if not function or not function.getBody() or function.getNumArguments() != len(arguments):
            raise SpecError(
                f"In {self._where}: the file defines no function {name} of {len(arguments)} "
                "arguments. Add its formula."
            )
        names = (function.getArgument(i).getName() for i in range(len(arguments)))
        return function.getBody(), dict(zip(names, arguments, strict=True))

    def _value(self, node: Any, scope: Scope) -> sp.Basic:
        kind = node.getType()
        if node.isNumber():
            return _written_number(node)
        if kind == libsbml.AST_NAME:
            if node.getName() not in scope:
                raise SpecError(f"In {self._where}: the file does not declare {node.getName()!r}.")
            return scope[node.getName()]
        if kind == libsbml.AST_NAME_TIME:
            return self._time
        operands = [self._value(operand, scope) for operand in _operands(node)]
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), operands)
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            return self._rate_of(*operands)
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            for condition in operands[1::2]:
                refuse_many_cases(condition, self._where)
            return _piecewise(operands)
        if kind in _LOGIC:
            return _LOGIC[kind](*map(_truth, operands))
        numbers = list(map(_number, operands))
        if kind in _RELATIONS:
            return sp.And(*(sp.Rel(a, b, _RELATIONS[kind]) for a, b in pairwise(numbers)))
        if kind in _ARITHMETIC:
            return _as_a_double_would(_ARITHMETIC[kind](*numbers))
        if kind == libsbml.AST_FUNCTION_FACTORIAL and numbers[0] in range(_LARGEST_FACTORIAL + 1):
            return literal(float(math.factorial(int(numbers[0]))))
        raise unsupported(self._where, _REFUSED.get(kind, f"the function {node.getName()}"))

    def _call(self, name: str, arguments: Sequence[sp.Basic]) -> sp.Basic:
        annotation = self._functions[name].getAnnotationString()
        if _STANDS_FOR_DRAW in annotation:
            raise unsupported(self._where, f"a random draw ({name})")
        if _STANDS_FOR_RATE in annotation:
            return self._rate_of(*arguments)
        return self._value(*self._bound(name, arguments))


def _operands(node: Any) -> Iterator[Any]:
    """libSBML nests a long sum or product in pairs, deeper than Python may recurse."""
    kind, pending = node.getType(), [node]
    while pending:
        part = pending.pop()
        if part is node or (part.getType() == kind and kind in _ASSOCIATIVE):
            pending += map(part.getChild, reversed(range(part.getNumChildren())))
        else:
            yield part


def _written_number(node: Any) -> sp.Expr:
    if node.getType() == libsbml.AST_RATIONAL:
        return sp.Rational(node.getNumerator(), node.getDenominator())
    if node.getType() == libsbml.AST_REAL_E:  # libSBML's own product is off in the last digit
        return literal(float(Decimal(repr(node.getMantissa())).scaleb(node.getExponent())))
    return literal(node.getValue())


def _number(value: sp.Basic) -> sp.Expr:
    """A comparison counts as a step, which unlike a Piecewise is cheap within a condition."""
    if isinstance(value, sp.Gt | sp.Lt | sp.Ge | sp.Le):
        return sp.Heaviside(value.gts - value.lts, int("=" in value.rel_op))
    return value if isinstance(value, sp.Expr) else sp.Piecewise((1, value), (0, True))


def _truth(value: sp.Basic) -> Boolean:
    return sp.Ne(value, 0) if isinstance(value, sp.Expr) else value


def _piecewise(operands: Sequence[sp.Basic]) -> sp.Expr:
    """Values and conditions in turn. Where no branch applies, a Piecewise is NaN by itself."""
    branches = list(zip(operands[::2], [*operands[1::2], sp.true], strict=False))
    if branches and branches[-1][0] is sp.nan:
        branches.pop()
    match branches:
        case [(sp.S.One, when), (sp.S.Zero, sp.true)]:
            return _number(_truth(when))
        case [(sp.S.Zero, when), (sp.S.One, sp.true)]:
            return _number(~_truth(when))
    return sp.Piecewise(*((_number(value), _truth(when)) for value, when in branches))


def _as_a_double_would(value: sp.Expr) -> sp.Expr:
    if value.is_number and not math.isfinite(float(value)):
        return sp.nan
    number, rest = value.as_coeff_Mul(rational=True)
    return sp.Float(number) * rest if max(abs(number.p), number.q) >= _LARGEST_EXACT else value


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    is_long = exponent.is_Rational and max(abs(exponent.p), exponent.q) > _LARGEST_EXACT_POWER
    return base ** (sp.Float(exponent) if is_long else exponent)


def _absolute(x: sp.Expr) -> sp.Expr:
    """sympy takes a symbol for a complex number, and may split it into its parts."""
    return sp.Max(x, -x) if sp.Abs(x).has(sp.re, sp.im, sp.arg, sp.conjugate) else sp.Abs(x)


def _quotient(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Rounded towards zero, as in MathML."""
    return sp.Piecewise((sp.floor(a / b), a / b >= 0), (sp.ceiling(a / b), True))


def _one_over(function: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda x: 1 / function(x)


def _of_one_over(function: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda x: function(1 / x)


def _by_kind(prefix: str, table: Mapping[str, Any]) -> dict[int, Any]:
    return {getattr(libsbml, f"AST_{prefix}{name.upper()}"): item for name, item in table.items()}


_ASSOCIATIVE = (libsbml.AST_PLUS, libsbml.AST_TIMES)
_RELATIONS = _by_kind("RELATIONAL_", RELATIONS)
_LOGIC = _by_kind("CONSTANT_", {"true": lambda: sp.true, "false": lambda: sp.false}) | _by_kind(
    "LOGICAL_",
    {
        "and": sp.And,
        "or": sp.Or,
        "not": sp.Not,
        "implies": lambda a, b: ~a | b,
        "xor": lambda *parts: reduce(lambda a, b: (a & ~b) | (~a & b), parts, sp.false),
    },
)
_ARITHMETIC = _by_kind(
    "",
    {
        "plus": sp.Add,
        "times": sp.Mul,
        "minus": lambda a, b=None: -a if b is None else a - b,
        "divide": lambda a, b: a / b,
        "power": _power,
        "constant_e": lambda: sp.E,
        "constant_pi": lambda: sp.pi,
        "name_avogadro": lambda: sp.Float(_AVOGADRO),
    },
) | _by_kind(
    "FUNCTION_",
    {
        **FUNCTIONS,
        **{f.__name__: _one_over(g) for f, g in RECIPROCALS.items()},
        **{
            f"arc{f.__name__}": _of_one_over(FUNCTIONS[f"arc{g.__name__}"])
            for f, g in RECIPROCALS.items()
        },
        "abs": _absolute,
        "power": _power,
        "root": lambda degree, x: _power(x, 1 / degree),
        "log": lambda base, x: sp.log(x) / sp.log(base),
        "min": sp.Min,
        "max": sp.Max,
        "quotient": _quotient,
        "rem": lambda a, b: a - b * _quotient(a, b),
    },
)
_REFUSED = {
    libsbml.AST_FUNCTION_DELAY: "a delay",
    libsbml.AST_FUNCTION_FACTORIAL: "the factorial of anything but a plain whole number",
}
