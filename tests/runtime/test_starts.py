"""Several starts: the best optimum is found, the others are named, and a guess is respected."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

import codegen
from codegen import Model
from tests.known_answers import spec_path

S, I, u, w, cases, x, y = sp.symbols("S I u w cases x y")
# From CasADi, started with no lockdown and with half of one.
SOFTEN, SUPPRESS = 17.8206, 22.7547

LOCKDOWN = Model(
    definitions={cases: 0.45 * (1 - u) ** 2 * S * I},
    dynamics={S: -cases, I: cases - 0.15 * I},
    initial={S: 0.999, I: 0.001},
    parameters={w: 3},
    controls={u: (0, 0.7)},
    running_cost=w * I + u**2,
    horizon=150,
)


@pytest.fixture(scope="module")
def lockdown():
    return codegen.load(LOCKDOWN)


def test_the_better_of_two_optima_is_found_and_the_other_named(lockdown):
    best = lockdown.solve()
    assert best.cost == pytest.approx(SOFTEN, rel=1e-5)
    assert [other.cost for other in best.other_optima] == pytest.approx([SUPPRESS], rel=3e-4)
    assert "other starts ended at 22.75" in repr(best)
    assert len(pickle.loads(pickle.dumps(best)).other_optima) == 1


def test_one_start_is_still_no_worse_than_itself(lockdown):
    best = lockdown.solve(starts=1)
    assert best.other_optima == ()
    assert best.cost < lockdown.simulate(controls={u: 0.336}).cost


@settings(max_examples=40, derandomize=True, deadline=None)
@example(weight=25, horizon=450)  # where a descent can feed on the errors of its grid
@given(weight=st.floats(0.2, 100), horizon=st.floats(30, 500))
def test_no_constant_guess_beats_the_default(lockdown, weight, horizon):
    best = lockdown.solve({w: weight}, horizon=horizon)
    for level in (0, 0.1, 0.3, 0.5, 0.7):
        other = lockdown.solve({w: weight}, horizon=horizon, guess={u: level}, strict=False)
        assert best.cost <= other.cost * (1 + 1e-5)


def test_a_batch_finds_what_single_solves_do(lockdown):
    weights = np.geomspace(0.5, 30, 19)
    singly = [lockdown.solve({w: weight}) for weight in weights]
    batch = lockdown.solve_batch({w: weights})
    assert batch.cost == pytest.approx([one.cost for one in singly], rel=2e-6)
    assert batch.starts_disagree.tolist() == [bool(one.other_optima) for one in singly]
    assert "the starts disagree in" in repr(batch)
    assert batch.final == pytest.approx(np.array([one.states[-1] for one in singly]), abs=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_nothing_in_a_scenarios_result_depends_on_its_neighbours(lockdown, seed):
    """Their grids differ in length, and each is regraded while others have finished."""
    random = np.random.default_rng(seed)
    weights, horizons = 10 ** random.uniform(-1, 2, 48), random.uniform(30, 300, 48)
    order = random.permutation(48)
    one = lockdown.solve_batch({w: weights}, horizon=horizons, times=5)
    other = lockdown.solve_batch({w: weights[order]}, horizon=horizons[order], threads=1)
    for name in ("cost", "cost_error", "sweeps", "final", "horizon"):
        assert getattr(one, name)[order] == pytest.approx(getattr(other, name), rel=1e-9), name
    assert one[S][:, -1] == pytest.approx(one.final[:, 0], rel=1e-9)


def test_a_study_of_uncertainty_says_how_often_the_starts_disagree():
    study = codegen.uncertainty(LOCKDOWN, {w: (3, 30)}, samples=8, sobol=False)
    disputed = codegen.load(LOCKDOWN).solve_batch(study.samples).starts_disagree.sum()
    assert 0 < disputed < 8
    assert f"disagree in {disputed} of the runs" in " ".join(str(study).split())


def test_a_scan_and_a_table_say_where_the_starts_disagree(cli, tmp_path):
    assert "disagree at 1 of the points" in str(codegen.scan(LOCKDOWN, {w: [3, 30]}))
    spec, table = tmp_path / "lockdown.py", tmp_path / "weights.csv"
    spec.write_text("from tests.runtime.test_starts import LOCKDOWN as model")
    table.write_text("w\n30\n3\n")
    result = cli("solve", spec, "--batch", table)
    assert result.code == 0 and "disagree in 1 of 2 scenarios" in result.err
    assert "line 3" in result.err


def test_a_guess_is_followed_and_starts_add_to_it(lockdown):
    (guess,) = lockdown.solve().other_optima
    assert lockdown.solve(guess=guess).cost == pytest.approx(SUPPRESS, rel=1e-5)
    assert lockdown.solve(guess=guess, starts=8).cost == pytest.approx(SOFTEN, rel=1e-5)


def test_a_definition_is_a_column(lockdown, tmp_path):
    best = lockdown.solve(times=7)
    assert best[cases] == pytest.approx(0.45 * (1 - best[u]) ** 2 * best[S] * best[I])
    best.to_csv(tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text("utf-8-sig").splitlines()[0].endswith(",cases")
    with pytest.raises(ValueError, match="one of the definitions"):
        lockdown.solve({cases: 1})


@pytest.mark.parametrize("starts", [0, 1001, 2.5, "many"])
def test_a_wrong_number_of_starts_is_refused(lockdown, starts):
    with pytest.raises(ValueError, match="starts"):
        lockdown.solve(starts=starts)


@pytest.mark.parametrize("guess", [None, {u: 6}, {u: -6}])
def test_a_reactor_with_two_optima(guess):
    """Luus, Iterative Dynamic Programming (2000), section 7.4.1. The worse one costs 0.2444."""
    reaction = (y + 0.5) * sp.exp(25 * x / (x + 2))
    model = Model(
        dynamics={x: reaction - (2 + u) * (x + 0.25), y: 0.5 - y - reaction},
        initial={x: 0.09, y: 0.09},
        controls={u: (None, None)},
        running_cost=x**2 + y**2 + 0.1 * u**2,
        horizon=0.78,
    )
    best = codegen.load(model).solve(guess=guess, starts=8)
    assert best.cost == pytest.approx(0.1330957, rel=1e-5)


def test_a_convex_problem_needs_one_start():
    assert codegen.load(spec_path("regulator")).solve()._starts == 0
    assert codegen.load(spec_path("smoking")).solve()._starts == 8


@pytest.mark.parametrize("name", ["quadratic_transfer", "angiogenesis", "lockdown_budget"])
def test_an_optimum_as_a_guess_keeps_its_cost_and_its_final_time(name):
    compiled = codegen.load(spec_path(name))
    best = compiled.solve()
    again = compiled.solve(guess=best)
    assert again.cost == pytest.approx(best.cost, rel=3e-6)
    assert again.horizon == pytest.approx(best.horizon, rel=1e-3)
