"""Smoking in four classes, counted by questionnaire.

The model is from an Indonesian thesis of 2023 on RK4 for smoking dynamics, whose author is not
known to us. The incidence is the one in its program.
"""

import sympy as sp

from codegen import Model

P, S, T, Q = sp.symbols("P S T Q")
n, k, N, mu, beta, lamda, gamma, delta = sp.symbols("n k N mu beta lamda gamma delta")

model = Model(
    dynamics={
        P: n - k * S * P / N - mu * P,
        S: k * S * P / N - (beta + mu + lamda) * S + delta * Q,
        T: beta * S - (gamma + mu) * T,
        Q: gamma * T + lamda * S - (delta + mu) * Q,
    },
    initial={P: 77, S: 8, T: 10, Q: 6},
    parameters={n: 2, k: 0.3, N: 101, mu: 0.002, beta: 0.06, lamda: 0.5, gamma: 0.05, delta: 1},
    horizon=30,
    times=301,
    infected=[S, T, Q],
    scenarios={"no_contact": {k: 0}},
    labels={
        P: "Potential smokers (people)",
        S: "Light smokers (people)",
        T: "Heavy smokers (people)",
        Q: "Quitters (people)",
        n: "Births",
        k: "Contact rate",
        N: "Population surveyed",
        mu: "Natural death rate",
        beta: "Rate from light to heavy smoking",
        lamda: "Quitting rate of light smokers",
        gamma: "Quitting rate of heavy smokers",
        delta: "Relapse rate",
    },
)
