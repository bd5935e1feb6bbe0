"""What the text of an analysis says, how short its formulas are, and what a report takes."""

import re
from functools import cache

import pytest
import sympy as sp
from pytest import approx

from codegen import Model, analyze, bifurcation
from codegen.analysis.report import section
from codegen.analysis.text.summary import analysis_document
from codegen.document.blocks import Equations, Figure, Table
from codegen.document.numbering import arranged, cited, flattened
from codegen.document.text import to_text
from codegen.pontryagin.formulas.conditions import Conditions
from codegen.pontryagin.formulas.text import conditions_document
from codegen.spec.printing.text import model_document
from tests.analysis import models
from tests.analysis.models import formula, ode
from tests.known_answers import spec_path


@cache
def text(name):
    return " ".join(str(analyze(getattr(models, name), budget=60)).split())


@pytest.mark.parametrize("name", ["CLOSED_SIR", "TUBERCULOSIS", "COINFECTION", "ROSENZWEIG"])
def test_nothing_reads_like_a_log(name):
    assert not re.search(r"Holds:|Fails:|new_|Locally stable:|equilibria: \d| 1 > ", text(name))
    assert "Proposition 1." in text(name) and "Proof." in text(name)


def test_a_condition_is_stated_by_its_threshold():
    assert "positive exactly when R_0 > 1" in text("SEIR")


def test_definitions_stay_named():
    assert text("COINFECTION").count("S + I1 + I2 + C") == 1
    assert "F_I1 = l1*S" in text("COINFECTION")
    named = {"b": formula("c*p"), "g": formula("1/D")}
    rates = "S: mu - b*S*I - mu*S; I: b*S*I - (g + mu)*I"
    analysis = analyze(ode(rates, "I", definitions=named, c=10, p=0.05, D=5, mu=0.02, S=1))
    assert "R_0 = b/(g + mu)" in str(analysis)
    assert analysis.r0.free_symbols == formula("c + p + D + mu").free_symbols


def test_groups_of_rates_are_named_in_a_long_r0():
    rates = """S: L - b*S*(I + e*A) - mu*S; E: b*S*(I + e*A) - (s + q + mu)*E;
        I: p*s*E - (g + d + mu)*I; A: (1 - p)*s*E - (h + r + mu)*A"""
    values = dict.fromkeys(["L", "b", "e", "s", "q", "p", "g", "d", "h", "r"], 0.3)
    words = " ".join(str(analyze(ode(rates, "E I A", mu=0.01, S=30, **values))).split())
    shown = words.partition("It is R_0 = ")[2].partition(" = ")[0]
    assert {"k_E", "k_I", "k_A"} <= set(re.findall(r"\w+", shown))
    assert "p < 1" in words and "1 > p" not in words
    assert words.count("k_E = mu + q + s") == 1


def test_a_name_has_one_meaning_throughout_a_report():
    force = "b*(1 - u)*I/(S + I)"
    rates = f"S: L - {force}*S - mu*S; I: {force}*S - (g + mu)*I"
    u = formula("u")
    model = ode(rates, "I", controls={u: (0, 1)}, L=1, b=0.5, g=0.1, mu=0.1, S=9)
    analysis = analysis_document(analyze(model), in_report=True)
    report = arranged([*model_document(model), *analysis, *conditions_document(Conditions(model))])
    rows = [row for b in flattened(report) if isinstance(b, Equations) for row in b.rows]
    forces = [(str(row.left), row.right.has(u)) for row in rows if str(row.left)[:1] == "f"]
    assert forces == [("f", True), ("f^off", False)]
    assert "with the control off (u = 0)" in " ".join(to_text(report).split())


def test_the_formulas_of_indices_stand_outside_their_table():
    assert "Gamma(R_0, gamma) = -gamma/(gamma + mu)" in text("SEIR")
    assert "The index of beta is the same at all parameter values" in text("SEIR")
    tables = [b for b in analysis_document(analyze(models.SEIR)) if isinstance(b, Table)]
    assert all(cell != "" for table in tables for row in table.rows for cell in row)


def test_proofs_show_what_they_rest_on():
    unstable = text("SEIR").partition("E_0 is unstable.")[2].partition("E_1")[0]
    assert "fails the Routh" in unstable and "meets the Routh" not in unstable
    assert "globally stable for positive initial states" in text("SEIR")


def test_a_wide_jacobian_stays_a_matrix_and_a_total_keeps_the_order_of_the_states():
    words = " ".join(str(analyze(spec_path("smoking_stages"))).split())
    assert "J = [" in words and "J_1_1" not in words
    assert "p + s1 + s2 + s3 + q <=" in words
    assert "d(p + s1 + s2 + s3 + q)/dt = b - " in words
    assert "E_1, with p, s1 and q present" in words


def test_the_free_classes_of_a_family_are_not_called_empty():
    assert "The other classes are empty, except for R^* =" in text("CLOSED_SIR")


def test_what_a_model_lacks_is_said_once():
    forced = str(analyze(ode("x: sin(t) - x")))
    assert forced.count("depend on time") == 1 and "lists no infected" in " ".join(forced.split())
    assert str(analyze(ode("x: 1 + x**2"))).count("equilibri") == 1


def test_a_small_stable_branch_is_not_drawn_as_zero():
    """Past the second threshold S is 4.5, beside an unstable branch of over 100,000."""
    diagram = bifurcation(spec_path("snuffing"), "beta1", 0, 3e-8).plot(["S", "X"])
    assert [axes.get_yscale() for axes in diagram.axes] == ["symlog", "linear"]


def test_a_report_gets_the_figures_with_their_numbers_and_the_sources():
    document = section(analyze(models.REINFECTION))
    chart, diagram = (block for block in document if isinstance(block, Figure))
    assert dict(chart.data[1])["bc"] == approx(1)
    header, rows = diagram.data
    assert header == ["branch", "bc", "R0", "E", "I", "stability"]
    assert [row[2] for row in rows] == approx([row[1] / 8.8872 for row in rows])
    assert len(chart.figure().axes[0].patches) == len(chart.data[1])
    assert diagram.figure().axes[0].get_xlabel() == "$R_{0}$"
    assert "is backward" in to_text(document)
    assert [entry.partition(" (")[0] for entry in cited(document)] == [
        "Castillo-Chavez, C. and Song, B.",
        "Chitnis, N., Hyman, J. M. and Cushing, J. M.",
        "van den Driessche, P. and Watmough, J.",
    ]


def test_equilibria_that_share_only_a_polynomial_are_each_described():
    x, y, a, b, c = sp.symbols("x y a b c")
    model = Model(
        dynamics={x: a - b * x - x**3, y: y * (c - y)},
        initial={x: 1, y: 1},
        parameters={a: 3, b: 1, c: 2},
        horizon=1,
    )
    text = str(analyze(model))
    assert text.count("is a root of") == 2
    assert "another root" not in text
