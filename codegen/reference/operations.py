"""Elementary operations on numpy values, each with its partial derivatives, and dual numbers."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp


@dataclass(frozen=True)
class Operation:
    """A partial derivative takes the result and then the arguments; None stands for zero."""

    function: Callable[..., Any]
    partials: tuple[Callable[..., Any] | None, ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        if not any(isinstance(argument, Dual) for argument in arguments):
            return self.function(*arguments)
        values = [value_of(argument) for argument in arguments]
        result = self.function(*values)
        slopes = [
            times(partial(result, *values), argument.slope)
            for partial, argument in zip(self.partials, arguments, strict=False)
            if partial and isinstance(argument, Dual)
        ]
        return Dual(result, sum(slopes)) if slopes else result


class Dual:
    """A value with its derivative in one direction."""

    __array_ufunc__ = None  # so that numpy leaves array * Dual to this class

    def __init__(self, value: Any, slope: Any) -> None:
        self.value, self.slope = value, slope

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: int | slice) -> "Dual":
        return Dual(self.value[rows], self.slope[rows])

    def __iter__(self) -> Iterator["Dual"]:
        return map(Dual, self.value, self.slope)

    def __add__(self, other: Any) -> Any:
        return ADD(self, other)

    def __mul__(self, other: Any) -> Any:
        return MULTIPLY(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other


def value_of(number: Any) -> Any:
    return number.value if isinstance(number, Dual) else number


def slope_of(number: Any) -> Any:
    return number.slope if isinstance(number, Dual) else 0 * number


def stack(rows: Sequence[Any], shape: tuple[int, ...]) -> Any:
    """Rows, each broadcast to this shape, as one array or one Dual."""
    if Dual in map(type, rows):
        return Dual(*(stack([part(row) for row in rows], shape) for part in (value_of, slope_of)))
    stacked = np.empty((len(rows), *shape))
    for index, row in enumerate(rows):
        stacked[index] = row
    return stacked


def times(a: Any, b: Any) -> Any:
    """A product in the chain rule, where 0 times anything is 0."""
    product = a * b
    if isinstance(product, float):
        return product if a and b else 0.0
    if isinstance(product, Dual):
        return _TIMES(a, b)
    return np.where((a == 0) | (b == 0), 0.0, product) if np.isnan(product).any() else product


def _smooth(function: Callable[..., Any], slope: Callable[[Any, Any], Any]) -> Operation:
    return Operation(function, (slope,))


def _test(compare: Callable[[Any, Any], Any]) -> Operation:
    """Truth is 1.0 or 0.0, and NaN where a side is NaN."""
    return Operation(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))[()])


def _bell(x: Any) -> Any:
    return 2 / math.sqrt(math.pi) * FUNCTIONS[sp.exp](-x * x)


ADD = Operation(operator.add, (lambda r, a, b: 1.0, lambda r, a, b: 1.0))
MULTIPLY = Operation(operator.mul, (lambda r, a, b: b, lambda r, a, b: a))
_TIMES = Operation(times, MULTIPLY.partials)
POWER: Operation = Operation(
    np.power,
    (
        lambda r, base, power: times(power, POWER(base, power - 1.0)),
        lambda r, base, power: times(r, FUNCTIONS[sp.log](base)),
    ),
)
CHOOSE = Operation(
    lambda test, a, b: np.where(test == 1, a, np.where(test == 0, b, np.nan))[()],
    (None, lambda r, test, a, b: test, lambda r, test, a, b: 1 - test),
)

FUNCTIONS: dict[type, Operation] = {
    sp.exp: _smooth(np.exp, lambda r, x: r),
    sp.log: _smooth(np.log, lambda r, x: POWER(x, -1.0)),
    sp.erf: _smooth(np.vectorize(math.erf, otypes=[float]), lambda r, x: _bell(x)),
    sp.erfc: _smooth(np.vectorize(math.erfc, otypes=[float]), lambda r, x: -_bell(x)),
    sp.sin: _smooth(np.sin, lambda r, x: FUNCTIONS[sp.cos](x)),
    sp.cos: _smooth(np.cos, lambda r, x: -FUNCTIONS[sp.sin](x)),
    sp.tan: _smooth(np.tan, lambda r, x: 1 + r * r),
    sp.asin: _smooth(np.arcsin, lambda r, x: POWER(1 - x * x, -0.5)),
    sp.acos: _smooth(np.arccos, lambda r, x: -POWER(1 - x * x, -0.5)),
    sp.atan: _smooth(np.arctan, lambda r, x: POWER(1 + x * x, -1.0)),
    sp.sinh: _smooth(np.sinh, lambda r, x: FUNCTIONS[sp.cosh](x)),
    sp.cosh: _smooth(np.cosh, lambda r, x: FUNCTIONS[sp.sinh](x)),
    sp.tanh: _smooth(np.tanh, lambda r, x: 1 - r * r),
    sp.asinh: _smooth(np.arcsinh, lambda r, x: POWER(x * x + 1, -0.5)),
    sp.acosh: _smooth(np.arccosh, lambda r, x: POWER(x * x - 1, -0.5)),
    sp.atanh: _smooth(np.arctanh, lambda r, x: POWER(1 - x * x, -1.0)),
    sp.sign: Operation(np.sign),
    sp.Heaviside: Operation(np.heaviside),
    sp.floor: Operation(np.floor),
    sp.ceiling: Operation(np.ceil),
    sp.Lt: _test(operator.lt),
    sp.Le: _test(operator.le),
    sp.Gt: _test(operator.gt),
    sp.Ge: _test(operator.ge),
    sp.Eq: _test(operator.eq),
    sp.Ne: _test(operator.ne),
    sp.Not: Operation(lambda a: 1 - a),
    sp.And: Operation(times),
    sp.Or: Operation(lambda a, b: 1 - times(1 - a, 1 - b)),
}
