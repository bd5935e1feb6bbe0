"""The least lockdown that keeps infections within capacity.

From epirecipes/EpiPolicies. The control is 0 until I reaches the capacity, then holds it there.
"""

import sympy as sp

from codegen import Model

S, I, C, u = sp.symbols("S I C u")
beta, gamma, capacity = sp.symbols("beta gamma capacity")

incidence = beta * (1 - u) * S * I

model = Model(
    dynamics={S: -incidence, I: incidence - gamma * I, C: incidence},
    initial={S: 0.99, I: 0.01, C: 0},
    parameters={beta: 0.5, gamma: 0.25, capacity: 0.1},
    controls={u: (0, 0.5)},
    running_cost=u,
    path_constraints=[I <= capacity],
    horizon=100,
    infected=[I],
    labels={S: "Susceptible", I: "Infectious", C: "Cumulative cases", u: "Lockdown"},
    time_unit="days",
)
