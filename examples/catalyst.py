"""Mixing two catalysts along a reactor: a singular arc between two bounds.

Gunn & Thomas, 1965, as in COPS. Time stands for the distance along the reactor.
"""

import sympy as sp

from codegen import Model

x1, x2, u = sp.symbols("x1 x2 u")
k1, k2, k3 = sp.symbols("k1 k2 k3")

model = Model(
    dynamics={x1: u * (k2 * x2 - k1 * x1), x2: u * (k1 * x1 - k2 * x2) - (1 - u) * k3 * x2},
    initial={x1: 1, x2: 0},
    parameters={k1: 1, k2: 10, k3: 1},
    controls={u: (0, 1)},
    terminal_cost=x1 + x2 - 1,
    horizon=1,
    labels={x1: "Feed", x2: "Intermediate", u: "Share of the first catalyst"},
)
