"""Events that change a parameter, against the rules of SBML played out step by step."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from codegen import from_sbml
from tests.sbml import files as f


def course_of_k(folder, events, times, **changed):
    values = [*f.variables(k=1), *f.constants(a=1, b=2, c=3)]
    model = from_sbml(f.saved(folder, f.with_rate("k", values, events=events)))
    model = f.through_a_spec(model, folder)
    k = model.dynamics[sp.Symbol("x")].subs(model.values(changed))
    return [float(k.subs(model.time, t)) for t in times]


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (f.event("e", "time >= 2", k="5"), [1, 1, 5, 5, 5]),
        (f.event("e", "time > 2", k="5"), [1, 1, 1, 5, 5]),
        (f.event("e", "2 * time - 1 >= c", k="time + k"), [1, 1, 3, 3, 3]),
        (f.event("e", "time >= 1 && time < 2", k="5"), [1, 5, 5, 5, 5]),
        (f.event("e", "time < 2", k="5"), [1, 1, 1, 1, 1]),
        (f.event("e", "time < 2", at_start=True, k="5"), [5, 5, 5, 5, 5]),
        (f.event("e", "time >= 1", "b", k="10 * time"), [1, 1, 1, 10, 10]),
        (f.event("e", "time >= 1", "b", early=False, k="10 * time"), [1, 1, 1, 30, 30]),
        (f.event("e", "time >= 1 && time < 2", "b", persistent=False, k="5"), [1, 1, 1, 1, 1]),
        (f.event("e", "(time >= 1 && time < 2) || time >= 3", k="2 * k"), [1, 2, 2, 4, 4]),
    ],
)
def test_an_event_fires_when_its_trigger_turns_true(tmp_path, event, expected):
    assert course_of_k(tmp_path, [event], range(5)) == expected


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.permutations(range(-2, 8)), st.lists(st.integers(2, 9), min_size=3, max_size=3))
def test_events_stay_right_when_their_times_are_changed(tmp_path_factory, order, numbers):
    moments = dict(zip("abc", order, strict=False))
    assume(0 not in moments.values())
    steps = dict(zip("abc", numbers, strict=True))
    events = [f.event(f"at_{p}", f"time >= {p}", k=f"10 * k + {steps[p]}") for p in "abc"]
    expected, k = [], 1
    for t in range(9):
        for name, moment in moments.items():
            k = 10 * k + steps[name] if moment == t else k
        expected.append(k)
    folder = tmp_path_factory.mktemp("events")
    assert course_of_k(folder, events, np.arange(9) + 0.5, **moments) == expected


def test_the_run_goes_on_past_the_last_event(tmp_path):
    text = f.with_rate("k", f.variables(k=1), events=[f.event("e", "time >= 400", k="2")])
    assert from_sbml(f.saved(tmp_path, text)).horizon == 800
