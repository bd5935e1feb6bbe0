"""``bifurcation``: the feasible equilibria along one parameter."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from codegen.analysis.algebra.blas import one_blas_thread
from codegen.analysis.algebra.evaluation import Array
from codegen.analysis.algebra.time_budget import SECONDS, Budget
from codegen.analysis.bifurcation.continuation import Curve, Lost
from codegen.analysis.bifurcation.transitions import Crossing, crossings, with_turns
from codegen.analysis.classification import in_order, name_of_face
from codegen.analysis.driver import DEPENDS_ON_TIME, Source, Values, system_notes
from codegen.analysis.equilibria.numerical_search import find_points
from codegen.analysis.results import Bifurcation, Branch, Named, Transition
from codegen.analysis.stability.local import verdict
from codegen.analysis.system.choices import with_choices_made
from codegen.analysis.system.preparation import initial_symbol, make_system
from codegen.analysis.system.rates import System
from codegen.analysis.system.spectrum import growth_signs
from codegen.analysis.thresholds.disease_free import resting_point
from codegen.analysis.thresholds.r0 import r0_along
from codegen.runtime.names import name_of
from codegen.spec.expressions import number
from codegen.spec.files import as_model

# Where along the range to look for every equilibrium; not at round values, which are often special.
_STATIONS = (0.503, 0.0013, 0.9987, 0.127, 0.251, 0.377, 0.629, 0.751, 0.877)


@one_blas_thread()
def bifurcation(
    model: Source,
    parameter: Any,
    low: float,
    high: float,
    parameters: Values = None,
    scenario: str | None = None,
    *,
    budget: float = SECONDS,
) -> Bifurcation:
    """Branches of feasible equilibria, their stability, and the values where that changes.

    ``parameter`` may also be a control, held constant, or a state whose initial value sets a total.
    """
    model = with_choices_made(as_model(model), parameters or {}, scenario, [name_of(parameter)])
    symbol, clock = model.symbol(parameter), Budget(budget)
    low, high = number(low, "the low end of the range"), number(high, "the high end of the range")
    if low >= high:
        raise ValueError(
            f"The range of {symbol} must run from low to high, not {low:g} to {high:g}."
        )
    given = {model.symbol(key): value for key, value in (parameters or {}).items()}
    system = make_system(
        model, given | {symbol: low + _STATIONS[0] * (high - low)}, scenario, [symbol]
    )
    varied = initial_symbol(symbol) if symbol in model.initial else symbol
    if not system.autonomous:
        raise ValueError(DEPENDS_ON_TIME)
    if not sp.Tuple(*system.equations).has(varied):
        raise ValueError(
            f"The equilibria do not depend on {symbol}. Vary a parameter of the rates."
        )

    notes = system_notes(system)
    seeds = _seeds(system, varied, low, high, clock, notes)
    count = len(system.rates)
    sizes = np.array(
        [
            np.median(x[x > 0]) if x.any() else system.size
            for x in np.array([z[:count] for _, z in seeds]).reshape(-1, count).T
        ]
    )
    (place,) = system.places([varied])
    r0 = r0_along(system, varied, clock)
    traced: list[tuple[Curve, Array]] = []
    branches, at_r0 = [], None
    found: dict[str, list[Transition]] = defaultdict(list)
    for owner, z in seeds:  # which grows, by a seed for each branch that a threshold starts
        curve = Curve(owner, z[:count] != 0, place, low, high, sizes)
        seed = curve.coordinates(z)
        if any((c.present == curve.present).all() and c.passes(path, seed) for c, path in traced):
            continue
        try:
            path, finished = curve.trace(seed)
        except Lost:
            continue
        traced.append((curve, path))
        branch, met = _branch(curve, with_turns(curve, path))
        branches.append(replace(branch, r0=r0(branch.parameter)) if r0 else branch)
        if not finished:
            notes.append(f"The branch {branch.name} could not be followed to its end.")
        for crossing in met:
            transition = _transition(curve, crossing, branch.name)
            if r0 and np.isfinite(there := r0(np.array([transition.value]))[0]):
                transition = replace(transition, r0=float(there))
            if crossing.leading or crossing.kind != "other":
                found[crossing.kind].append(transition)
            if crossing.way is not None and not owner.pins:
                seeds += _offshoot(curve, crossing)
            infects = system.mask(system.infected)[list(crossing.invaders)].any()
            at_one = transition.r0 is None or abs(transition.r0 - 1) < 1e-4
            if infects and at_one and crossing.leading and branch.name.startswith("disease-free"):
                at_r0 = at_r0 or transition
    notes += [
        f"At {symbol} = {t.value:.7g}, stability changes at a branch point or a kink of {t.branch}."
        for t in found["other"]
    ]
    if not branches:
        notes.append("No isolated feasible equilibrium was found in this range.")
    thresholds, folds, hopf = (
        tuple(sorted(found[kind], key=lambda t: t.value)) for kind in ("threshold", "fold", "hopf")
    )
    return Bifurcation(
        parameter=symbol.name,
        branches=tuple(sorted(branches, key=lambda b: sum(x.any() for x in b.values.values()))),
        thresholds=thresholds,
        folds=folds,
        hopf=hopf,
        direction=at_r0.direction if at_r0 else None,
        notes=tuple(dict.fromkeys(notes + clock.notes)),
        _model=model,
        _range=(low, high),
        _at_r0=at_r0,
    )


def _seeds(
    system: System, varied: sp.Symbol, low: float, high: float, clock: Budget, notes: list[str]
) -> list[tuple[System, Array]]:
    """Feasible equilibria at several values, each with the system in which it is isolated."""
    seeds = []
    for share in _STATIONS if system.small else _STATIONS[:1]:
        local = replace(system, values={**system.values, varied: low + share * (high - low)})
        points, complete = find_points(local, clock)
        if not complete:
            notes.append("Branches start from a numerical search, so some may be missing.")
        for point in in_order(local, points):
            if point.feasible and not point.dimension:
                seeds.append((system, point.z))
            elif point.feasible and system.infected and (free := resting_point(local, [point])):
                seeds.append((free.system, free.z))
                notes.append("Of the disease-free family, only the point used for R0 is followed.")
            elif point.feasible:
                notes.append("A family of equilibria is left out.")
    return seeds


def _branch(curve: Curve, path: Array) -> tuple[Branch, list[Crossing]]:
    system = curve.system
    points = [curve.point(y) for y in path]
    signs = np.array([growth_signs(system, z)[1] for z in points])
    rows = [(float(i), z, verdict(system, z, signs[i])) for i, z in enumerate(points)]
    met = list(crossings(curve, path, signs))
    rows += [(at, curve.point(c.y), "undecided" if c.leading else "unstable") for at, c in met]
    _, table, verdicts = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    columns = np.array(table).T
    branch = Branch(
        name_of_face(system, curve.present),
        np.clip(columns[curve.place], curve.low, curve.high),
        Named(zip(system.states, columns, strict=False)),
        verdicts,
    )
    return branch, [crossing for _, crossing in met]


def _transition(curve: Curve, crossing: Crossing, branch: str) -> Transition:
    z, states = curve.point(crossing.y).tolist(), curve.system.states
    classes = tuple(states[index].name for index in crossing.invaders)
    values = Named(zip(states, z, strict=False))
    return Transition(
        z[curve.place], values, branch, classes, crossing.direction, a=crossing.a, b=crossing.b
    )


def _offshoot(curve: Curve, crossing: Crossing) -> list[tuple[System, Array]]:
    """A point on the branch that leaves a threshold, if that branch is feasible."""
    z = curve.point(crossing.y) + 1e-4 * np.asarray(crossing.way)
    x = z[: len(curve.present)]
    new = replace(curve, present=x != 0)
    if (x >= 0).all():
        with suppress(Lost):
            normal = np.append(~curve.present[new.present], 0.0)
            z = new.point(new.corrected(new.coordinates(z), normal))
            return [(curve.system, z)] if curve.low <= z[curve.place] <= curve.high else []
    return []
