"""<b>Harvest</b> & 100% of $x_1$ \\input{nothing} {{ 7*7 }}.

Solved by hand: u = b*(1 - t) and v = 0, for an objective of b*x(0) + b**2/6.
"""

import sympy as sp

from codegen import Model

x, u, v, b, k = sp.symbols("x u v b k")
y = sp.Symbol("=<i>y")

model = Model(
    dynamics={x: u, y: sp.sqrt(k)},
    initial={x: 1, y: 0},
    parameters={b: 1, k: 1},
    controls={u: (None, None), v: (0, 1)},
    running_cost=b * x - u**2 / 2 - v**2 / 2 - v,
    maximize=True,
    horizon=1,
    time_unit="$ & _days",
    labels={
        x: "<script>alert(1)</script> $\\frac{ #1 ^~",
        u: 'Ünï β ≤ "ł"\nsecond line',
        b: "]=1+1 人 Привет 🙂 \\end{document}",
    },
)
