"""Reinvesting the income from timber: a bang-bang control.

Lenhart & Workman, Optimal Control Applied to Biological Models, lab 11.
The best profit is 100 exp(4): reinvest everything until t = 4, then nothing.
"""

import sympy as sp

from codegen import Model

x, u, k = sp.symbols("x u k")

model = Model(
    dynamics={x: k * x * u},
    initial={x: 100},
    parameters={k: 1},
    controls={u: (0, 1)},
    running_cost=x * (1 - u),
    maximize=True,
    horizon=5,
    labels={x: "Timber", u: "Share reinvested", k: "Return on reinvestment"},
)
