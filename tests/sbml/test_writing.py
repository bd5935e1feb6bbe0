"""Exported files as libSBML reads them, the way back, and the two commands."""

import json
import math
import subprocess
import sys

import libsbml
import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from codegen import Model, SpecError, from_sbml, to_sbml
from codegen.spec.files import read_spec
from tests.sbml import files as f
from tests.toolchain.specs import ROOT

x, a, b, u, t = sp.symbols("x a b u t")


def rates_by_libsbml(path):
    """At the start, by libSBML's own evaluator."""
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    faults = map(document.getError, range(document.getNumErrors()))
    assert [fault.getMessage() for fault in faults if not fault.isWarning()] == []
    model = document.getModel()
    libsbml.SBMLTransforms.clearComponentValues()
    rules = (rule for rule in model.getListOfRules() if rule.isRate())
    return [libsbml.SBMLTransforms.evaluateASTNode(rule.getMath(), model) for rule in rules]


@pytest.mark.parametrize("spec", sorted(ROOT.glob("specs/*.py")), ids=lambda path: path.stem)
def test_a_shipped_model_is_valid_and_comes_back_the_same(tmp_path, spec):
    model = read_spec(spec)
    held = dict.fromkeys(model.controls, 0.1)
    path = to_sbml(spec, tmp_path / "out.xml", controls=held)
    at_start = {**model.values(), **held, model.time: model.start}
    expected = [float(rate.subs(at_start)) for rate in model.dynamics.values()]
    assert rates_by_libsbml(path) == pytest.approx(expected, rel=1e-12)

    back = f.through_a_spec(from_sbml(path), tmp_path)
    assert back.parameters == model.parameters | held
    assert {s: sp.expand(back.dynamics[s] - rate) for s, rate in model.dynamics.items()} == (
        dict.fromkeys(back.states, 0)
    )
    for field in ("initial", "start", "horizon", "infected", "labels", "time_unit", "title"):
        assert getattr(back, field) == getattr(model, field)


def grown(parts):
    pairs = st.tuples(parts, parts)
    joins = [
        lambda p, q: p + q,
        lambda p, q: p - q,
        lambda p, q: p * q,
        lambda p, q: -p / (q**2 + 1),
        lambda p, q: (p**2 + 1) ** -sp.tanh(q),
        lambda p, q: sp.sqrt(p**2 + 2) * sp.exp(-(q**2)),
        lambda p, q: sp.Max(p, q) - sp.Min(p, 1),
        lambda p, q: sp.Piecewise((p, (x > a) | (t < b) & (a > 1)), (q, True)),
        lambda p, q: sp.Heaviside(x - b) * p + sp.sign(a - x) * q,
        lambda p, q: sp.Heaviside(t - 1, 1) * p + sp.Mod(a - 3, b) * q,
    ]
    return st.one_of(*(pairs.map(lambda pair, join=join: join(*pair)) for join in joins))


LEAVES = [x, a, b, t, sp.pi, *map(sp.sympify, ("-2", "3/7", "-1/3", 0.1 + 0.2, 1e-7, -2.5))]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.recursive(st.sampled_from(LEAVES), grown, max_leaves=6))
def test_any_formula_keeps_its_value_through_a_file_and_a_spec(tmp_path_factory, formula):
    assume(formula.free_symbols)
    folder = tmp_path_factory.mktemp("trip")
    model = Model(dynamics={x: formula}, initial={x: 0.7}, parameters={a: 1.3, b: 0.4}, horizon=2)
    back = f.through_a_spec(from_sbml(to_sbml(model, folder / "out.xml")), folder)
    for point in ({x: 0.7, a: 1.3, b: 0.4, t: 0.2}, {x: 0.5, a: 0.5, b: 0.5, t: 1}):
        wanted = pytest.approx(float(formula.subs(point)), rel=1e-13, abs=1e-14)
        assert float(back.dynamics[x].subs(point)) == wanted


def test_a_late_start_and_names_that_are_no_ids(tmp_path):
    beta, taken = sp.symbols("β₁ beta1")
    model = Model(
        dynamics={x: beta * t + taken},
        initial={x: 2 * beta},
        parameters={beta: 1 / 3, taken: 5},
        start=2000,
        horizon=2002,
        labels={x: "<b>a & b</b>"},
    )
    path = to_sbml(model, tmp_path / "out.xml")
    assert rates_by_libsbml(path) == [pytest.approx(2000 / 3 + 5)]
    back = from_sbml(path)
    assert {p.name: v for p, v in back.parameters.items()} == {"beta1_2": 1 / 3, "beta1": 5}
    assert back.labels == {x: "<b>a & b</b>", sp.Symbol("beta1_2"): "β₁"}
    assert f.courses(back, np.array([2002.0]))["x"] == pytest.approx(2 / 3 + 2001 * 2 / 3 + 10)


def test_a_function_that_sbml_lacks_is_named(tmp_path):
    with pytest.raises(SpecError, match="SBML has no function erf"):
        to_sbml(Model(dynamics={x: sp.erf(x)}, initial={x: 1}, horizon=1), tmp_path / "out.xml")
    assert list(tmp_path.iterdir()) == []


def test_export_holds_controls_and_keeps_a_file_that_it_was_not_told_to_replace(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    done = cli("export", "smoking", "--set", "u2=0.25", "--set", "L=0.3")
    assert "u1 = 0, u2 = 0.25, u3 = 0" in done.out
    values = {symbol.name: value for symbol, value in from_sbml("smoking.xml").values().items()}
    assert (values["u1"], values["u2"], values["L"]) == (0, 0.25, 0.3)
    before = (tmp_path / "smoking.xml").read_bytes()
    assert "already exists" in cli("export", "smoking").err
    assert (tmp_path / "smoking.xml").read_bytes() == before


def test_a_file_becomes_a_spec_that_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = f.document(
        compartments=[f.compartment()],
        species=[f.species("I", initialConcentration=3)],
        parameters=f.variables(gamma=0.01),
        reactions=[f.reaction("recovery", "cell * gamma * I", [("I", 1)])],
        events=[f.event("drug", "time >= 30", gamma="0.02")],
    )
    assert "new NAME --from" in cli("simulate", f.saved(tmp_path, text)).err
    assert cli("new", "decay", "--from", "model.xml").code == 0
    spec = (tmp_path / "specs/decay.py").read_text("utf-8")
    assert "I: -recovery," in spec
    assert "recovery: gamma * I," in spec
    final = json.loads(cli("simulate", "decay", "--reference", "--json").out)["final"]
    assert final["I"] == pytest.approx(3 * math.exp(-0.3 - 1.4), rel=1e-6)


def test_a_spec_is_laid_out_as_a_formatter_would(tmp_path):
    pytest.importorskip("ruff")
    f.through_a_spec(from_sbml(to_sbml(ROOT / "specs/smoking.py", tmp_path / "a.xml")), tmp_path)
    tidy = [sys.executable, "-m", "ruff", "format", "--diff", "--line-length=100", tmp_path]
    assert subprocess.run(tidy, check=False, cwd=tmp_path).returncode == 0
