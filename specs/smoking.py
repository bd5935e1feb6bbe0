"""Smoking with a campaign, nicotine gum and medication.

The problem is from the thesis of P. Lestari (UIN Maulana Malik Ibrahim Malang, 2020), and the model
from Alkhudhari, Al-Sheikh and Al-Tuwairqi (2014). The thesis states its objective with w = 0, and
computes its figures with w = 1.
"""

import sympy as sp

from codegen import Model

P, L, S, Qt, Qp = sp.symbols("P L S Qt Qp")
u1, u2, u3 = sp.symbols("u1 u2 u3")
mu, beta1, beta2, alpha, gamma, sigma, b, c = sp.symbols("mu beta1 beta2 alpha gamma sigma b c")
A1, A2, A3, A4, A5, r1, r2, r3, w = sp.symbols("A1 A2 A3 A4 A5 r1 r2 r3 w")

at_risk = A3 * P + A4 * L + A5 * Qt

model = Model(
    dynamics={
        P: mu - beta1 * P * L - mu * P - u1 * P,
        L: beta1 * P * L - beta2 * L * S - (mu + u2) * L + b * u3 * S,
        S: beta2 * L * S + alpha * Qt - (mu + gamma) * S - (b + c) * u3 * S,
        Qt: gamma * (1 - sigma) * S - (mu + alpha + u2) * Qt,
        Qp: sigma * gamma * S - mu * Qp + u1 * P + u2 * L + u2 * Qt + c * u3 * S,
    },
    initial={P: 0.60301, L: 0.24, S: 0.10628, Qt: 0.0326, Qp: 0.01811},
    parameters={
        mu: 0.04, beta1: 0.23, beta2: 0.3, alpha: 0.25, gamma: 0.2, sigma: 0.4, b: 0.25, c: 0.5,
        A1: 0.3, A2: 0.3, A3: 0.1, A4: 0.2, A5: 0.1, r1: 0.2, r2: 0.3, r3: 0.5, w: 0,
    },
    controls={u1: (0, 0.9), u2: (0, 1), u3: (0, 1)},
    running_cost=A1 * S - A2 * Qp + (r1 * u1**2 + r2 * u2**2 + r3 * u3**2) / 2 + w * at_risk,
    terminal_cost=(1 - w) * at_risk,
    horizon=110,
    times=1101,
    time_unit="months",
    infected=[L, S, Qt],
    scenarios={
        "as_computed": {w: 1},
        "smoke_free": {beta1: 0.04, mu: 0.15},
        "light_only": {mu: 0.15, beta2: 0.1},
    },
    labels={
        P: "Potential smokers (fraction)",
        L: "Light smokers (fraction)",
        S: "Heavy smokers (fraction)",
        Qt: "Temporary quitters (fraction)",
        Qp: "Permanent quitters (fraction)",
        u1: "Anti-smoking campaign",
        u2: "Nicotine gum",
        u3: "Medication",
        mu: "Birth and death rate",
        beta1: "Contact rate of potential with light smokers",
        beta2: "Contact rate of light with heavy smokers",
        alpha: "Relapse rate",
        gamma: "Quitting rate",
        sigma: "Share of quitters who quit for good",
        b: "Effect of medication: heavy to light smoking",
        c: "Effect of medication: quitting for good",
        A1: "Weight of heavy smokers",
        A2: "Weight of permanent quitters",
        A3: "Weight of potential smokers",
        A4: "Weight of light smokers",
        A5: "Weight of temporary quitters",
        r1: "Cost weight of the campaign",
        r2: "Cost weight of nicotine gum",
        r3: "Cost weight of medication",
        w: "Share of the terminal cost moved under the integral",
    },
)  # fmt: skip
