"""The course of each optimal control, in a sentence."""

import numpy as np
import sympy as sp

from codegen.document.blocks import Document, Inline, Items, listed
from codegen.document.wording import rounded
from codegen.runtime.results import Solution
from codegen.runtime.results.digits import above_noise
from codegen.spec.model import Model

_MOST_TIMES = 12
_MOST_DESCRIBED = 8  # controls
_FLAT = 1e-5  # of a control's size; a smaller change is the solver's noise
_NOTABLE = 0.02  # of the run, or of a control's range; a lesser stay or turn goes unmentioned


def shown(value: float, course: np.ndarray, digits: int = 5) -> Inline:
    return rounded(above_noise(value, np.abs(course).max(), digits), digits)


def course_sentences(model: Model, best: Solution) -> Document:
    controls = list(model.controls)[:_MOST_DESCRIBED] if best.costates is not None else []
    labels = {u: f" ({label})" for u, label in model.labels.items()}
    items = [
        ("The control ", u, labels.get(u, ""), *_course(model, best, u), ".") for u in controls
    ]
    return [Items(items)] if items else []


def _course(model: Model, best: Solution, u: sp.Symbol) -> tuple[Inline, ...]:
    detail = best._in_detail()
    t, course = detail.t, detail[u]
    if np.ptp(course) <= _FLAT * np.abs(course).max():
        return (" stays at ", shown(course[0], course, 4), " throughout")
    if u.name in best.switching_times and u not in model.hold:
        switches = best.switching_times[u.name]
        more = (f"{len(switches) - _MOST_TIMES} more",) if len(switches) > _MOST_TIMES else ()
        times = listed([*map(rounded, switches[:_MOST_TIMES]), *more])
        words: tuple[Inline, ...] = (" starts at ", shown(course[0], course, 4))
        words += (" and switches at time ", *times) if switches else ()
        for start, end in best.singular_intervals[u.name][:_MOST_TIMES]:
            words += ("; it is singular from ", rounded(start), " to ", rounded(end))
        return words
    points = best._quadrature()
    mean = np.average(best.control(u)(points.t), weights=points.weights)
    return (*in_words(t, course), ". Its mean is ", shown(mean, course, 3))


def in_words(t: np.ndarray, course: np.ndarray) -> tuple[Inline, ...]:
    """A curve that is not flat: where it starts, its greatest turns, and where it ends."""
    digits = 3 + int(np.log10(np.abs(t).max() / np.ptp(t)) + 0.5)  # more, for a year such as 2021
    leaves = t[np.argmax(np.abs(course - course[0]) > _FLAT * np.ptp(course)) - 1]
    words: tuple[Inline, ...] = (" starts at ", shown(course[0], course, 3))
    if leaves - t[0] > _NOTABLE * np.ptp(t):
        until: tuple[Inline, ...] = ("about time ", rounded(leaves, digits))
        if until[1] == rounded(t[-1], digits):
            until = ("just before the end",)
        words = (" stays at ", words[1], " until ", *until)
    turns = []
    for verb, signed in (("rises", course), ("falls", -course)):
        k = int(np.argmax(signed >= signed.max() - _FLAT * np.ptp(course)))
        if signed[k] - signed[[0, -1]].max() > _NOTABLE * np.ptp(course):
            turns.append((k, verb))
    for k, verb in sorted(turns):
        words += (f", {verb} to ", shown(course[k], course, 3), " at time ", rounded(t[k], digits))
    before = course[max(turns)[0] if turns else 0]
    verb = "falls" if course[-1] < before else "rises"
    return (*words, f", and then {verb}, ending at ", shown(course[-1], course, 3))
