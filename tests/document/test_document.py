"""The renderers keep the meaning of formulas, and keep text as text."""

import re
import shutil
import subprocess

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import codegen
from codegen.analysis.text.summary import analysis_document
from codegen.document.blocks import CONTINUED, Equation, Equations, Heading, Items, Paragraph, Table
from codegen.document.displays import aligned_lines, matrix_equations
from codegen.document.latex import PACKAGES, to_latex
from codegen.document.mathematics import latex, name_latex
from codegen.document.notebook import to_markdown
from codegen.document.text import plain, to_text
from codegen.pontryagin.formulas.text import conditions_document
from codegen.spec.printing.text import model_document
from tests.known_answers import spec_path

x, y, beta = sp.symbols("x y beta")
HOSTILE = "[50%] $a$ & #_{^~\\input{x} <b>é β ą 人\n\x1b[31m|"

formulas = st.recursive(
    st.sampled_from([x, y, beta, sp.Rational(-2, 3), sp.Integer(5), sp.Float(-0.25)]),
    lambda part: st.one_of(
        st.builds(sp.Add, part, part),
        st.builds(sp.Mul, part, part),
        st.builds(lambda a, b: a / (b**2 + 1), part, part),
        st.builds(lambda a, b: -a / sp.sqrt(x + y) * sp.exp(-b), part, part),
    ),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(formulas)
def test_printed_text_reads_back_as_the_same_formula(formula):
    point = {x: 0.7, y: 1.3, beta: 0.4}
    read = sp.sympify(plain(formula), {"beta": beta})
    assert float(read.subs(point)) == pytest.approx(float(formula.subs(point)), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("formula", "typeset"),
    [
        (y - beta * x, r"y - \beta x"),
        (-2 * x / (x + y) / 3, r"-\frac{2 x}{3 \left(x + y\right)}"),
        (x - y * (x - 1), r"x - y \left(x - 1\right)"),
        (1.0 * x * y, "x y"),
        (sp.Symbol("B") * x**2, "B x^{2}"),
        (sp.Symbol("x10") + sp.Symbol("x2"), "x_{2} + x_{10}"),
        (sp.Symbol("t_{k+1}"), "t_{k+1}"),
        (3 * 2**x, r"3 \cdot 2^{x}"),
        (sp.Symbol("harm") * x, r"\mathit{harm}\, x"),
    ],
)
def test_latex_of_formulas(formula, typeset):
    assert latex(formula) == typeset


@pytest.mark.parametrize("name", ["beta1", "beta_1", "beta_{1}", r"\beta_1"])
def test_ways_of_writing_one_name(name):
    assert name_latex(name) == r"\beta_{1}"


def test_a_long_formula_is_broken_and_loses_no_term():
    terms = sp.symbols("a1:61")
    lines = aligned_lines([Equation(y, sp.Max(0, -x * (sum(terms[1:]) - terms[0]) / (1 + x)))])
    assert len(lines) > 2
    assert sorted(map(int, re.findall(r"a_\{(\d+)\}", "".join(lines)))) == list(range(1, 61))
    assert "-a_{1}" in "".join(lines)


def test_no_line_starts_with_a_comma():
    sums = [sp.Add(*sp.symbols(f"{letter}1:9")) for letter in "abc"]
    lines = aligned_lines([Equation(y, sp.Max(*sums, evaluate=False))], 40)
    assert [line.endswith(r",\,") for line in lines] == [True, True, False]


def test_a_value_follows_its_formula_on_the_line():
    rows = [Equation(y, x / beta), Equation(CONTINUED, 0.5)]
    assert aligned_lines(rows) == [r"{}y &= \frac{x}{\beta} = 0.5"]


def test_quotes_open_and_close_in_latex():
    assert to_latex([Paragraph('"A title" ("sic")')]) == "``A title'' (``sic'')"


def test_text_stays_text():
    document = [Paragraph(HOSTILE), Table([HOSTILE], [[sp.Abs(x)]])]
    assert "\x1b" not in to_text(document)
    assert not re.search(r"<b>|\$a\$|\\input|\|x", to_markdown(document))
    assert r"\input" not in to_latex(document)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(tmp_path):
    names = ["a%b$", "β₁", "x_", "a^b^c", "人", r"\input{x}", "S'", "a b", "{", "é_#", "x'^2"]
    odd = sp.Add(*(sp.Symbol(name) ** 2 for name in names))
    many = sp.symbols("a1:41")
    cases = sp.Add(*(sp.Piecewise((a * x, x > a), (y, True)) for a in many[:8]))
    long_case = sp.Piecewise((sum(many), sum(many) > x), (y, True))
    document = [
        Heading(HOSTILE),
        Items([HOSTILE]),
        Table([HOSTILE[:9], "b"], [[HOSTILE, 1e-9], ["[x]", odd.args[0]]], HOSTILE),
        Equations([Equation(x, odd), Equation(y, cases), Equation(y, long_case)]),
        Equations([Equation(y, x - sum(a * sp.Symbol("K") for a in many))]),
        *analysis_document(codegen.analyze(spec_path("smoking_stages"))),
        Table(["a"], [[x / y], [y / x]]),
        matrix_equations("J", sp.Matrix(12, 12, lambda i, j: x**i * int(i == j))),
    ]
    for name in ("smoking", "tuberculosis", "angiogenesis", "flatten_the_curve"):
        conditions = codegen.derive(spec_path(name))._conditions
        document += model_document(conditions.model) + conditions_document(conditions)
    preamble = rf"\usepackage[margin=1in]{{geometry}}\usepackage{{{','.join(PACKAGES)}}}"
    source = rf"\documentclass{{article}}{preamble}\begin{{document}}{to_latex(document)}"
    (tmp_path / "page.tex").write_text(source + "\n\\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    assert not re.findall("Overfull.*", run.stdout)
