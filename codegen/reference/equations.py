"""A model's functions and their derivatives, evaluated straight from its sympy trees.

States, controls and parameters come one row each. A row is a number, or an array over points.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from codegen.reference.operations import Dual
from codegen.reference.rounding import Rounding
from codegen.reference.tape import Tape
from codegen.spec.jumps import linear_root
from codegen.spec.model import Model


class Point(NamedTuple):
    t: Any
    middle: Any  # of the step: where a switch at a known time is decided
    x: np.ndarray
    u: np.ndarray
    parameters: Sequence[Any]


class Function:
    """Some expressions of a model, as one function of a ``Point``."""

    def __init__(
        self, model: Model, expressions: Sequence[sp.Expr], rounding: Rounding | None = None
    ) -> None:
        self._model, self._middle = model, sp.Dummy()
        self.switches: set[sp.Expr] = set()
        variables = (*model.states, *model.controls)
        constants = (model.time, self._middle, *model.parameters)
        self._tape = Tape(expressions, variables, constants, rounding, self._decided_mid_step)

    def __call__(self, at: Point) -> np.ndarray:
        return _stack(self._tape.outputs(self._run(at)), at)

    def slopes(self, at: Point, weights: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of the weighted sum, in the states and in the controls."""
        slopes = _stack(self._tape.pull_back(self._run(at), weights), at)
        return slopes[: len(at.x)], slopes[len(at.x) :]

    def curvature(self, at: Point, weights: Sequence[Any], direction: np.ndarray) -> np.ndarray:
        """The weighted sum's Hessian times a direction; both run over states, then controls."""
        moved = zip((*at.x, *at.u), direction, strict=True)
        variables = [Dual(value, slope) if np.any(slope) else value for value, slope in moved]
        values = self._tape.run([*variables, at.t, at.middle, *at.parameters], dual=True)
        slopes = self._tape.pull_back(values, weights)
        return _stack([s.slope if isinstance(s, Dual) else 0.0 for s in slopes], at)

    def _run(self, at: Point) -> list[Any]:
        return self._tape.run([*at.x, *at.u, at.t, at.middle, *at.parameters])

    def _decided_mid_step(self, node: sp.Basic) -> sp.Basic:
        model = self._model
        if isinstance(model.horizon, tuple) or not isinstance(
            node, sp.Rel | sp.Heaviside | sp.sign
        ):
            return node
        root = linear_root(node.lhs - node.rhs if node.is_Relational else node.args[0], model.time)
        if root is None or not root.free_symbols <= model.parameters.keys():
            return node
        self.switches.add(root)
        return node.func(
            *(a.xreplace({model.time: self._middle}) for a in node.args), evaluate=False
        )


class Equations:
    """``flow`` gives the rate of each state and then the running cost."""

    def __init__(self, model: Model, rounding: Rounding | None = None) -> None:
        self.rounding = rounding
        self.flow = Function(model, [*model.dynamics.values(), model.running_cost], rounding)
        self.terminal = Function(model, [model.terminal_cost], rounding)

    def rounded(self, value: Any, *leading: int) -> Any:
        return value if self.rounding is None else value * self.rounding.factor(*leading)


def _stack(rows: Sequence[Any], at: Point) -> np.ndarray:
    stacked = np.empty((len(rows), *at.x.shape[1:]))
    for index, row in enumerate(rows):
        stacked[index] = row
    return stacked
