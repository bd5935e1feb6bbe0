"""Timing a lockdown on a budget, for the fewest cases.

Britton & Leskela, as in epirecipes/EpiPolicies. The best use is one block at full strength.
"""

import sympy as sp

from codegen import Model

S, I, C, u, t = sp.symbols("S I C u t")
beta, gamma, budget = sp.symbols("beta gamma budget")

incidence = beta * (1 - u) * S * I

model = Model(
    dynamics={S: -incidence, I: incidence - gamma * I, C: incidence},
    initial={S: 0.99, I: 0.01, C: 0},
    parameters={beta: 0.5, gamma: 0.25, budget: 10},
    controls={u: (0, 0.5)},
    terminal_cost=C,
    final_constraints=[sp.Integral(u, t) <= budget],
    horizon=100,
    infected=[I],
    labels={S: "Susceptible", I: "Infectious", C: "Cumulative cases", u: "Lockdown"},
    time_unit="days",
)
