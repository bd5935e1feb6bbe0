"""What must hold for any compartment model, on seeded random ones."""

import numpy as np
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from codegen import analyze
from tests.analysis.models import feasible, ode


def random_model(seed):
    """Susceptibles, up to three infected classes and the recovered, with random flows."""
    generator = np.random.default_rng(seed)
    infected = [f"I{i}" for i in range(generator.integers(1, 4))]
    states = ["S", *infected, "R"]
    rates = {state: f"-mu*{state}" for state in states} | {"S": "mu - mu*S"}
    values = {"mu": 0.05, "S": 0.9, "I0": 0.1}

    def flow(source, target, carrier):
        name = f"k{len(values)}"
        values[name] = round(10 ** generator.uniform(-1.5, 0.3), 3)
        rates[source] += f" - {name}*{carrier}"
        rates[target] += f" + {name}*{carrier}"

    for index, state in enumerate(infected):
        if index == 0 or generator.random() < 0.5:
            divisor = generator.choice(["1", f"({' + '.join(states)})", f"(1 + 2*{state})"])
            flow("S", generator.choice(infected), f"S*{state}/{divisor}")
        flow(state, generator.choice([s for s in states if s != state]), state)
    if generator.random() < 0.5:
        flow("R", "S", "R")
    if generator.random() < 0.3:
        flow("S", "R", "S")
    if generator.random() < 0.3:
        flow("R", "I0", "R*I0")
    return ode(";".join(f"{s}: {rate}" for s, rate in rates.items()), " ".join(infected), **values)


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_random_models(seed):
    model = random_model(seed)
    analysis = analyze(model, budget=60)
    assert not any("failed" in note for note in analysis.notes)
    rates = sp.Matrix(list(model.dynamics.values()))
    jacobian = rates.jacobian(model.states)
    for equilibrium in analysis.equilibria:
        point = model.values(equilibrium.values)
        matrix = np.array(jacobian.xreplace(point), float)
        size = np.abs(matrix).max() * max(map(abs, equilibrium.values.values()))
        assert np.abs(np.array(rates.xreplace(point), float)).max() < 1e-10 * size
        stable = np.linalg.eigvals(matrix).real.max() < 0
        assert equilibrium.stability == ("stable" if stable else "unstable")
        assert all(test.holds for test in equilibrium.hurwitz) == stable
        for name, formula in equilibrium.formulas.items():
            assert float(formula.xreplace(model.values())) == approx(equilibrium.values[name])

    free = analysis.equilibria[0]
    places = [model.states.index(state) for state in model.infected]
    block = np.array(jacobian.extract(places, places).xreplace(model.values(free.values)), float)
    assert (analysis.r0_value < 1) == (np.linalg.eigvals(block).real.max() < 0)

    # The numerical search and the exact method share no solver, so each checks the other.
    searched = analyze(model, budget=0)
    for exact, found in zip(feasible(analysis), feasible(searched), strict=True):
        assert found.values == approx(exact.values)
    assert searched.sensitivity == approx(analysis.sensitivity, abs=1e-7)
