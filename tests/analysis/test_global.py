"""Well-posedness and Lyapunov functions."""

import pytest
import sympy as sp

from codegen import analyze, check_lyapunov
from tests.analysis import models
from tests.analysis.models import formula, ode, same

S, E, I = sp.symbols("S E I")


def volterra(state, point):
    return state - point[state] * sp.log(state)


def test_the_term_that_breaks_non_negativity_is_named():
    found = analyze(ode("x: r*x*(1 - x/K) - h", r=1, K=10, h=1, x=5)).well_posedness
    (leak,) = found.leaks
    assert (found.nonnegative, leak.state, leak.term) == (False, "x", formula("-h"))
    assert found.bounds == ()


@pytest.mark.parametrize(
    ("rate", "verdict"),
    [
        ("(1 - y)**2 - x", True),
        ("1 - y - x", False),
        ("y*(1 + cos(t)/2) - x", True),
        ("y*(1 + 2*cos(t)) - x", False),
        ("y - Min(x, 1)", True),
        ("y - log(1 + y) - x", None),
    ],
)
def test_non_negativity_is_proved_refuted_or_left_open(rate, verdict):
    assert analyze(ode(f"x: {rate}; y: y*x", x=1, y=1)).well_posedness.nonnegative is verdict


def test_non_negativity_may_rest_on_the_bound():
    rates = "S: m + w*(1 - S - I) - b*S*I - m*S; I: b*S*I - (g + m)*I"
    analysis = analyze(ode(rates, "I", m=0.01, w=0.1, b=1, g=0.2, S=0.9, I=0.1))
    assert analysis.well_posedness.nonnegative
    assert "within the bounds" in str(analysis)


def test_each_population_has_its_own_bound():
    bounds = analyze(models.VECTOR_HOST).well_posedness.bounds
    assert {(b.total, b.limit) for b in bounds} == {(S + I, 1), (formula("M + V"), 1)}
    (bound,) = analyze(models.ROSENZWEIG).well_posedness.bounds
    assert same(bound.limit, "K*(r + m)**2/(4*r*m)")
    assert not analyze(models.LOTKA_VOLTERRA).well_posedness.bounds


@pytest.mark.parametrize(
    ("model", "values", "function"),
    [
        (models.SEIR, {"beta": 0.1}, "E + (sigma + mu)/sigma*I"),
        (models.SIRS, {"beta": 0.05}, "I"),
        (models.VECTOR_HOST, {"bs": 0.01}, None),
        (models.TUBERCULOSIS, {"b1": 2, "b2": 1}, None),
        (models.TWO_STRAINS, {"b1": 0.1, "b2": 0.1}, None),
    ],
)
def test_the_linear_function_is_tried_below_threshold(model, values, function):
    found = analyze(model, values, budget=60).lyapunov
    assert found.verdict == "proved"
    assert found.function.free_symbols >= set(model.infected)
    assert function is None or same(found.function, function)
    assert analyze(model).lyapunov is None


def test_goh_and_volterra_function_of_seir():
    endemic = analyze(models.SEIR).equilibria[1]
    point = endemic.formulas
    function = volterra(S, point) + volterra(E, point)
    weighted = formula("(sigma + mu)/sigma") * volterra(I, point)
    assert check_lyapunov(models.SEIR, function + weighted, "endemic").verdict == "proved"
    wrong = check_lyapunov(models.SEIR, function + 2 * weighted, endemic)
    assert wrong.verdict.startswith("counterexample at S = ")
    assert wrong.derivative.xreplace(models.SEIR.values(wrong.counterexample)) > 0


def test_a_function_that_falls_must_also_be_least_at_the_equilibrium():
    found = check_lyapunov(ode("x: x", x=1), formula("-x"), {"x": 0})
    assert found.counterexample and "below its value" in str(found)


def test_states_that_turn_negative_are_covered():
    spring = ode("x: v; v: -x - v", x=1)
    assert check_lyapunov(spring, formula("x**2 + v**2"), {"x": 0, "v": 0}).verdict == "proved"
    assert check_lyapunov(spring, formula("x + v"), {"x": 0, "v": 0}).counterexample


def test_sampling_is_not_called_proof():
    found = check_lyapunov(ode("x: log(1 + x) - x", x=1), formula("x"), {"x": 0})
    assert found.verdict == "no counterexample in 20000 points"
    # Positive only in a gap that no sample is likely to hit.
    narrow = ode("x: -x*((x - 1)**2 - 1e-18)", x=0.5)
    assert check_lyapunov(narrow, formula("x"), {"x": 0}).verdict != "proved"


@pytest.mark.parametrize(
    ("function", "equilibrium", "message"),
    [
        (formula("I + Io"), "endemic", "'Io' is not declared"),
        (formula("beta"), "endemic", "must depend on"),
        (I, {"S": 0.5, "I": 0.5}, "no feasible equilibrium"),
        (I, "epidemic", "does not name"),
        (I - sp.log(I), "disease-free", "not finite"),
        (sp.sign(I), "disease-free", "continuous"),
    ],
)
def test_bad_arguments(function, equilibrium, message):
    with pytest.raises(ValueError, match=message):
        check_lyapunov(models.SIR, function, equilibrium)
