"""sympy expressions as a list of operations, run forwards for values and backwards for slopes."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp

from codegen.reference.operations import ADD, CHOOSE, FUNCTIONS, MULTIPLY, POWER, Operation, times
from codegen.reference.rounding import ONLY_MODERATE, Rounding


class Tape:
    """A function of ``variables``, which it differentiates in, and of ``constants``.

    ``rewrite`` may replace a node before it is recorded. With ``rounding``, each term of a sum and
    each argument and result of a function is nudged.
    """

    def __init__(
        self,
        outputs: Sequence[sp.Expr],
        variables: Sequence[sp.Symbol],
        constants: Sequence[sp.Symbol],
        rounding: Rounding | None = None,
        rewrite: Callable[[sp.Basic], sp.Basic] = lambda node: node,
    ) -> None:
        self._rounding, self._rewrite = rounding, rewrite
        self._slots = {symbol: slot for slot, symbol in enumerate((*variables, *constants))}
        self._blank: list[Any] = [None] * len(self._slots)
        self._variables = len(variables)
        self._varying = set(range(len(variables)))
        self._forward: list[tuple[int, Operation, tuple[int, ...]]] = []
        self._backward: list[tuple[int, Any, tuple[int, ...], int]] = []
        self._outputs = [self._nudged(self._record(output)) for output in outputs]

    def run(self, inputs: Sequence[Any], dual: bool = False) -> list[Any]:
        """Every intermediate value, for ``outputs`` and ``pull_back``."""
        values = [*inputs, *self._blank[len(inputs) :]]
        for slot, operation, arguments in self._forward:
            function = operation if dual else operation.function
            if len(arguments) == 2:
                values[slot] = function(values[arguments[0]], values[arguments[1]])
            else:
                values[slot] = function(*[values[argument] for argument in arguments])
        return values

    def outputs(self, values: list[Any]) -> list[Any]:
        return [values[slot] for slot in self._outputs]

    def pull_back(self, values: list[Any], weights: Sequence[Any]) -> list[Any]:
        """The derivative of the weighted sum of the outputs in each variable."""
        slopes: dict[int, Any] = {}
        for slot, weight in zip(self._outputs, weights, strict=True):
            slopes[slot] = slopes.get(slot, 0.0) + weight
        for slot, rule, arguments, argument in reversed(self._backward):
            share = slopes.get(slot)
            if share is None:
                continue
            if rule:
                share = times(share, rule(values[slot], *[values[a] for a in arguments]))
            slopes[argument] = slopes[argument] + share if argument in slopes else share
        return [slopes.get(slot, 0.0) for slot in range(self._variables)]

    def _constant(self, value: Any) -> int:
        self._blank.append(value)
        return len(self._blank) - 1

    def _apply(self, operation: Operation, *arguments: int) -> int:
        slot = self._constant(None)
        self._forward.append((slot, operation, arguments))
        for rule, argument in zip(operation.partials, arguments, strict=False):
            if rule and argument in self._varying:
                self._backward.append((slot, operation is not ADD and rule, arguments, argument))
                self._varying.add(slot)
        return slot

    def _nudged(self, slot: int) -> int:
        if self._rounding is None:
            return slot
        return self._apply(MULTIPLY, slot, self._constant(self._rounding.factor()))

    def _record(self, node: sp.Basic) -> int:
        if node not in self._slots:
            self._slots[node] = self._operation(self._rewrite(node))
        return self._slots[node]

    def _argument(self, node: sp.Basic) -> int:
        """A bare symbol or number is exact, so that a power of 2 or a flag of 1 stays just that."""
        return self._record(node) if node.is_Atom else self._nudged(self._record(node))

    def _operation(self, node: sp.Basic) -> int:
        if node.is_Atom:
            return self._constant(np.float64(bool(node) if node.is_Boolean else float(node)))
        if node.is_Add:
            terms = [self._nudged(self._record(term)) for term in node.args]
            return reduce(partial(self._apply, ADD), terms)
        if isinstance(node, sp.Mul | sp.And | sp.Or):
            operation = FUNCTIONS.get(node.func, MULTIPLY)
            return reduce(partial(self._apply, operation), map(self._record, node.args))
        if isinstance(node, sp.Not | sp.ITE):
            return self._apply(FUNCTIONS.get(node.func, CHOOSE), *map(self._record, node.args))
        if isinstance(node, sp.Piecewise):
            slot = self._constant(np.float64(np.nan))
            for piece, test in reversed(node.args):
                slot = self._apply(CHOOSE, self._record(test), self._record(piece), slot)
            return slot
        return self._function(node.func, [self._argument(argument) for argument in node.args])

    def _function(self, function: type, arguments: list[int]) -> int:
        if function is sp.Abs:
            return self._function(sp.Max, [arguments[0], self._negated(arguments[0])])
        if function in (sp.Min, sp.Max):
            wins = FUNCTIONS[sp.Le if function is sp.Min else sp.Ge]
            return reduce(
                lambda a, b: self._apply(CHOOSE, self._apply(wins, a, b), a, b), arguments
            )
        if function is sp.Mod:
            a, b = arguments
            ratio = self._apply(Operation(np.divide), a, b)
            whole = self._apply(MULTIPLY, b, self._function(sp.floor, [self._nudged(ratio)]))
            return self._apply(ADD, self._nudged(a), self._negated(whole))
        operation = POWER if function is sp.Pow else FUNCTIONS[function]
        if self._rounding and operation.partials:
            operation = _nudging(operation, self._rounding.factor())
            return self._apply(ONLY_MODERATE, self._apply(operation, *arguments))
        return self._apply(operation, *arguments)

    def _negated(self, slot: int) -> int:
        return self._apply(MULTIPLY, slot, self._record(sp.S.NegativeOne))


def _nudging(operation: Operation, factor: np.ndarray) -> Operation:
    """Nudged before the partials see the result: the slope 1 - tanh**2 cancels too."""
    return Operation(lambda *values: operation.function(*values) * factor, operation.partials)
