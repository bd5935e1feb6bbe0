"""A model as a CasADi nonlinear program, stage by stage so that Fatrop can read its structure.

It gets what a careful author would give it: SX graphs with exact Hessians, scaled states and cost,
and a simulated trajectory to start from. The graphs run in CasADi's virtual machine, as by default.
"""

import math
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from codegen import Model
from codegen.spec.constraints import residual

# Shooting holds each control constant over a step; Radau has one at each of its three points.
SCHEMES = ("Radau", "RK4")
TOLERANCES = tuple(10.0**-k for k in range(2, 11))
_RADAU = ca.collocation_points(3, "radau")


class Transcription:
    """The states are the model's, then each budget's integral, then a free final time."""

    def __init__(self, model: Model) -> None:
        self.model = model
        values = model.values()
        self.free = isinstance(model.horizon, tuple)
        integrals = list(sp.Tuple(*model.final_constraints).atoms(sp.Integral))
        stand_ins = {integral: sp.Dummy() for integral in integrals}
        horizon = sp.Dummy() if self.free else sp.Float(model.horizon)
        states = [*model.states, *stand_ins.values(), *[horizon] * self.free]
        s, x, u = ca.SX.sym("s"), ca.SX.sym("x", len(states)), ca.SX.sym("u", len(model.controls))

        def function(expressions: Sequence[sp.Expr]) -> ca.Function:
            """Of the fraction of the horizon, the states and the controls."""
            fraction = sp.Dummy()
            known = {p: values[p] for p in model.parameters} | {model.time: fraction * horizon}
            numbered = [e.xreplace(stand_ins).xreplace(known) for e in expressions]
            call = sp.lambdify([fraction, *states, *model.controls], numbered, ca, cse=True)
            results = call(s, *ca.vertsplit(x), *ca.vertsplit(u))
            return ca.Function("f", [s, x, u], [ca.vertcat(ca.SX(0, 1), *results)])

        self.sense = -1 if model.maximize else 1
        rates = [*model.dynamics.values(), *(i.function for i in integrals), *[0] * self.free]
        self.flow = function([horizon * rate for rate in (*rates, model.running_cost)])
        self.terminal = function([model.terminal_cost])
        self.path = function([residual(c) for c in model.path_constraints])
        self.final = function([residual(c) for c in model.final_constraints])
        self.low, self.high = np.array(list(model.bounds(values).values())).T
        self.control = np.array(
            [(a + b) / 2 if math.isfinite(b - a) else 0 for a, b in model.bounds(values).values()]
        )
        self.start = [*(values[x] for x in model.states), *[0.0] * len(integrals)]
        self.start += [math.sqrt(math.prod(model.horizon))] if self.free else []
        run = solve_ivp(
            lambda s, y: self.flow(s, y[:-1], self.control).full().ravel(),
            (0, 1),
            [*self.start, 0],
            method="LSODA",
            dense_output=True,
            rtol=1e-6,
            atol=1e-9,
        )
        self.guess, self._last = run.sol, (None, _Program())
        size = abs(run.y[:-1]).max(axis=1)
        self.scale = np.where(size > 0, size, 1)
        self.cost_scale = abs(run.y[-1, -1] + float(self.terminal(1, run.y[:-1, -1], 0))) or 1.0

    def solver(self, solver: str, scheme: str, steps: int, tolerance: float) -> Callable[[], float]:
        """Set the program up, and return what solves it and gives the cost."""
        if self._last[0] != (solver, scheme, steps):
            self._last = (solver, scheme, steps), self._program(scheme, steps)
        solve = self._last[1].solver(solver, tolerance)
        return lambda: solve() * self.sense * self.cost_scale

    def _program(self, scheme: str, steps: int) -> "_Program":
        program, count = _Program(), 1 if scheme == "RK4" else 3
        n, h, cost = len(self.scale), 1 / steps, 0

        def state(s: float) -> ca.SX:
            return program.variable(self.guess(s)[:-1] / self.scale, -np.inf, np.inf) * self.scale

        x = first = state(0)
        for step in range(steps):
            s = step * h
            u = [program.variable(self.control, self.low, self.high) for _ in range(count)]
            if scheme == "RK4":
                inner, defects = [], []
                change = self._rk4(s, h, x, *u)
            else:
                inner = [state(s + h * point) for point in _RADAU]
                change, defects = self._radau(s, h, x, inner, u)
            following = state(s + h)
            program.require(following / self.scale - (x + change[:n]) / self.scale, 0, 0)
            for defect in defects:
                program.require(defect / self.scale, 0, 0)
            if step == 0:
                low, high = np.array([self.start, self.start])
                if self.free:
                    low[-1], high[-1] = self.model.horizon
                program.require(first / self.scale, low / self.scale, high / self.scale)
            checked = zip(_RADAU, inner, u, strict=True) if inner else [(0, x, u[0])]
            for point, at, control in checked:
                program.require(self.path(s + h * point, at, control), -np.inf, 0)
            x, cost = following, cost + change[n]
        floors = [0 if c.rel_op == "==" else -np.inf for c in self.model.final_constraints]
        program.require(self.final(1, x, 0), floors, 0)
        program.cost = self.sense / self.cost_scale * (cost + self.terminal(1, x, 0))
        return program

    def _rk4(self, s: float, h: float, x: ca.SX, u: ca.SX) -> ca.SX:
        a = self.flow(s, x, u)
        b = self.flow(s + h / 2, x + h / 2 * a[:-1], u)
        c = self.flow(s + h / 2, x + h / 2 * b[:-1], u)
        return h / 6 * (a + 2 * b + 2 * c + self.flow(s + h, x + h * c[:-1], u))

    def _radau(
        self, s: float, h: float, x: ca.SX, inner: list[ca.SX], u: list[ca.SX]
    ) -> tuple[ca.SX, list[ca.SX]]:
        slopes, _, weights = ca.collocation_coeff(_RADAU)
        rates = ca.horzcat(*map(self.flow, [s + h * point for point in _RADAU], inner, u))
        defects = ca.horzcat(x, *inner) @ slopes - h * rates[:-1, :]
        return ca.vertcat(inner[-1] - x, h * rates[-1, :] @ weights), ca.horzsplit(defects)


class _Program:
    def __init__(self) -> None:
        self.cost = ca.SX(0)
        self.derivatives: dict[str, ca.Function] = {}  # kept, to set up another tolerance quickly
        self.parts: dict[str, list] = {
            key: [] for key in ("x", "g", "x0", "lbx", "ubx", "lbg", "ubg")
        }

    def _add(self, key: str, symbols: ca.SX, **numbers: object) -> None:
        self.parts[key].append(symbols)
        for name, value in numbers.items():
            self.parts[name].extend(np.broadcast_to(value, symbols.numel()))

    def variable(self, guess: np.ndarray, low: object, high: object) -> ca.SX:
        symbols = ca.SX.sym("w", len(guess))
        self._add("x", symbols, x0=guess, lbx=low, ubx=high)
        return symbols

    def require(self, expression: ca.SX, low: object, high: object) -> None:
        self._add("g", expression, lbg=low, ubg=high)

    def solver(self, name: str, tolerance: float) -> Callable[[], float]:
        parts = dict(self.parts)
        problem = {
            "f": self.cost,
            "x": ca.vertcat(*parts.pop("x")),
            "g": ca.vertcat(*parts.pop("g")),
        }
        settings = {"tol": tolerance, "print_level": 0, "max_iter": 300}
        options: dict[str, object] = {"print_time": False, "show_eval_warnings": False}
        if name == "fatrop":
            equality = [bool(a == b) for a, b in zip(parts["lbg"], parts["ubg"], strict=True)]
            options |= {"structure_detection": "auto", "equality": equality}
        else:
            settings |= {"sb": "yes", "mu_strategy": "adaptive"}
        solver = ca.nlpsol(
            "solver", name, problem, options | {name: settings, "cache": self.derivatives}
        )
        self.derivatives = {key: solver.get_function(key) for key in solver.get_function()}
        arguments = {key: ca.DM(values) for key, values in parts.items()}
        return lambda: float(solver(**arguments)["f"])
