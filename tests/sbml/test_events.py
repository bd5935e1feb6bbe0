"""Events that change a parameter, against the rules of SBML played out step by step."""

import operator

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


RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
VALUES = {
    "7": lambda k, t: 7,
    "2 * k + 1": lambda k, t: 2 * k + 1,
    "time + k": lambda k, t: t + k,
}
EVENTS = st.fixed_dictionaries(
    {
        "relations": st.lists(st.sampled_from(list(RELATIONS)), min_size=1, max_size=2),
        "join": st.sampled_from(["&&", "||"]),
        "delay": st.integers(0, 3),
        "value": st.sampled_from(list(VALUES)),
        **{flag: st.booleans() for flag in ("at_start", "persistent", "early")},
    }
)


def played_out(events, ticks):
    """k after each of these times, among which is every time at which something happens."""
    k, pending, course = 1, [], {}
    was_true = [not event["at_start"] for event in events]
    for t in ticks:
        for i, event in enumerate(events):
            truths = [RELATIONS[op](t + 1e-6, root) for op, root in event["parts"]]
            is_true = (all if event["join"] == "&&" else any)(truths)
            if is_true and not was_true[i]:
                pending.append((t + event["delay"], event, VALUES[event["value"]](k, t)))
            elif not is_true and not event["persistent"]:
                pending = [entry for entry in pending if entry[1] is not event]
            was_true[i] = is_true
        for due, event, early_value in pending:
            if due == t:
                k = early_value if event["early"] else VALUES[event["value"]](k, t)
        course[t] = k
    return course


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(EVENTS, min_size=1, max_size=3), st.permutations([-2, -1, *range(1, 9)]))
def test_any_events_do_what_the_rules_say(tmp_path_factory, drawn, roots):
    events, texts, roots = [], [], iter(roots)
    for i, event in enumerate(drawn):
        parts = [(op, next(roots)) for op in event["relations"]]
        delay = event["delay"] and event["delay"] + (i + 1) / 8  # so that no two fall together
        events.append({**event, "parts": parts, "delay": delay})
        trigger = event["join"].join(f"(time {op} {root})" for op, root in parts)
        flags = {flag: event[flag] for flag in ("at_start", "persistent", "early")}
        texts.append(f.event(f"e{i}", trigger, delay and str(delay), k=event["value"], **flags))
    assume(sum(event["at_start"] for event in events) <= 1)
    expected = played_out(events, np.arange(0, 13, 1 / 8))
    times = np.arange(0.5, 13)
    found = course_of_k(tmp_path_factory.mktemp("events"), texts, times + 0.01)
    assert found == pytest.approx([expected[t] for t in times])
