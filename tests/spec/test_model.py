"""A model as people write it, and the slips they make."""

import dataclasses
import math
import pickle
import warnings

import pytest
import sympy as sp

from codegen import Model, SpecError
from codegen.runtime.limits import MAX_NESTING, MAX_STATES

x, y, u, a, beta, t = sp.symbols("x y u a beta t")
SOUND = {
    "dynamics": {x: -beta * x + u},
    "initial": {x: 1},
    "parameters": {beta: 0.5},
    "controls": {u: (0, 1)},
    "running_cost": x + u**2,
    "horizon": 1,
}


def model(**changes):
    return Model(**{**SOUND, **changes})


def nested(depth):
    expression = x
    for _ in range(depth):
        expression = sp.sin(expression, evaluate=False)
    return expression


def doubled(times):
    expression = x
    for _ in range(times):
        expression = sp.Pow(expression, expression, evaluate=False)
    return expression


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dynamics": {x: sp.Symbol("bta") * x}}, "equation of x.*'bta'.*Did you mean 'beta'"),
        ({"dynamics": {x: -x, y: x}}, "no value for 'y'"),
        ({"dynamics": {}}, "no equation"),
        ({"dynamics": {x: "-x"}}, "not in quotes"),
        ({"dynamics": {x: x ^ y}}, r"x\*\*2"),
        ({"dynamics": {x: sp.I * x}}, "sympy's own I, the imaginary unit"),
        ({"dynamics": {sp.S: -x}}, "sympy's own S"),
        ({"dynamics": {x: sp.besselj(0, x)}}, "besselj is not supported"),
        ({"dynamics": {x: sp.Function("f")(x)}}, "f is not supported"),
        ({"dynamics": {x: sp.Function("g")(t)}}, "undefined function"),
        ({"dynamics": {x: sp.Function("x")(t - 1)}}, "no delay"),
        ({"dynamics": {x: x / 0}}, "not a finite number"),
        ({"dynamics": {x: nested(MAX_NESTING + 1)}}, "nested 102 deep"),
        ({"dynamics": {x: doubled(40)}}, "passes the limit"),
        ({"dynamics": {f"x{i}": 0 for i in range(MAX_STATES + 1)}}, "1,001 states"),
        ({"parameters": {beta: 1, x: 2}}, "'x' is declared as a state and again as a parameter"),
        ({"parameters": {beta: math.nan}}, "value of beta.*not a finite"),
        ({"parameters": {beta: (0, 3)}}, "decimals with a point"),
        ({"parameters": {beta: 2 * a, a: 1}}, "not a number"),
        ({"parameters": {beta: 1, sp.gamma: 1}}, "sympy's own gamma"),
        ({"parameters": {beta: 1, "E": 1}, "running_cost": sp.E * x}, "sympy's own E"),
        ({"initial": {x: u}}, "only numbers and parameters"),
        ({"controls": {u: (1, 0)}}, r"low \(1\) is above high \(0\)"),
        ({"controls": {u: (0, beta)}, "scenarios": {"s": {beta: -1}}}, "in scenario 's'"),
        ({"controls": {u: 1}}, r"give \(low, high\)"),
        ({"terminal_cost": u * x}, "control 'u' has no effect"),
        ({"horizon": -1}, "not positive"),
        ({"horizon": (0, 5)}, "0 < low < high"),
        (
            {"horizon": (1, 5), "running_cost": u**2 + 3e-7 * sp.Heaviside(0.3 * t - 1)},
            "free final",
        ),
        ({"steps": 2.5}, "whole number"),
        ({"maximize": "yes"}, "True or False"),
        ({"method": "euler"}, "newton"),
        ({"infected": [beta]}, "'beta' is not a state"),
        ({"labels": {y: "?"}}, "'y' is not declared"),
        ({"final_constraints": [x == 1]}, r"sympy.Eq\(a, b\)"),
        ({"final_constraints": [u <= 1]}, "only inside Integral"),
        ({"final_constraints": [sp.Integral(u, (t, 0, 0.5)) <= 1]}, "over the horizon"),
        ({"path_constraints": [sp.Eq(x, 1)]}, "an equality cannot hold"),
        ({"path_constraints": [beta <= 1]}, "no state or control"),
    ],
)
def test_a_slip_is_named(changes, message):
    with pytest.raises(SpecError, match=message):
        model(**changes)


def test_states_may_be_functions_of_time():
    X, U = sp.Function("x")(t), sp.Function("u")(t)
    written = model(
        dynamics=[sp.Eq(X.diff(t), -beta * X + U)],
        initial={X: 1},
        controls={U: (0, 1)},
        running_cost=X + U**2,
        final_constraints=[sp.Integral(U, (t, 0, 1)) <= 1],
    )
    assert written == model(final_constraints=[sp.Integral(u, t) <= 1])


def test_twins_are_one_variable():
    positive = sp.Symbol("x", positive=True)
    assert model(dynamics={positive: -x * positive}).dynamics == {positive: -(positive**2)}


def test_starts_and_bounds_follow_the_parameters_unless_they_are_set():
    made = model(initial={x: 1 - beta}, controls={u: (beta, math.inf)})
    assert made.values({"beta": 0.25}) == {beta: 0.25, x: 0.75}
    assert made.values({beta: 0.25, "x": 3})[x] == 3
    assert made.bounds(made.values()) == {u: (0.5, math.inf)}
    assert made.off(made.values()) == {u: 0.5}


def test_a_model_is_frozen_and_can_be_copied():
    made = model()
    with pytest.raises(TypeError, match="frozen"):
        made.parameters[beta] = 2
    assert pickle.loads(pickle.dumps(made)) == dataclasses.replace(made) == made


@pytest.mark.parametrize("jump", [sp.sign(x - 1), sp.floor(x), sp.Piecewise((1, x > 2), (0, True))])
def test_a_jump_in_a_state_warns(jump):
    with pytest.warns(UserWarning, match="equation of x.*jumps"):
        model(dynamics={x: u + jump})


@pytest.mark.parametrize(
    "term", [sp.Piecewise((x, x < beta), (beta, True)), x * sp.sign(x), sp.Heaviside(t - 1)]
)
def test_a_kink_or_a_jump_in_time_does_not(term):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert model(dynamics={x: u + term}).dynamics[x] == u + term


def test_a_smooth_table_goes_with_a_free_final_time():
    table = sp.interpolating_spline(3, t, [0, 90.5, 180, 270, 365], [0.3, 0.1, 0.2, 0.7, 0.4])
    assert model(dynamics={x: u + table}, horizon=(1, 365)).horizon == (1, 365)
