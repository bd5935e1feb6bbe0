"""Fishing a predator and its prey to a steady state: a singular arc.

The relaxed Lotka-Volterra fishing problem of MintOC. The control is off, on, then singular.
"""

import sympy as sp

from codegen import Model

x, y, u = sp.symbols("x y u")
c1, c2 = sp.symbols("c1 c2")

model = Model(
    dynamics={x: x - x * y - c1 * x * u, y: -y + x * y - c2 * y * u},
    initial={x: 0.5, y: 0.7},
    parameters={c1: 0.4, c2: 0.2},
    controls={u: (0, 1)},
    running_cost=(x - 1) ** 2 + (y - 1) ** 2,
    horizon=12,
    labels={x: "Prey", y: "Predators", u: "Fishing effort"},
)
