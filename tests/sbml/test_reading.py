"""Each feature of SBML, in a file small enough to have a closed form."""

import math

import numpy as np
import pytest
import sympy as sp

from codegen import from_sbml
from tests.sbml import files as f

T = np.array([0.0, 0.7, 2.0])


@pytest.fixture
def read(tmp_path):
    """By way of the spec that `new --from` writes."""
    return lambda text: f.through_a_spec(from_sbml(f.saved(tmp_path, text)), tmp_path)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize(
    ("declared", "first", "rate"),
    [
        ({"initialConcentration": 3}, 3, 0.5 / 4),
        ({"initialAmount": 3}, 3 / 4, 0.5 / 4),
        ({"initialAmount": 3, "hasOnlySubstanceUnits": True}, 3, 0.5),
        ({"initialConcentration": 3, "hasOnlySubstanceUnits": True}, 12, 0.5),
        ({"initialConcentration": 3, "boundaryCondition": True}, 3, 0),
    ],
)
def test_a_rate_law_moves_amounts(read, level, declared, first, rate):
    model = read(
        f.document(
            level,
            compartments=[f.compartment(size=4)],
            species=[f.species("A", **declared), f.species("B", initialConcentration=0)],
            reactions=[f.reaction("v", "k * A", [("A", 1)], [("B", 2)], [("k", 0.5)], level)],
        )
    )
    moved = 0.5 * first * ((1 - np.exp(-rate * T)) / rate if rate else T)
    found = f.courses(model, T)
    assert found["B"] == pytest.approx(2 * moved / 4)
    assert found["v"] == pytest.approx(0.5 * first * np.exp(-rate * T))


def test_a_growing_compartment_dilutes_what_it_holds(read):
    model = read(
        f.document(
            compartments=[f.compartment(size=2, constant=False)],
            species=[f.species("A", initialConcentration=3)],
            rules=f.rates(cell="1"),
            reactions=[f.reaction("v", "5", makes=[("A", 1)])],
        )
    )
    assert f.courses(model, T)["A"] == pytest.approx((6 + 5 * T) / (2 + T))


def test_a_species_own_conversion_factor_wins_over_the_models(read):
    model = read(
        f.document(
            model={"conversionFactor": "c"},
            compartments=[f.compartment()],
            species=[
                f.species("A", initialAmount=0),
                f.species("B", initialAmount=0, conversionFactor="d"),
            ],
            parameters=f.constants(c=3, d=7),
            reactions=[f.reaction("v", "2", makes=[("A", 1), ("B", 1)])],
        )
    )
    found = f.courses(model, T)
    assert (found["A"], found["B"]) == (pytest.approx(6 * T), pytest.approx(14 * T))


def test_a_local_parameter_hides_a_global_one(read):
    model = read(
        f.document(
            compartments=[f.compartment()],
            species=[f.species("A", initialAmount=0)],
            parameters=f.constants(k=100),
            reactions=[
                f.reaction("v", "k", makes=[("A", 1)], local=[("k", 2)]),
                f.reaction("w", "k * j", makes=[("A", 1)], local=[("j", 3)]),
            ],
        )
    )
    values = {p.name: value for p, value in model.parameters.items()}
    assert values == {"k": 100, "v_k": 2, "j": 3, "cell": 1}
    assert f.courses(model, T)["A"] == pytest.approx(302 * T)


def test_an_initial_assignment_follows_the_values_that_it_reads(read):
    model = read(
        f.document(
            parameters=[*f.variables(S=0, I=2, share=0), *f.constants(N=10, k=0)],
            assignments=f.assignments(S="N - I", k="share"),
            rules=[*f.rates(S="-k * S", I="1"), *f.rules(share="I / N")],
        )
    )
    assert f.courses(model, T)["S"] == pytest.approx(8 * np.exp(-0.2 * T))
    assert f.courses(model, T, N=20)["S"] == pytest.approx(18 * np.exp(-0.1 * T))


def test_a_functions_arguments_hide_the_models_names(read):
    calls = f.functions(gap="lambda(x, k, x - k)", twice="lambda(k, 2 * gap(k, 1))")
    model = read(f.with_rate("gap(k, 0) + twice(k + 1)", f.constants(k=5), functions=calls))
    assert f.courses(model, T)["x"] == pytest.approx(1 + 15 * T)


def test_rate_of_reads_a_derivative(read):
    model = read(f.with_rate("-x", f.variables(y=0), f.rates(y="3 * rateOf(x)")))
    assert f.courses(model, T)["y"] == pytest.approx(3 * (np.exp(-T) - 1))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("log10(a)", math.log10(2.5)),
        ("log(2, a)", math.log2(2.5)),
        ("ln(a) + root(3, a)", math.log(2.5) + 2.5 ** (1 / 3)),
        ("rem(-7 * a, 2) + 10 * quotient(-7 * a, 2)", -1.5 - 80),
        ("floor(-a) * ceil(a)", -9),
        ("sec(a) + arccot(a)", 1 / math.cos(2.5) + math.atan(0.4)),
        ("abs(exp(a) - 20)", 20 - math.exp(2.5)),
        ("min(a, 3, 1) + max(a, 2)", 3.5),
        ("piecewise(1, 1 < a < 2, 7, xor(a > 0, a > 3), 9)", 7),
        ("(a >= 2.5) + 2 * (a > 2.5) + 4 * (a <= 2.5) + 8 * (a < 3)", 13),
        ("piecewise(0, a < 2.5, 1) + 2 * piecewise(1, a < 2.5, 0)", 1),
        ("piecewise(3, implies(a > 3, a < 0), 4)", 3),
        ("factorial(4) * 1/2 * pi", 12 * math.pi),
        ("avogadro * 1e-23 - -a ^ 2", 6.02214179 + 6.25),
    ],
)
def test_mathml_means_what_the_standard_says(read, formula, value):
    model = read(f.with_rate("0", [*f.constants(a=2.5), *f.variables(y=0)], f.rules(y=formula)))
    everything = {**model.parameters, **model.definitions}
    found = sp.sympify(everything[sp.Symbol("y")]).subs(model.parameters)
    assert float(found) == pytest.approx(value, rel=1e-13)


def test_ids_that_python_or_sympy_use_keep_their_meaning(read):
    values = {"lambda": 2, "sp": 3, "model": 5, "E": 7, "t": 11, "I": 13, "__import__": 17}
    text = f.with_rate("product + exponentiale * time", [*f.constants(**values)])
    factors = "".join(f"<ci>{name}</ci>" for name in values)
    model = read(text.replace("<ci> product </ci>", f"<apply><times/>{factors}</apply>"))
    assert f.courses(model, T)["x"] == pytest.approx(1 + 510510 * T + math.e * T**2 / 2)
    assert {p.name for p in model.parameters} == {*values, "t_"} - {"t"}


def test_a_condition_may_count_many_steps(read):
    count = " + ".join(f"piecewise(1, time > {i} * d, 0)" for i in range(60))
    values = [*f.constants(d=0.5), *f.variables(n=0, y=0)]
    model = read(f.with_rate("0", values, f.rules(n=count, y="piecewise(5, n > 2, 3)")))
    assert list(f.courses(model, T)["y"]) == [3, 3, 5]


def test_a_sum_of_a_thousand_terms(read):
    values = {f"k{i}": i for i in range(1000)}
    terms = "".join(f"<ci>{name}</ci>" for name in values)
    text = f.with_rate("total", f.constants(**values))
    model = read(text.replace("<ci> total </ci>", f"<apply><plus/>{terms}</apply>"))
    assert float(model.dynamics[sp.Symbol("x")].xreplace(model.parameters)) == 499_500


def test_errors_of_units_do_not_block_a_file(read):
    wrong = f.tag("parameter", id="k", value=2, units="furlongs", constant=True)
    assert f.courses(read(f.with_rate("k + x - x", [wrong])), T)["x"] == pytest.approx(1 + 2 * T)


def test_the_title_labels_credit_and_unit_of_time_are_kept(read):
    notes = '<notes><p xmlns="http://www.w3.org/1999/xhtml">From <b>a</b> survey.</p></notes>'
    day = f.tag("unit", kind="second", exponent=1, scale=2, multiplier=864)
    model = read(
        f.with_rate(
            "k",
            [f.tag("parameter", id="k", name="Taux de décès", value=2, constant=True)],
            head=notes,
            model={"name": "A small model", "timeUnits": "d"},
            units=[f.tag("unitDefinition", f.tag("listOfUnits", day), id="d")],
        )
    )
    assert (model.title, model.notes, model.time_unit) == (
        "A small model",
        "From a survey.",
        "days",
    )
    assert model.labels == {sp.Symbol("k"): "Taux de décès"}


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("UTF-8", "utf-16"), ("ISO-8859-1", "latin-1")],
)
def test_files_as_editors_save_them(read, declared, encoding):
    text = f.with_rate("1", model={"name": "Décès"}).replace("UTF-8", declared)
    assert read(f"\n{text}".replace("\n", "\r\n").encode(encoding)).title == "Décès"


def test_a_rule_that_is_a_number_can_be_set(read):
    model = read(f.with_rate("k", f.variables(k=0), f.rules(k="0.25")))
    assert f.courses(model, T, k=2)["x"] == pytest.approx(1 + 2 * T)


def test_a_definition_has_a_label_only_if_its_name_says_more_than_its_id(read):
    names = {"new_cases": "new cases", "v2": "Recovery"}
    declared = [
        f.tag("parameter", id=key, name=name, constant=False) for key, name in names.items()
    ]
    model = read(f.with_rate("new_cases - v2", declared, f.rules(new_cases="x", v2="2 * x")))
    assert list(model.labels.values()) == ["Recovery"]
