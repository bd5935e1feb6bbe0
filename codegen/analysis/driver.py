"""The calls that users make: ``analyze`` and ``check_lyapunov``."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp

from codegen.analysis.algebra.blas import one_blas_thread
from codegen.analysis.algebra.expansion import depends, exact
from codegen.analysis.algebra.time_budget import SECONDS, Budget
from codegen.analysis.classification import describe, form_of, in_order, name_of_face, nearest
from codegen.analysis.equilibria.exact_roots import Point
from codegen.analysis.equilibria.numerical_search import find_points, settled
from codegen.analysis.results import Analysis, Equilibrium, Lyapunov, Named
from codegen.analysis.stability.extinction import examine_within_caps
from codegen.analysis.stability.global_stability import with_global_stability
from codegen.analysis.stability.lyapunov import Target
from codegen.analysis.system.choices import with_choices_made
from codegen.analysis.system.preparation import make_system
from codegen.analysis.system.rates import System
from codegen.analysis.system.well_posedness import invariant_region, well_posedness
from codegen.analysis.text.headline import caveats
from codegen.analysis.thresholds.disease_free import NoThreshold
from codegen.analysis.thresholds.findings import with_forcing, with_r0
from codegen.analysis.thresholds.r0 import reproduction
from codegen.analysis.thresholds.r0_formula import as_thresholds
from codegen.spec.expressions import Scope, number
from codegen.spec.files import as_model
from codegen.spec.functions import JUMPING
from codegen.spec.model import Model

Source: TypeAlias = Model | str | os.PathLike[str]
Values: TypeAlias = Mapping[Any, Any] | None

DEPENDS_ON_TIME = "The rates depend on time, so the model has no equilibria to analyse."
INCOMPLETE = "The equilibria come from a numerical search, so the list may be incomplete."


@one_blas_thread()
def analyze(
    model: Source,
    parameters: Values = None,
    scenario: str | None = None,
    *,
    budget: float = SECONDS,
) -> Analysis:
    """Equilibria, R0, stability and well-posedness, in formulas and in numbers.

    ``parameters`` may also give initial values, and constants to hold controls at; other controls
    are off. ``budget`` is the most CPU seconds to spend on symbolic work.
    """
    model, clock = with_choices_made(as_model(model), parameters or {}, scenario), Budget(budget)
    given = {model.symbol(key): value for key, value in (parameters or {}).items()}
    system = make_system(model, given, scenario)
    analysis = Analysis(
        r0=None,
        r0_value=None,
        sensitivity=Named(),
        next_generation=None,
        equilibria=(),
        complete=False,
        well_posedness=well_posedness(system, _span(model), clock),
        lyapunov=None,
        notes=tuple(system_notes(system)),
        _model=model,
        _values=Named(system.values.items()),
        _held=Named(system.held.items()),
        _indices=Named(),
        sizes=Named((size, system.values[size]) for size in system.sizes),
        _scenario=scenario,
        _given=Named(given.items()),
    )
    if system.autonomous:
        analysis = _with_equilibria(analysis, system, given, clock)
    else:
        analysis = replace(analysis, notes=(*analysis.notes, DEPENDS_ON_TIME))
        analysis = with_forcing(analysis, system, clock)
    return replace(analysis, notes=(*analysis.notes, *caveats(analysis), *clock.notes))


def _with_equilibria(
    analysis: Analysis, system: System, given: dict[sp.Symbol, Any], clock: Budget
) -> Analysis:
    points, complete = find_points(system, clock)
    notes = [] if complete else [INCOMPLETE]
    found, place = None, None
    try:
        found = reproduction(system, points, clock)
    except NoThreshold as reason:
        notes.append(str(reason))
        analysis = replace(analysis, r_start=reason.at_start)
    if found and (source := found.free.source):
        home = replace(source, z=found.free.z)
        points = in_order(system, [home if point is source else point for point in points])
        place = [point is home for point in points].index(True)
    else:
        points = in_order(system, points)
    analysis = replace(analysis, complete=complete, notes=(*analysis.notes, *notes))
    if found:  # before the equilibria, whose formulas matter less and can use up the budget
        analysis = with_r0(analysis, found, place, given, analysis._scenario, clock)
    splits = {place: found.split} if found else {}
    equilibria = tuple(
        describe(system, point, form_of(system, point, clock), splits.get(index), clock)
        for index, point in enumerate(points)
    )
    analysis = replace(analysis, equilibria=equilibria)
    analysis = replace(analysis, _as_thresholds=_as_thresholds(analysis, system, clock))
    return with_global_stability(analysis, system, points, found, clock)


def _as_thresholds(
    analysis: Analysis, system: System, clock: Budget
) -> dict[sp.Basic, tuple[sp.Expr, bool]] | None:
    equilibria = analysis.equilibria
    conditions = [c for e in equilibria for c in e.conditions or ()]
    conditions += [c for e in equilibria for test in e.hurwitz for c in test.conditions or ()]
    numbers = [analysis.r0, *(strain.r0 for strain in analysis.strains)]
    numbers += [invasion.formula for e in equilibria for invasion in e.invasion.values()]
    conditions = [c for c in dict.fromkeys(conditions) if c.free_symbols]
    numbers = [n for n in dict.fromkeys(numbers) if n is not None and not n.has(*system.states)]
    if not conditions or not numbers or system.negative:
        return None
    return clock.run("short formulas", as_thresholds, conditions, numbers, dict(system.values))


@one_blas_thread()
def check_lyapunov(
    model: Source,
    function: sp.Expr,
    equilibrium: Equilibrium | Mapping[Any, float] | str,
    parameters: Values = None,
    scenario: str | None = None,
    *,
    budget: float = SECONDS,
) -> Lyapunov:
    """Test that a function is least at an equilibrium and never rises along the flow.

    ``equilibrium`` is one of ``analyze(...).equilibria``, its values by name, or the start of its
    name, such as "disease-free". A proof holds at the given parameter values.
    """
    model, clock = with_choices_made(as_model(model), parameters or {}, scenario), Budget(budget)
    system = make_system(model, parameters, scenario)
    if not system.autonomous:
        raise ValueError(DEPENDS_ON_TIME)
    values = model.values(
        {k: v for k, v in (parameters or {}).items() if model.symbol(k) not in model.controls},
        scenario,
    )
    scope = Scope({symbol.name: symbol for symbol in (*values, *model.controls)})
    function = scope.expression(function, "the Lyapunov function")
    unused = {**values, **system.held}.items()
    function = function.xreplace(
        {s: exact(x) for s, x in unused if s not in (*system.symbols, *system.tallies)}
    )
    if not depends(function, system.rates) or not function.free_symbols <= set(system.symbols):
        states = ", ".join(map(str, system.states))
        raise ValueError(
            f"The function must depend on some of {states}, and else only on parameters."
        )
    point = _chosen(model, system, equilibrium, clock)
    region = invariant_region(system, well_posedness(system, _span(model), clock))
    target = Target.at(system, point, form_of(system, point, clock), region, clock)
    return examine_within_caps(function, target, clock)


def _chosen(model: Model, system: System, equilibrium: Any, clock: Budget) -> Point:
    if isinstance(equilibrium, str):
        named = [
            (name_of_face(system, p.present), p)
            for p in find_points(system, clock)[0]
            if p.feasible
        ]
        matches = [p for name, p in named if name.startswith(equilibrium) and not p.dimension]
        if len(matches) != 1:
            raise ValueError(
                f"{equilibrium!r} does not name exactly one isolated equilibrium among: "
                f"{'; '.join(name for name, _ in named) or 'none'}. "
                "Pass one of analyze(model).equilibria."
            )
        return matches[0]
    given = equilibrium.values if isinstance(equilibrium, Equilibrium) else equilibrium
    if not isinstance(given, Mapping):
        raise ValueError("Give the equilibrium as one of analyze(model).equilibria, or as a dict.")
    values = {model.symbol(key): number(x, f"the value of {key}") for key, x in given.items()}
    values = {state: values[state] for state in system.states if state in values}
    if len(values) == len(system.states):
        z = system.point(list(values.values()))
        if (point := Point(z, z[: len(values)] != 0)).feasible and settled(system, z):
            return point
    return nearest(system, find_points(system, clock)[0], values)


def _span(model: Model) -> tuple[float, float]:
    return model.start, model.horizon[1] if isinstance(model.horizon, tuple) else model.horizon


def system_notes(system: System) -> list[str]:
    notes = []
    if system.tallies:
        names = ", ".join(map(str, system.tallies))
        notes.append(
            f"The analysis leaves out the running totals that no rate depends on ({names})."
        )
    if system.dead_ends:
        names = ", ".join(map(str, system.dead_ends))
        notes.append(
            f"Classes that are never left and infect nobody ({names}) do not count as infected."
        )
    jumps = sp.Tuple(*system.rates.values()).atoms(*JUMPING)
    if system.autonomous and any(depends(jump, system.rates) for jump in jumps):
        notes.append("A solution can also come to rest where a rate jumps. That is not listed.")
    if system.totals and system.autonomous:
        notes.append(
            "Equilibria and their stability are for the conserved totals at their initial values. "
            "The zero eigenvalue that each total gives is left out."
        )
    return notes
