"""What a Model cannot hold is refused by name, and a hostile file stays text."""

import ast
import gzip
import sys
from xml.sax.saxutils import escape

import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

from codegen import Model, SpecError, from_sbml
from tests.sbml import files as f

PLAIN = f.with_rate("1")
COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
DOUBLING = {f"f{i}": f"lambda(x, f{i - 1}(f{i - 1}(x)))" for i in range(1, 40)}
SWITCHES = " + ".join(f"piecewise(2, time > {i}.5 * x, 3)" for i in range(30))


def with_events(*events):
    return f.with_rate(
        "k",
        f.variables(k=1),
        compartments=[f.compartment(constant=False)],
        species=[f.species("A", initialAmount=1)],
        events=events,
    )


def with_reaction(reaction, level=3):
    parts = {"compartments": [f.compartment()], "species": [f.species("A", initialAmount=1)]}
    return f.document(level, reactions=[reaction], **parts)


REFUSED = {
    "a delay": f.with_rate("-delay(x, 1)"),
    "an algebraic rule": f.with_rate(
        "y", f.variables(y=1), [f.tag("algebraicRule", f.math("y - x"))]
    ),
    "a constraint": f.with_rate("1", constraints=[f.tag("constraint", f.math("x < 2"))]),
    "a fast reaction": with_reaction(f.reaction("v", "A", [("A", 1)], level=2, fast=True), 2),
    "no rate law": with_reaction(f.tag("reaction", id="v", reversible=False)),
    "the factorial": f.with_rate("factorial(x)"),
    "infinite": f.with_rate("x * 10 ^ (10 ^ 10)"),
    "trigger depends on x": with_events(f.event("e", "x > 2", k="0")),
    "not linear in time": with_events(f.event("e", "sin(time) > 0.5", k="0")),
    r"changes a species \(A\)": with_events(f.event("e", "time > 2", A="0")),
    r"changes a state \(x\)": with_events(f.event("e", "time > 2", x="0")),
    "changes a compartment": with_events(f.event("e", "time > 2", cell="2")),
    r"reads a state \(x\)": with_events(f.event("e", "time > 2", k="x")),
    "at the very time": with_events(*(f.event(f"e{n}", "time > 2", k=n) for n in "23")),
    "no differential equation": f.document(parameters=f.constants(k=1)),
    "no value for k": f.with_rate("k", [f.tag("parameter", id="k", constant=True)]),
    "not valid SBML.*nowhere": f.with_rate("nowhere"),
    "package comp, for submodels": PLAIN.replace(
        "</model>", f'<listOfSubmodels xmlns="{COMP}"/></model>'
    ),
    "Level 1": '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"></sbml>',
    "cut short": PLAIN[:-20],
    "not SBML: it begins with <html>": "<html><body>Not found</body></html>",
    "an archive": gzip.compress(PLAIN.encode()),
    "line 2 is not UTF-8": f.with_rate("1", model={"name": "é"}).encode("latin-1"),
    "the XML entity 'a'": PLAIN.replace("?>", '?><!DOCTYPE sbml [<!ENTITY a "b">]>'),
    "nested past the limit": PLAIN.replace(
        "</model>", "<a>" * 100_000 + "</a>" * 100_000 + "</model>"
    ),
    "with its functions written out": f.with_rate(
        "f39(x)", functions=f.functions(f0="lambda(x, sin(x) + x)", **DOUBLING)
    ),
    "a condition reads 30 Piecewise": f.with_rate(f"piecewise(2, {SWITCHES} > 70, 3)"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_cause_is_named(tmp_path, cause):
    with pytest.raises(SpecError, match=rf"model\.xml: .*{cause}"):
        from_sbml(f.saved(tmp_path, REFUSED[cause]))


def test_a_spec_whose_condition_reads_many_cases_is_refused_at_once():
    x, n, t = sp.symbols("x n t")
    count = sum(sp.Piecewise((1, t > day), (0, True)) for day in range(50))
    rate = sp.Piecewise((1, n > x), (2, True))
    with pytest.raises(SpecError, match="Write them as steps"):
        Model(dynamics={x: rate}, definitions={n: count}, initial={x: 0}, horizon=1)


def test_a_missing_extra_is_named_and_nothing_is_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    for words in (["new", "m", "--from", f.saved(tmp_path, PLAIN)], ["export", "smoking"]):
        done = cli(*words)
        assert (done.code, "pip install python-libsbml" in done.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["model.xml"]


PIECES = ['"', '"""', "'", "\\", "\\N", "{{ 1 }}", "#", " ", "\n", "\u2028", "\u202e", "é", "x"]


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join))
@example('"""\nraise SystemExit\n"""')
@example('"}); raise SystemExit #')
@example("coding: utf-7 +ACIAIgAi-")
def test_text_never_becomes_code(tmp_path_factory, text):
    def imported(text):
        quoted = escape(f"a{text}", {'"': "&quot;", "\n": "&#10;"})
        notes = f'<notes><pre xmlns="http://www.w3.org/1999/xhtml">{quoted}</pre></notes>'
        named = f.tag("parameter", id="k", name=quoted, value=1, constant=True)
        folder = tmp_path_factory.mktemp("text")
        file = f.saved(folder, f.with_rate("k", [named], head=notes, model={"name": quoted}))
        model = f.through_a_spec(from_sbml(file), folder)
        tree = ast.parse((folder / "imported.py").read_bytes())
        return model, [type(node) for node in ast.walk(tree)]

    (model, shape), (_, harmless) = imported(text), imported("b")
    assert shape == harmless
    assert model.title == model.labels[sp.Symbol("k")] == " ".join(f"a{text}".split())
