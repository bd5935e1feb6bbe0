"""SIR with vaccination.

The first line is the model's title, and this paragraph is the place for its source.
Change anything below: the file's name is the model's name, and time is the symbol t.
"""

import sympy as sp

from codegen import Model

S, I, R, u = sp.symbols("S I R u")
beta, gamma, A, B = sp.symbols("beta gamma A B")

model = Model(
    # The rate of change of each state, and its value at time 0.
    dynamics={
        S: -beta * S * I - u * S,
        I: beta * S * I - gamma * I,
        R: gamma * I + u * S,
    },
    initial={S: 0.99, I: 0.01, R: 0},
    parameters={beta: 0.5, gamma: 0.25, A: 1, B: 0.1},
    # Each control with its (low, high) bounds, and the cost whose integral they minimise.
    controls={u: (0, 0.9)},
    running_cost=A * I + B * u**2 / 2,
    horizon=100,
    # The rest is optional: for R0, for --scenario, and for figures and reports.
    infected=[I],
    scenarios={"fast_spread": {beta: 0.9}},
    time_unit="days",
    labels={S: "Susceptible", I: "Infected", R: "Immune", u: "Vaccination rate"},
)
