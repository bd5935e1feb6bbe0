"""Light, moderate and heavy smokers.

The model is from R. Sriningsih, “Analisa kestabilan model epidemi dari dinamika populasi perokok”
(Universitas Negeri Padang). The paper gives no numbers: the values here are illustrative.
"""

import sympy as sp

from codegen import Model

p, s1, s2, s3, q = sp.symbols("p s1 s2 s3 q")
b, mu, delta, beta1, beta2, beta3 = sp.symbols("b mu delta beta1 beta2 beta3")
gamma1, gamma2, gamma3, d1, d2, d3, d4, d5 = sp.symbols("gamma1 gamma2 gamma3 d1 d2 d3 d4 d5")

model = Model(
    dynamics={
        p: b - beta1 * p * s1 + delta * q - (mu + d1) * p,
        s1: beta1 * p * s1 - beta2 * s1 * s2 - (gamma1 + mu + d2) * s1,
        s2: beta2 * s1 * s2 - beta3 * s2 * s3 - (gamma2 + mu + d3) * s2,
        s3: beta3 * s2 * s3 - (gamma3 + mu + d4) * s3,
        q: gamma1 * s1 + gamma2 * s2 + gamma3 * s3 - (mu + delta + d5) * q,
    },
    initial={p: 0.6, s1: 0.2, s2: 0.1, s3: 0.05, q: 0.05},
    parameters={
        b: 0.04, mu: 0.03, beta1: 0.8, beta2: 0.7, beta3: 0.9, gamma1: 0.05, gamma2: 0.04,
        gamma3: 0.03, delta: 0.1, d1: 0.01, d2: 0.012, d3: 0.015, d4: 0.02, d5: 0.011,
    },
    horizon=400,
    times=2001,
    infected=[s1, s2, s3],
    scenarios={
        "smoke_free": {beta1: 0.05},
        "light_only": {beta2: 0.1},
        "no_heavy": {beta3: 0.1},
    },
    labels={
        p: "Potential smokers (fraction)",
        s1: "Light smokers (fraction)",
        s2: "Moderate smokers (fraction)",
        s3: "Heavy smokers (fraction)",
        q: "Quitters (fraction)",
        b: "Recruitment",
        mu: "Natural death rate",
        beta1: "Contact rate of potential with light smokers",
        beta2: "Contact rate of light with moderate smokers",
        beta3: "Contact rate of moderate with heavy smokers",
        gamma1: "Quitting rate of light smokers",
        gamma2: "Quitting rate of moderate smokers",
        gamma3: "Quitting rate of heavy smokers",
        delta: "Rate at which quitters become potential smokers",
        d1: "Extra death rate of potential smokers",
        d2: "Extra death rate of light smokers",
        d3: "Extra death rate of moderate smokers",
        d4: "Extra death rate of heavy smokers",
        d5: "Extra death rate of quitters",
    },
)  # fmt: skip
