"""Age-structured SEIR with dense mixing and one vaccination control a group."""

import sympy as sp

from codegen import Model


def age_structured_seir(count):
    groups = range(count)
    S, E, I, R, u = (sp.symbols(f"{name}0:{count}") for name in "SEIRu")
    beta, sigma, gamma, B = sp.symbols("beta sigma gamma B")
    contacts = [[sp.Symbol(f"c{i}_{j}") for j in groups] for i in groups]
    prevalence = [I[j] / (S[j] + E[j] + I[j] + R[j]) for j in groups]
    dynamics, initial = {}, {}
    for i in groups:
        infections = beta * S[i] * sp.Add(*(contacts[i][j] * prevalence[j] for j in groups))
        dynamics |= {
            S[i]: -infections - u[i] * S[i],
            E[i]: infections - sigma * E[i],
            I[i]: sigma * E[i] - gamma * I[i],
            R[i]: gamma * I[i] + u[i] * S[i],
        }
        initial |= {S[i]: 1000 + 50 * i, E[i]: 0, I[i]: 5, R[i]: 0}
    mixing = {contacts[i][j]: (4 + i % 3) / (1 + abs(i - j)) for i in groups for j in groups}
    return Model(
        name=f"seir_{count}_groups",
        dynamics=dynamics,
        initial=initial,
        parameters={beta: 0.015, sigma: 0.2, gamma: 0.1, B: 50_000, **mixing},
        controls=dict.fromkeys(u, (0, 0.1)),
        running_cost=sp.Add(*(I[i] + B * u[i] ** 2 / 2 for i in groups)),
        horizon=120,
        infected=[*E, *I],
    )
