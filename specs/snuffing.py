"""Snuffing and smoking in six classes, with two controls.

The problem is from the appendices of an Indonesian thesis whose author is not known to us. As it is
written there, the second control adds more quitters than it takes from the regular smokers, so the
flow diagram has an inflow to that class from outside.
"""

import sympy as sp

from codegen import Model

P, S, X, Y, Qt, Qp = sp.symbols("P S X Y Qt Qp")
u1, u2 = sp.symbols("u1 u2")
Lambda, beta1, beta2, rho, mu, eta, omega = sp.symbols("Lambda beta1 beta2 rho mu eta omega")
alpha, gamma, delta, tau1, tau2 = sp.symbols("alpha gamma delta tau1 tau2")
A1, A2, A3, B1, B2 = sp.symbols("A1 A2 A3 B1 B2")

model = Model(
    dynamics={
        P: Lambda - beta1 * P * S - mu * P,
        S: beta1 * P * S - beta2 * S * X - (rho + mu) * S + tau2 * u2 * Y,
        X: beta2 * S * X - (eta + omega + mu) * X - tau1 * u1 * X,
        Y: omega * X - (gamma + mu) * Y + alpha * (1 - u1) * Qt - tau2 * u2 * Y,
        Qt: gamma * (1 + u2) * delta * Y - (mu + alpha * (1 - u1)) * Qt,
        Qp: gamma * (1 + u2) * (1 - delta) * Y - mu * Qp,
    },
    initial={P: 3000, S: 2000, X: 1000, Y: 2000, Qt: 1000, Qp: 1000},
    parameters={
        Lambda: 1000, beta1: 0.003, beta2: 0.002, rho: 0.003, mu: 0.002, eta: 0.003, omega: 0.004,
        alpha: 1, gamma: 0.1183, delta: 0.5, tau1: 0.5, tau2: 0.5,
        A1: 20, A2: 20, A3: 60, B1: 50, B2: 50,
    },
    controls={u1: (0, 1), u2: (0, 1)},
    running_cost=A1 * S + A2 * X + A3 * Y + (B1 * u1**2 + B2 * u2**2) / 2,
    horizon=20,
    times=501,
    time_unit="years",
    infected=[S, X, Y, Qt],
    labels={
        P: "Potential smokers (people)",
        S: "Snuff users (people)",
        X: "Irregular smokers (people)",
        Y: "Regular smokers (people)",
        Qt: "Temporary quitters (people)",
        Qp: "Permanent quitters (people)",
        u1: "Action on irregular smokers and relapse",
        u2: "Action on regular smokers",
        Lambda: "Recruitment",
        beta1: "Contact rate of potential smokers with snuff users",
        beta2: "Contact rate of snuff users with irregular smokers",
        rho: "Extra exit rate of snuff users",
        mu: "Natural death rate",
        eta: "Extra exit rate of irregular smokers",
        omega: "Rate from irregular to regular smoking",
        alpha: "Relapse rate",
        gamma: "Quitting rate",
        delta: "Share of quitters who quit for a time",
        tau1: "Effect of the first control on irregular smokers",
        tau2: "Effect of the second control on regular smokers",
        A1: "Weight of snuff users",
        A2: "Weight of irregular smokers",
        A3: "Weight of regular smokers",
        B1: "Cost weight of the first control",
        B2: "Cost weight of the second control",
    },
)  # fmt: skip
