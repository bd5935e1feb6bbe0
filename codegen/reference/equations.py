"""A model's functions and their derivatives, evaluated straight from its sympy trees.

States, controls and parameters come one row each. A row is a number, or an array over points.
Give states or controls as a ``Dual``, and each result carries its derivative in that direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from codegen.reference.operations import Dual, stack
from codegen.reference.rounding import Rounding
from codegen.reference.tape import Tape
from codegen.spec.jumps import linear_root
from codegen.spec.model import Model


class Point(NamedTuple):
    t: Any
    middle: Any  # of the step: where a switch at a known time is decided
    x: Any
    u: Any
    parameters: Sequence[Any]


class Function:
    """Some expressions of a model, as one function of a ``Point``.

    ``states`` replaces the model's own, and may hold its time.
    """

    def __init__(
        self,
        model: Model,
        expressions: Sequence[sp.Expr],
        rounding: Rounding | None = None,
        states: Sequence[sp.Symbol] = (),
    ) -> None:
        self._model, self._middle = model, sp.Dummy()
        self.switches: set[sp.Expr] = set()
        variables = (*(states or model.states), *model.controls)
        time = sp.Dummy() if model.time in states else model.time
        constants = (time, self._middle, *model.parameters)
        self._tape = Tape(expressions, variables, constants, rounding, self._decided_mid_step)

    def __call__(self, at: Point) -> Any:
        return stack(self._tape.outputs(self._run(at)), at.x.shape[1:])

    def slopes(self, at: Point, weights: Sequence[Any]) -> tuple[Any, Any]:
        """The derivatives of the weighted sum, in the states and in the controls."""
        slopes = stack(self._tape.pull_back(self._run(at), weights), at.x.shape[1:])
        return slopes[: len(at.x)], slopes[len(at.x) :]

    def _run(self, at: Point) -> list[Any]:
        dual = isinstance(at.x, Dual) or isinstance(at.u, Dual)
        return self._tape.run([*at.x, *at.u, at.t, at.middle, *at.parameters], dual)

    def _decided_mid_step(self, node: sp.Basic) -> sp.Basic:
        model, is_switch = self._model, isinstance(node, sp.Rel | sp.Heaviside | sp.sign)
        if isinstance(model.horizon, tuple) or not is_switch:
            return node
        root = linear_root(node.lhs - node.rhs if node.is_Relational else node.args[0], model.time)
        if root is None or not root.free_symbols <= model.parameters.keys():
            return node
        self.switches.add(root)
        arguments = (argument.xreplace({model.time: self._middle}) for argument in node.args)
        return node.func(*arguments, evaluate=False)


@dataclass(frozen=True)
class Equations:
    flow: Function  # the rate of each state, then the running cost
    terminal: Function
    rounding: Rounding | None = None

    @classmethod
    def of(cls, model: Model, rounding: Rounding | None = None) -> "Equations":
        flow = Function(model, [*model.dynamics.values(), model.running_cost], rounding)
        return cls(flow, Function(model, [model.terminal_cost], rounding), rounding)

    def rounded(self, value: Any, *leading: int) -> Any:
        return value if self.rounding is None else value * self.rounding.factor(*leading)
