"""Reversing a moving mass before it reaches a wall.

Bryson, Denham & Dreyfus, 1963. The least cost is 4 / (9 wall) for a wall nearer than 1/6.
"""

import sympy as sp

from codegen import Model

x, v, u, wall = sp.symbols("x v u wall")

model = Model(
    dynamics={x: v, v: u},
    initial={x: 0, v: 1},
    parameters={wall: 1 / 9},
    controls={u: (None, None)},
    running_cost=u**2 / 2,
    path_constraints=[x <= wall],
    final_constraints=[sp.Eq(x, 0), sp.Eq(v, -1)],
    horizon=1,
    labels={x: "Position", v: "Velocity", u: "Acceleration"},
)
