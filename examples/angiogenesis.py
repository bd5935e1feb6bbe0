"""Starving a tumour of its blood supply, with a limited dose and a free final time.

Ledzewicz & Schaettler, as in Betts' test set.
"""

import sympy as sp

from codegen import Model

p, q, u, t = sp.symbols("p q u t")
xi, b, d, G, dose = sp.symbols("xi b d G dose")

model = Model(
    dynamics={p: -xi * p * sp.log(p / q), q: q * (b - d * p ** sp.Rational(2, 3) - G * u)},
    initial={p: 8628.821219, q: 4314.4106095},
    parameters={xi: 0.084, b: 5.83, d: 0.00873, G: 0.15, dose: 15},
    controls={u: (0, 75)},
    terminal_cost=p,
    final_constraints=[sp.Integral(u, t) <= dose],
    horizon=(0.1, 5),
    labels={
        p: "Tumour volume",
        q: "Capacity of its blood vessels",
        u: "Dose rate",
        b: "Net growth rate of the vessels",
    },
    time_unit="days",
)
