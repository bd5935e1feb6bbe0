"""Two habits of published models: values chosen by a switch, and whole families at rest."""

import pytest
import sympy as sp

from codegen import Model, analyze, bifurcation

S, I, R, beta, gamma, mu, site = sp.symbols("S I R beta gamma mu site")

BY_SITE = Model(
    dynamics={S: mu - beta * S * I - mu * S, I: beta * S * I - (gamma + mu) * I},
    definitions={beta: sp.Piecewise((0.6, sp.Eq(site, 0)), (0.9, True))},
    initial={S: 0.99, I: 0.01},
    parameters={gamma: 0.2, mu: 0.1, site: 0},
    horizon=100,
    infected=[I],
)


@pytest.mark.parametrize(("choice", "r0"), [(0, 2), (1, 3)])
def test_the_case_that_applies_is_analysed_as_a_parameter(choice, r0):
    analysis = analyze(BY_SITE, {site: choice})
    assert analysis.r0 == beta / (gamma + mu)
    assert analysis.r0_value == pytest.approx(r0)
    assert analysis.sensitivity["beta"] == pytest.approx(1)


def test_a_bifurcation_uses_the_case_that_applies():
    (threshold,) = bifurcation(BY_SITE, gamma, 0.1, 1, {site: 1}).thresholds
    assert threshold.value == pytest.approx(0.8)


def test_a_family_is_shown_by_its_member_nearest_the_start():
    model = Model(
        dynamics={S: -beta * S * I, I: beta * S * I - gamma * I, R: gamma * I},
        initial={S: 9999, I: 1, R: 0},
        parameters={beta: 5e-5, gamma: 0.2},
        horizon=100,
    )
    (family,) = analyze(model).equilibria
    assert family.values["S"] == pytest.approx(10_000, rel=1e-3)
    assert max(family.eigenvalues.real) == pytest.approx(0.3, rel=1e-3)


@pytest.mark.parametrize(("low", "start"), [(1, 2.9), (1, 1.1), (0, 0.1)])
def test_a_family_is_not_moved_onto_its_neighbour(low, start):
    rate = (S - low) * (S - 3)
    model = Model(dynamics={S: -rate, R: R**2 * rate}, initial={S: start, R: 1}, horizon=1)
    families = [e for e in analyze(model).equilibria if e.dimension]
    assert sorted(e.values["S"] for e in families) == pytest.approx([low, 3])
