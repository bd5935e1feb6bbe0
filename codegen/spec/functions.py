"""The sympy functions that a model may use."""

import sympy as sp

SMOOTH = (
    *(sp.exp, sp.log, sp.erf, sp.erfc),
    *(sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan),
    *(sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.acosh, sp.atanh),
)
KINKED = (sp.Abs, sp.Min, sp.Max)
JUMPING = (sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Mod)
SUPPORTED = (*SMOOTH, *KINKED, *JUMPING)

# Accepted, and rewritten as one over a supported function when the model is made.
RECIPROCALS = {
    sp.sec: sp.cos,
    sp.csc: sp.sin,
    sp.cot: sp.tan,
    sp.sech: sp.cosh,
    sp.csch: sp.sinh,
    sp.coth: sp.tanh,
}
