"""Harvesting fish that gain weight with age.

Lenhart & Workman, Optimal Control Applied to Biological Models, lab 6.
"""

import sympy as sp

from codegen import Model

x, u, t = sp.symbols("x u t")
m, A = sp.symbols("m A")

model = Model(
    dynamics={x: -(m + u) * x},
    initial={x: 0.4},
    parameters={m: 0.2, A: 50},
    controls={u: (0, 1)},
    running_cost=A * t / (t + 1) * x * u - u**2,
    maximize=True,
    horizon=10,
    labels={x: "Fish", u: "Harvest rate", m: "Death rate", A: "Value of a grown fish"},
)
