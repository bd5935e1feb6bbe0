"""Vaccination in an SEIR epidemic with a growing population.

Lenhart & Workman, Optimal Control Applied to Biological Models, lab 7.
"""

import sympy as sp

from codegen import Model

S, E, I, N, u = sp.symbols("S E I N u")
b, d, c, e, g, a, A = sp.symbols("b d c e g a A")

model = Model(
    dynamics={
        S: b * N - d * S - c * S * I - u * S,
        E: c * S * I - (e + d) * E,
        I: e * E - (g + a + d) * I,
        N: (b - d) * N - a * I,
    },
    initial={S: 1000, E: 100, I: 50, N: 1165},
    parameters={b: 0.525, d: 0.5, c: 1e-4, e: 0.5, g: 0.1, a: 0.2, A: 0.1},
    controls={u: (0, 0.9)},
    running_cost=A * I + u**2,
    horizon=20,
    labels={S: "Susceptible", E: "Exposed", I: "Infectious", N: "Population", u: "Vaccination"},
)
