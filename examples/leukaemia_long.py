"""Chemotherapy for acute myeloid leukaemia, over a long horizon.

Sharp and others, 2019. The half-and-half sweep does not settle on it.
"""

import sympy as sp

from codegen import Model

S, A, L, u = sp.symbols("S A L u")
rho_S, rho_A, rho_L, delta_S, delta_A, delta_L, alpha, gamma, w = sp.symbols(
    "rho_S rho_A rho_L delta_S delta_A delta_L alpha gamma w"
)

model = Model(
    dynamics={
        S: rho_S * S * (1 - S) - delta_S * S,
        A: delta_S * S + rho_A * A * (1 - A - L) - delta_A * A,
        L: rho_L * L * (1 - A - L) - delta_L * L - alpha * L / (gamma + L) - u * L,
    },
    initial={S: 0.72, A: 0.3255, L: 0.3715},
    parameters={
        rho_S: 0.5,
        rho_A: 0.43,
        rho_L: 0.27,
        delta_S: 0.14,
        delta_A: 0.44,
        delta_L: 0.05,
        alpha: 0.015,
        gamma: 0.1,
        w: 1,
    },
    controls={u: (None, None)},
    running_cost=u**2 + w * L**2,
    horizon=50,
    labels={
        S: "Blood stem cells",
        A: "Progenitor cells",
        L: "Leukaemic stem cells",
        u: "Chemotherapy",
    },
)
