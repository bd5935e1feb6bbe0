"""The scalar linear-quadratic regulator.

The least cost is tanh(T) for a horizon T. The half-and-half sweep diverges on it.
"""

import sympy as sp

from codegen import Model

x, u = sp.symbols("x u")

model = Model(
    dynamics={x: u},
    initial={x: 1},
    controls={u: (None, None)},
    running_cost=x**2 + u**2,
    horizon=3,
    labels={x: "Deviation", u: "Correction"},
)
