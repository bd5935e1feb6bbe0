"""Two-strain tuberculosis, with case finding and case holding.

Jung, Lenhart & Feng, 2002, as in Betts' test set.
"""

import sympy as sp

from codegen import Model

S, Tr, L1, I1, L2, I2, u1, u2 = sp.symbols("S Tr L1 I1 L2 I2 u1 u2")
b1, b2, bs, mu, k1, k2, r1, r2, p, q, N, Lam, B1, B2 = sp.symbols(
    "b1 b2 bs mu k1 k2 r1 r2 p q N Lam B1 B2"
)

unfinished = (1 - u2) * r2 * I1  # treatment that case holding does not reach

model = Model(
    dynamics={
        S: Lam - b1 * S * I1 / N - bs * S * I2 / N - mu * S,
        Tr: u1 * r1 * L1 - mu * Tr + r2 * I1 - (p + q) * unfinished - (b2 * I1 + bs * I2) * Tr / N,
        L1: (b1 * S + b2 * Tr) * I1 / N
        - (mu + k1 + u1 * r1) * L1
        + p * unfinished
        - bs * L1 * I2 / N,
        I1: k1 * L1 - mu * I1 - r2 * I1,
        L2: q * unfinished - (mu + k2) * L2 + bs * (S + L1 + Tr) * I2 / N,
        I2: k2 * L2 - mu * I2,
    },
    initial={S: 19000, Tr: 250, L1: 9000, I1: 1000, L2: 500, I2: 250},
    parameters={
        b1: 13,
        b2: 13,
        bs: 0.029,
        mu: 0.0143,
        k1: 0.5,
        k2: 1,
        r1: 2,
        r2: 1,
        p: 0.4,
        q: 0.1,
        N: 30000,
        Lam: 429,
        B1: 50,
        B2: 500,
    },
    controls={u1: (0.05, 0.95), u2: (0.05, 0.95)},
    running_cost=L2 + I2 + B1 * u1**2 / 2 + B2 * u2**2 / 2,
    horizon=5,
    labels={
        S: "Susceptible",
        Tr: "Treated",
        L1: "Latent, typical strain",
        I1: "Infectious, typical strain",
        L2: "Latent, resistant strain",
        I2: "Infectious, resistant strain",
        u1: "Case finding",
        u2: "Case holding",
    },
    time_unit="years",
)
