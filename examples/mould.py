"""Mould and fungicide.

Lenhart & Workman, Optimal Control Applied to Biological Models, lab 2.
"""

import sympy as sp

from codegen import Model

x, u = sp.symbols("x u")
r, M, A = sp.symbols("r M A")

model = Model(
    dynamics={x: r * (M - x) - u * x},
    initial={x: 1},
    parameters={r: 0.3, M: 10, A: 10},
    controls={u: (None, None)},
    running_cost=A * x**2 + u**2,
    horizon=5,
    labels={x: "Mould", u: "Fungicide", r: "Growth rate", M: "Carrying capacity"},
)
