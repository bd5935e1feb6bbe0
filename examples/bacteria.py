"""Growing bacteria on a nutrient with a harmful by-product.

Lenhart & Workman, Optimal Control Applied to Biological Models, lab 3.
"""

import sympy as sp

from codegen import Model

x, u = sp.symbols("x u")
r, A, B, C = sp.symbols("r A B C")

model = Model(
    dynamics={x: r * x + A * u * x - B * u**2 * sp.exp(-x)},
    initial={x: 1},
    parameters={r: 1, A: 1, B: 12, C: 1},
    controls={u: (0, 2)},
    running_cost=-(u**2),
    terminal_cost=C * x,
    maximize=True,
    horizon=1,
    labels={x: "Bacteria", u: "Nutrient", r: "Growth rate", B: "Strength of the by-product"},
)
