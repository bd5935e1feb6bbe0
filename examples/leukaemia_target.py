"""Chemotherapy for acute myeloid leukaemia, with a target at the end.

Sharp, Burrage & Simpson, 2021.
"""

import sympy as sp

from codegen import Model

S, A, L, u, target = sp.symbols("S A L u target")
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
        w: 2,
        target: 0.05,
    },
    controls={u: (None, None)},
    running_cost=u**2 + w * L**2,
    final_constraints=[sp.Eq(L, target)],
    horizon=10,
    labels={
        S: "Blood stem cells",
        A: "Progenitor cells",
        L: "Leukaemic stem cells",
        u: "Chemotherapy",
    },
)
