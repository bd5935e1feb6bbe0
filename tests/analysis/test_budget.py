"""The time budget stops work that Python itself could not interrupt."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from pytest import approx
from threadpoolctl import threadpool_info

from codegen import analyze
from codegen.analysis.algebra.time_budget import Budget
from tests.analysis import models


def test_a_single_endless_operation_is_stopped_from_a_thread():
    budget = Budget(100)
    first = budget.run("asking", os.getpid)
    hurried = Budget(0.3)
    with ThreadPoolExecutor() as pool:
        assert pool.submit(hurried.run, "a power", pow, 3, 10**9).result() is None
    assert "a power" in hurried.notes[0]
    assert budget.run("asking", os.getpid) not in (first, os.getpid(), None)


def test_time_spent_waiting_for_the_processor_is_not_charged():
    budget = Budget(0.3)
    budget.run("waiting", time.sleep, 0.4)
    assert budget.run("waiting", abs, -1) == 1
    assert not budget.notes


def test_a_fault_in_a_task_is_not_mistaken_for_a_timeout():
    budget = Budget()
    assert budget.run("reading", int, "x") is None
    assert budget.notes == ["Symbolic work failed for reading (ValueError)."]


def test_past_the_budget_the_numbers_are_still_given():
    analysis = analyze(models.SEIR, budget=0)
    assert analysis.r0 is None
    assert analysis.r0_value == approx(0.5 * 0.2 / (0.21 * 0.11))
    assert analysis.sensitivity["mu"] == approx(-0.01 / 0.21 - 0.01 / 0.11)
    assert [e.stability for e in analysis.equilibria] == ["unstable", "stable"]
    assert not analysis.complete
    assert "budget of 0 s" in str(analysis)


def test_analyses_in_several_threads_leave_blas_as_it_was():
    before = threadpool_info()
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(
            lambda beta: analyze(models.SIRS, {"beta": beta}).r0_value, [0.2, 0.3, 0.4]
        )
    assert list(found) == approx([2, 3, 4], rel=1e-14)
    assert threadpool_info() == before


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import codegen\nprint(codegen.analyze('specs/smoking.py', budget=60).r0)")
    environment = os.environ | {"PYTHONPATH": os.getcwd(), "CC": "/nonexistent"}
    done = subprocess.run(
        [sys.executable, "-W", "error::ResourceWarning", script],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("beta1/mu\n", "")
