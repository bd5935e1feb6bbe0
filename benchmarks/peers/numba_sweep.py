"""The textbook forward-backward sweep, written out scalar by scalar for one model, under Numba.

It gets what a careful author would give it: parameters as constants, shared subexpressions,
fast-math, Simpson's rule for the cost, and no allocation inside the iteration.
"""

import math
from collections.abc import Callable, Iterable, Mapping

import numba
import numpy as np
import sympy as sp

import codegen

_SOURCE = """
def sweep(steps, tolerance, start):
    h = {horizon!r} / steps
    X, L = np.empty((steps + 1, {n})), np.empty((steps + 1, {n}))
    U = np.empty((steps + 1, {m}))
    for j in range({m}):
        U[:, j] = start[j]
    {begin}
    converged = False
    for _ in range(300):
        for k in range(steps):
            {forward}
        {end}
        if converged:
            total = 0.0
            for k in range(steps + 1):
                {running}
                total += running * (1 if k == 0 or k == steps else 4 if k % 2 else 2)
            return total * h / 3 + terminal
        for k in range(steps, 0, -1):
            {backward}
        change = size = 0.0
        for k in range(steps + 1):
            {update}
        converged = change <= tolerance * size
    return math.nan
"""


def compile_sweep(model: codegen.Model) -> Callable[[int, float, np.ndarray], float]:
    """A function of an even number of steps, a tolerance and constant starting controls."""
    found = codegen.derive(model)
    values = model.values()
    rows = {"X": model.states, "U": tuple(model.controls), "L": tuple(found.costates.values())}
    local = {s: sp.Symbol(f"{row.lower()}{i}") for row in rows for i, s in enumerate(rows[row])} | {
        model.time: sp.Symbol("t")
    }
    known = local | {p: sp.Float(values[p]) for p in model.parameters}

    def assign(prefix: str, formulas: Iterable[sp.Expr]) -> list[str]:
        numbered = [formula.xreplace(known) for formula in formulas]
        shared, results = sp.cse(numbered, sp.numbered_symbols("shared"))
        pairs = [*shared, *((f"{prefix}{i}", result) for i, result in enumerate(results))]
        return [f"{name} = {sp.pycode(value)}" for name, value in pairs]

    def load(names: str, at: str) -> list[str]:
        middle = at.endswith("0.5")
        cell = "0.5 * ({0}[k, {1}] + {0}[{2}, {1}])" if middle else "{0}[{2}, {1}]"
        node = at.replace("0.5", "1")
        return [f"t = ({at}) * h"] + [
            f"{local[s]} = {cell.format(row, i, node)}"
            for row in names
            for i, s in enumerate(rows[row])
        ]

    def rk4(row: str, given: str, sign: str, rates: Mapping[object, sp.Expr]) -> list[str]:
        indices, x = range(len(rates)), row.lower()
        lines = load(row + given, "k") + assign("a", rates.values())
        for before, stage, part in (("a", "b", "0.5"), ("b", "c", "0.5"), ("c", "d", "1")):
            lines += load(given, f"k {sign} {part}") if stage != "c" else []
            lines += [f"{x}{i} = {row}[k, {i}] {sign} {part} * h * {before}{i}" for i in indices]
            lines += assign(stage, rates.values())
        step = "{0}[k {1} 1, {2}] = {0}[k, {2}] {1} h / 6 * (a{2} + 2 * (b{2} + c{2}) + d{2})"
        return lines + [step.format(row, sign, i) for i in indices]

    update = load("XLU", "k") + assign("law", found.control_laws.values())
    for j in range(len(model.controls)):
        update += [f"U[k, {j}] = 0.5 * (u{j} + law{j})", f"size += abs(U[k, {j}])"]
        update.append(f"change += abs(U[k, {j}] - u{j})")
    end = load("X", "steps") + assign("end", [*found.transversality.values(), model.terminal_cost])
    end += [f"L[steps, {i}] = end{i}" for i in range(len(model.states))]
    blocks = {
        "begin": (1, [f"X[0, {i}] = {values[x]!r}" for i, x in enumerate(model.states)]),
        "forward": (3, rk4("X", "U", "+", model.dynamics)),
        "end": (2, [*end, f"terminal = end{len(model.states)}"]),
        "running": (4, [*load("XU", "k"), *assign("r", [model.running_cost]), "running = r0"]),
        "backward": (3, rk4("L", "XU", "-", found.adjoints)),
        "update": (3, update),
    }
    source = _SOURCE.format(
        horizon=model.horizon,
        n=len(model.states),
        m=len(model.controls),
        **{name: ("\n" + "    " * depth).join(lines) for name, (depth, lines) in blocks.items()},
    )
    namespace = {"np": np, "math": math}
    exec(source, namespace)
    return numba.njit(fastmath={"contract", "reassoc", "arcp", "nsz"}, error_model="numpy")(
        namespace["sweep"]
    )
