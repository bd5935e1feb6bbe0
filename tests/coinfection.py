"""HIV and tuberculosis together, in eleven classes.

S is susceptible. LT, IT and RT have latent, active and treated tuberculosis. IH, A and CH have HIV,
AIDS and treated HIV. LTH, ITH and RH have HIV with latent, active and treated tuberculosis, and AT
has AIDS with tuberculosis. The controls prevent HIV, treat tuberculosis and treat HIV. The values
are illustrative.
"""

import sympy as sp

from codegen import Model

states = sp.symbols("S LT IT RT IH A CH LTH ITH RH AT")
S, LT, IT, RT, IH, A, CH, LTH, ITH, RH, AT = states
Lambda, mu, beta1, beta2, eta, psi, xi, k1, k2 = sp.symbols(
    "Lambda mu beta1 beta2 eta psi xi k1 k2"
)
tau1, tau2, rho1, rho2, phi, omega, alpha = sp.symbols("tau1 tau2 rho1 rho2 phi omega alpha")
dT, dA, u1, u2, u3, B1, B2, B3 = sp.symbols("dT dA u1 u2 u3 B1 B2 B3")
N = sum(states)
tb = beta1 * (IT + ITH + AT) / N
hiv = beta2 * (1 - u1) * (IH + LTH + ITH + RH + eta * (A + AT)) / N

model = COINFECTION = Model(
    dynamics={
        S: Lambda - tb * S - hiv * S - mu * S,
        LT: tb * S + xi * tb * RT - hiv * LT - (k1 + mu) * LT,
        IT: k1 * LT - hiv * IT - (tau1 + u2 + dT + mu) * IT,
        RT: (tau1 + u2) * IT - xi * tb * RT - hiv * RT - mu * RT,
        IH: hiv * S + alpha * A + omega * CH - psi * tb * IH - (rho1 + phi + u3 + mu) * IH,
        A: rho1 * IH + rho1 * RH + tau2 * AT - (alpha + dA + mu) * A,
        CH: (phi + u3) * (IH + RH) - (omega + mu) * CH,
        LTH: hiv * LT + psi * tb * IH - (k2 + mu) * LTH,
        ITH: hiv * IT + k2 * LTH - (tau2 + u2 + rho2 + dT + mu) * ITH,
        RH: hiv * RT + (tau2 + u2) * ITH - (rho1 + phi + u3 + mu) * RH,
        AT: rho2 * ITH - (tau2 + dA + dT + mu) * AT,
    },
    initial=dict(zip(states, (6600, 2000, 200, 100, 400, 50, 100, 300, 100, 100, 50), strict=True)),
    parameters={Lambda: 143, mu: 1 / 70, beta1: 2.5, beta2: 0.3, eta: 1.05, psi: 1.07, xi: 0.9}
    | {k1: 0.1, k2: 0.3, tau1: 1, tau2: 0.8, rho1: 0.1, rho2: 0.25, phi: 0.5, omega: 0.09}
    | {alpha: 0.33, dT: 0.125, dA: 0.3, B1: 500, B2: 200, B3: 300},
    controls={u1: (0, 0.9), u2: (0, 1), u3: (0, 1)},
    running_cost=IT + IH + A + ITH + AT + (B1 * u1**2 + B2 * u2**2 + B3 * u3**2) / 2,
    horizon=20,
    infected=[LT, IT, IH, A, CH, LTH, ITH, RH, AT],
    time_unit="years",
)
