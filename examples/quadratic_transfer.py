"""Reaching a target at a time of our choosing.

From control-toolbox/CTProblems.jl. The best final time is atanh(sqrt(1/3)).
"""

import sympy as sp

from codegen import Model

x, u, target = sp.symbols("x u target")

model = Model(
    dynamics={x: u},
    initial={x: 0},
    parameters={target: 1},
    controls={u: (None, None)},
    running_cost=1 + (x**2 + u**2) / 2,
    final_constraints=[sp.Eq(x, target)],
    horizon=(0.1, 5),
    labels={x: "Position", u: "Velocity"},
)
