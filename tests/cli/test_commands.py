"""`new`, `solve` and `simulate`, as a user runs them."""

import csv
import io
import json
import math
from pathlib import Path

import pytest
from pytest import approx

from codegen.cli.options import shipped_examples
from codegen.spec.files import read_spec
from tests.toolchain.specs import optimum, write


@pytest.fixture(scope="module")
def lqr(tmp_path_factory):
    return write(tmp_path_factory.mktemp("elsewhere") / "lqr.py")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_new_writes_a_sound_spec_and_never_replaces_one(cli):
    assert cli("new", "flu").code == 0
    assert read_spec("specs/flu.py").controls
    assert cli("new", "mine", "--from", "catalyst").code == 0
    again = cli("new", "mine")
    assert (again.code, "already exists" in again.err) == (2, True)
    assert Path("specs/mine.py").read_bytes() == shipped_examples()["catalyst"].read_bytes()


def test_a_shipped_example_works_in_an_empty_folder(cli):
    result = cli("solve", "smoking", "--json")
    assert json.loads(result.out)["cost"] == approx(-27.28029457)
    assert json.loads(result.out)["cost_without_control"] == approx(-1.54475575)
    assert "new smoking --from smoking" in result.err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(("horizon", "end"), [(1, "0.367879"), (15, "3.06e-07"), (180, "~0")])
def test_a_final_state_has_no_digits_below_the_accuracy(cli, horizon, end):
    fields = "dynamics={x: -x}, initial={x: 1}, horizon=1"
    Path("decay.py").write_text(
        f"from sympy.abc import x\nfrom codegen import Model\nmodel = Model({fields})"
    )
    row = cli("simulate", "decay.py", "--reference", "--horizon", horizon).out.splitlines()[-1]
    assert row.split()[:3] == ["x", "1", end]


def test_solve_writes_its_summary_table_and_figure(cli, lqr):
    result = cli("solve", lqr, "--csv", "out.csv", "--plot", "out.svg")
    assert result.code == 0
    facts = {line.split("  ")[0]: line.split()[1:] for line in result.out.splitlines() if line}
    assert float(facts["cost"][0]) == approx(optimum())
    assert {"status", "grid error", "without control", "x", "u"} <= set(facts)
    last = list(csv.DictReader(io.StringIO(Path("out.csv").read_text())))[-1]
    assert (float(last["t"]), float(last["x"])) == approx((1, 1 / math.cosh(1)), 1e-4)
    assert "<svg" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("words", "cost"),
    [
        ("solve --set b=0,5 --set x=1/4", optimum(b=0.5, x=0.25)),
        ("solve --scenario strong --horizon 2", optimum(b=2, horizon=2)),
        ("solve --method classic --steps 1000", optimum()),
        ("solve --only u --tolerance 1e-8", optimum()),
        ("solve --set u=-1", 4 / 3),
        ("simulate", 1),
        ("simulate --set u=-1", 4 / 3),
        ("simulate --set u=-1 --reference", 4 / 3),
        ("simulate --set u=-1 --reference --accuracy 1e-7 --times 3", 4 / 3),
        ("solve --starts 1", optimum()),
    ],
)
def test_flags_reach_the_solver(cli, lqr, words, cost):
    assert json.loads(cli(*words.split(), lqr, "--json").out)["cost"] == approx(cost)


def test_accuracy_and_times_reach_a_run_and_accuracy_a_batch(cli, lqr):
    assert cli("solve", lqr, "--accuracy", "1e-10", "--times", 5, "--csv", "out.csv").code == 0
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text())))
    times = [float(row["t"]) for row in rows]
    assert times == approx([0, 0.25, 0.5, 0.75, 1])
    exact = [math.cosh(1 - t) / math.cosh(1) for t in times]
    assert [float(row["x"]) for row in rows] == approx(exact, rel=1e-8)
    write(Path("t.csv"), "b\n9\n")
    (row,) = json.loads(cli("solve", lqr, "--batch", "t.csv", "--accuracy", "1e-10", "--json").out)
    assert row["cost"] == approx(optimum(b=9), rel=1e-9)


def test_a_failed_solve_says_so_and_writes_no_result(cli, lqr):
    result = cli("solve", lqr, "--max-sweeps", 1, "--csv", "out.csv", "--json")
    assert (result.code, json.loads(result.out)["status"]) == (1, "max_sweeps")
    assert "had not settled" in result.err
    assert not Path("out.csv").exists()


def test_the_arcs_of_a_linear_control_are_shown(cli):
    lines = cli("solve", "catalyst").out.splitlines()
    start, _, end = next(line for line in lines if "is singular" in line).split()[-3:]
    assert (float(start), float(end)) == approx((0.1363, 0.7252), abs=0.01)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("slove", "Did you mean 'solve'"),
        ("build", "codegen new"),
        ("solve smokng", "Did you mean 'smoking'"),
        ("solve zika", "codegen new zika"),
        ("new ../up", "cannot name a model"),
        ("new flu --from catalist", "Did you mean 'catalyst'"),
        ("solve LQR --set bb=1", "Did you mean 'b'"),
        ("solve LQR --set b=1,500", "ambiguous"),
        ("solve LQR --set b=1,x=2", "one NAME=VALUE a flag"),
        ("solve LQR --scenario strng", "Did you mean 'strong'"),
        ("solve LQR --only v", "no control named 'v'"),
        ("solve LQR --method clasic", "Did you mean 'classic'"),
        ("solve LQR --steps 0", "not a count"),
        ("solve LQR --horizon -1", "positive"),
        ("solve LQR --csv absent/out.csv", "does not exist"),
        ("solve LQR --plot out.docx", ".png"),
        ("solve LQR --batch absent.csv", "absent.csv: No such file"),
        ("solve LQR --batch t.csv --plot out.png", "for one run"),
        ("solve LQR --batch t.csv --times 5", "for one run"),
    ],
)
def test_a_mistake_gets_a_sentence_and_exit_code_2(cli, lqr, words, expected):
    result = cli(*(lqr if word == "LQR" else word for word in words.split()))
    assert (result.code, result.out) == (2, "")
    assert expected in result.err


def test_a_table_gives_one_result_row_for_each_scenario(cli, lqr):
    write(Path("t.csv"), "Gains\n\nname;b;horizon\n=1+1;0,5;1\nCaña;2;0,25\n".encode("utf-16"))
    assert cli("solve", lqr, "--batch", "t.csv", "--set", "x=2", "--csv", "out.csv").code == 0
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text("utf-8-sig"))))
    assert [row["name"] for row in rows] == ["'=1+1", "Caña"]
    assert [float(row["cost"]) for row in rows] == approx([optimum(0.5, 2), optimum(2, 2, 0.25)])


def test_rows_may_name_scenarios_and_hold_controls(cli, lqr):
    write(Path("t.csv"), "scenario,u\nstrong,1\n,1\nstrong,-1\n")
    rows = json.loads(cli("simulate", lqr, "--batch", "t.csv", "--json").out)
    assert [row["final_x"] for row in rows] == approx([3, 2, -1])
    write(Path("t.csv"), "scenario,u\nstrong,1\nstrng,1\n")
    assert "line 3: There is no scenario" in cli("simulate", lqr, "--batch", "t.csv").err


def test_a_failed_row_is_named_and_spoils_no_other(cli, lqr):
    write(Path("t.csv"), "horizon\n1\n-1\n")
    result = cli("solve", lqr, "--batch", "t.csv")
    good, bad = csv.DictReader(io.StringIO(result.out))
    assert float(good["cost"]) == approx(optimum())
    assert (result.code, bad["status"], bad["cost"]) == (1, "invalid_input", "")
    assert "1 of 2 scenarios failed (t.csv, line 3)" in result.err


def test_a_table_is_neither_overruled_nor_overwritten(cli, lqr):
    write(Path("t.csv"), "b\n1\n")
    assert "Keep one" in cli("solve", lqr, "--batch", "t.csv", "--set", "b=2").err
    assert "would replace" in cli("solve", lqr, "--batch", "t.csv", "--csv", "t.csv").err
