"""Printed formulas keep names, are as short as an author's, and are still right."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import codegen
from codegen import Model
from codegen.document.abbreviations import size
from codegen.document.blocks import Equation
from codegen.document.text import plain, to_text
from codegen.spec.printing.shorthand import Shorthand
from tests.coinfection import COINFECTION

S, E, I, R, N, f, u, v, t = sp.symbols("S E I R N f u v t")
Lambda, beta, sigma, gamma, mu, d = sp.symbols("Lambda beta sigma gamma mu d")
lambda_S, lambda_E, lambda_R = sp.symbols("lambda_S lambda_E lambda_R")


def seir(force, **fields):
    return Model(
        dynamics={
            S: Lambda - force * S - mu * S,
            E: force * S - (sigma + mu) * E,
            I: sigma * E - (gamma + mu + d) * I,
            R: gamma * I - mu * R,
        },
        initial={S: 990, E: 0, I: 10, R: 0},
        parameters={Lambda: 10, beta: 0.5, sigma: 0.2, gamma: 0.1, mu: 0.01, d: 0.02},
        **{"controls": {u: (0, 1)}, "running_cost": I + 50 * u**2, "horizon": 100} | fields,
    )


SPELT_OUT = seir((1 - u) * beta * I / (S + E + I + R))
DEFINED = seir(f, definitions={f: (1 - u) * beta * I / N, N: S + E + I + R})


def assert_right(model):
    """The printed formulas, with their names written out, against sympy's own derivatives."""
    found = codegen.derive(model)
    named, full = found._conditions.in_names, found._conditions.model
    symbols = sorted(found.hamiltonian.free_symbols | {*full.states, *full.controls}, key=str)
    point = {symbol: sp.Rational(3 + 7 * k % 11, 17) for k, symbol in enumerate(symbols)}
    for name, meaning in (named.names.meanings | named.adjoint_equations.shared).items():
        point[name] = meaning.xreplace(point)

    def assert_same(ours, right):
        ours, right = (float(sp.S(formula.xreplace(point))) for formula in (ours, right))
        assert ours == pytest.approx(right, rel=1e-10, abs=1e-10)

    assert_same(named.hamiltonian, found.hamiltonian)
    for column, x in enumerate(full.states):
        for adjoints in (named.adjoints, found.adjoints):
            assert_same(adjoints[x], -found.hamiltonian.diff(x))
        assert_same(named.transversality[x], full.terminal_cost.diff(x))
        for row, rate in enumerate(full.dynamics.values()):
            assert_same(named.jacobian[row, column], rate.diff(x))
    for control, law in named.laws.items():
        assert_same(law.slope, slope := found.hamiltonian.diff(control))
        if law.stationary is not None and slope.diff(control, 2) == 0:
            assert_same(slope.subs(control, law.stationary), sp.S.Zero)


@pytest.mark.parametrize("model", [SPELT_OUT, DEFINED])
def test_adjoints_are_as_short_as_an_authors(model):
    found = codegen.derive(model)
    adjoints = found._conditions.in_names.adjoints
    assert plain(adjoints["S"]) == "(lambda_S - lambda_E)*f*(1 - S/N) + mu*lambda_S"
    assert plain(adjoints["R"]) == "(lambda_E - lambda_S)*f*S/N + mu*lambda_R"
    assert str(found).count("S + E + I + R") == 1
    assert not sp.Tuple(found.hamiltonian, found.jacobian, *found.adjoints.values()).has(N, f)
    assert_right(model)


def test_eleven_states_spell_out_their_total_once():
    text = str(codegen.derive(COINFECTION))
    assert text.count("S + LT + IT") == 1
    assert len(text) < 8000
    assert_right(COINFECTION)


RATES = st.builds(
    sp.Mul,
    st.sampled_from([1, 2, 0.3, beta, 1 - u, gamma + v, mu * (1 - sigma), (1 - u) * (1 - v)]),
    st.sampled_from([1, f, d, I, 1 / N, f + mu, f**2, sp.exp(-N), E / (1 + E)]),
)
FORCES = [beta * (1 - u) * I / N, beta * I / N + d * E / N, I / (1 + mu * I), u * sp.sqrt(I + E)]


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3), RATES), min_size=2, max_size=6),
    st.sampled_from(FORCES),
    st.booleans(),
)
def test_names_change_no_value(transfers, force, by_name):
    states, rates = (S, E, I), [sp.S.Zero] * 4
    for source, target, rate in transfers:
        rates[source] -= rate * states[source]
        rates[target] += rate * states[source]
    definitions = {f: force, N: S + E + I, d: 2 * gamma}
    parts = sp.Tuple(*rates[:3], f * S + d * u**2 + v**2, N**2)
    if not by_name:
        parts, definitions = parts.xreplace(definitions).xreplace(definitions), {}
    model = Model(
        dynamics=dict(zip(states, parts, strict=False)),
        definitions=definitions,
        initial=dict.fromkeys(states, 1),
        parameters=dict.fromkeys([beta, gamma, mu, sigma], 0.5),
        controls={u: (0, 0.5), v: (0, 0.5)},
        running_cost=parts[3],
        terminal_cost=parts[4],
        horizon=1,
    )
    assert_right(model)


def test_groups_of_rates_are_named_only_in_long_formulas():
    short, leaving = Shorthand(SPELT_OUT), (sigma + mu) * (gamma + mu + d)
    assert short.shorten(beta * sigma / leaving) == [beta * sigma / leaving]
    rows = [Equation(R, sp.expand(beta * sigma - leaving) / leaving)]
    text = " ".join(to_text(short.equations(rows) * 2).split())
    assert text.startswith("R = (beta*sigma - k_E*k_I)/(k_E*k_I) where k_E = mu + sigma")
    assert text.count("where") == 1


def test_two_populations_get_a_total_each():
    Sh, Ih, Sv, Iv = sp.symbols("Sh Ih Sv Iv")
    bites = 1 / (beta * (Sh + Ih) + d * (Sv + Iv))
    rates = {Sh: -bites * Iv * Sh, Ih: bites * Iv * Sh, Sv: -bites * Ih * Sv, Iv: bites * Ih * Sv}
    model = Model(
        dynamics=rates, initial=dict.fromkeys(rates, 1), parameters={beta: 1, d: 2}, horizon=1
    )
    short = Shorthand(model)
    assert list(map(str, short.names.meanings))[:2] in (["N_h", "N_v"], ["N_v", "N_h"])
    for state, rate in short.dynamics.items():
        assert size(rate) == 2 and short.names.in_full(rate) == rates[state]


def test_a_printed_model_shows_its_start_definitions_and_holds():
    model = seir(
        f,
        definitions=DEFINED.definitions,
        start=1990,
        horizon=2020,
        hold={u: 5},
        terminal_cost=I / N,
        path_constraints=[I <= N / 10],
    )
    page = model._repr_markdown_()
    for part in (r"\int_{1990}^{T}", "N(T)", "N &= S + E + I + R", "only every $5$"):
        assert part in page
    assert list(codegen.derive(model).multipliers) == ["I <= N/10"]


def test_a_control_law_uses_the_names_of_the_adjoint_equations():
    words = " ".join(str(codegen.derive(COINFECTION)).split())
    assert "dH/du1 = B1*u1 - beta2*H_f1*(IH + ITH + LTH + RH + eta*(A + AT))/N" in words
