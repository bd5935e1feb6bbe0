"""Drinking with an awareness programme and two treatments.

The problem is from the thesis of F. R. Savitri (UIN Maulana Malik Ibrahim Malang, 2021), and the
model from Khajji and others (2020).
"""

import sympy as sp

from codegen import Model

P, M, H, C, Q = sp.symbols("P M H C Q")
u1, u2, u3 = sp.symbols("u1 u2 u3")
b, N, mu, beta1, beta2, alpha1, alpha2 = sp.symbols("b N mu beta1 beta2 alpha1 alpha2")
delta1, delta2, gamma, epsilon, A1, A2, A3 = sp.symbols("delta1 delta2 gamma epsilon A1 A2 A3")

model = Model(
    dynamics={
        P: b - beta1 * P * M / N - mu * P - u1 * P,
        M: beta1 * P * M / N - (beta2 + mu) * M + epsilon * u2 * H,
        H: beta2 * M - (mu + alpha1 + alpha2 + delta1) * H - u2 * H,
        C: alpha1 * H - (mu + gamma + delta2) * C - u3 * C,
        Q: alpha2 * H + gamma * C - mu * Q + u1 * P + (1 - epsilon) * u2 * H + u3 * C,
    },
    initial={P: 500, M: 300, H: 100, C: 30, Q: 70},
    parameters={
        b: 65, N: 1000, mu: 0.065, beta1: 0.3, beta2: 0.14, alpha1: 0.02, alpha2: 0.001,
        delta1: 0.002, delta2: 0.002, gamma: 0.001, epsilon: 0.5, A1: 0.2, A2: 0.3, A3: 0.5,
    },
    controls={u1: (0, 1), u2: (0, 1), u3: (0, 1)},
    running_cost=H + C - Q + (A1 * u1**2 + A2 * u2**2 + A3 * u3**2) / 2,
    terminal_cost=H + C - Q,
    horizon=300,
    times=3001,
    time_unit="days",
    infected=[M, H],
    scenarios={"alcohol_free": {beta1: 0.2}},
    labels={
        P: "Potential drinkers (people)",
        M: "Moderate drinkers (people)",
        H: "Heavy drinkers (people)",
        C: "Liver complications (people)",
        Q: "Quitters (people)",
        u1: "Awareness programme",
        u2: "Treatment of heavy drinkers",
        u3: "Treatment of complications",
        b: "Recruitment",
        N: "Population size",
        mu: "Natural death rate",
        beta1: "Contact rate of potential with moderate drinkers",
        beta2: "Rate from moderate to heavy drinking",
        alpha1: "Rate of complications",
        alpha2: "Quitting rate of heavy drinkers",
        delta1: "Death rate from heavy drinking",
        delta2: "Death rate from complications",
        gamma: "Quitting rate after complications",
        epsilon: "Share of the treated who return to moderate drinking",
        A1: "Cost weight of the awareness programme",
        A2: "Cost weight of treating heavy drinkers",
        A3: "Cost weight of treating complications",
    },
)  # fmt: skip
