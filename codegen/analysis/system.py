"""A model as the analysis sees it: controls held, numbers exact, conserved totals found."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from codegen.analysis.evaluation import Array, Evaluator, evaluate
from codegen.analysis.terms import Term, depends, exact, expand, never_negative, with_exact_numbers
from codegen.spec.expressions import number
from codegen.spec.model import Model

SYMBOLIC_STATES = 24  # a larger model is analysed in numbers
_GENERIC = 1.0137  # moves a value that will vary off any coincidence with another


@dataclass(frozen=True)
class Total:
    """A weighted sum of states that keeps its ``level``. It fixes the state ``pivot``."""

    weights: Mapping[sp.Symbol, sp.Expr]
    level: sp.Expr
    pivot: sp.Symbol

    @property
    def sum(self) -> sp.Expr:
        return sp.Add(*(weight * state for state, weight in self.weights.items()))


@dataclass(frozen=True)
class System:
    """A point ``z`` is an array of the states, then of the parameters in ``values``."""

    rates: Mapping[sp.Symbol, sp.Expr]
    values: Mapping[sp.Symbol, float]
    start: Mapping[sp.Symbol, sp.Expr]
    time: sp.Symbol
    infected: tuple[sp.Symbol, ...]
    new_infections: Mapping[sp.Symbol, sp.Expr]
    held: Mapping[sp.Symbol, float]
    totals: tuple[Total, ...] = ()
    tallies: tuple[sp.Symbol, ...] = ()
    # Values that pick one point out of a family of equilibria.
    pins: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.rates)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return (*self.rates, *self.values)

    @cached_property
    def autonomous(self) -> bool:
        return not any(self.time in rate.free_symbols for rate in self.rates.values())

    @property
    def small(self) -> bool:
        return len(self.rates) <= SYMBOLIC_STATES

    @cached_property
    def equations(self) -> list[sp.Expr]:
        """What is zero at an equilibrium. A total stands in for the rate of its pivot."""
        fixed = {total.pivot: total.sum - total.level for total in self.totals}
        rates = [fixed.get(state, rate) for state, rate in self.rates.items()]
        return rates + [state - value for state, value in self.pins]

    @cached_property
    def flow(self) -> Evaluator:
        return Evaluator(list(self.rates.values()), self.symbols)

    @cached_property
    def balance(self) -> Evaluator:
        return Evaluator(self.equations, self.symbols) if self.totals or self.pins else self.flow

    @cached_property
    def origin(self) -> Array:
        """The point where the model starts."""
        return self.point(evaluate([self.start[state] for state in self.rates], self.values))

    @cached_property
    def size(self) -> float:
        """A typical size of a state."""
        return float(np.abs(self.origin[: len(self.rates)]).max()) or 1.0

    @cached_property
    def exact_values(self) -> dict[sp.Symbol, sp.Rational]:
        return {symbol: exact(value) for symbol, value in self.values.items()}

    @cached_property
    def negative(self) -> set[sp.Symbol]:
        return {symbol for symbol, value in self.values.items() if value < 0}

    @cached_property
    def terms(self) -> dict[sp.Symbol, list[tuple[Term, float]]]:
        """The terms of each rate, with the values of their coefficients."""
        variables = {*self.rates, self.time}
        terms = {state: expand(rate, variables) for state, rate in self.rates.items()}
        values = iter(evaluate([t.coefficient for ts in terms.values() for t in ts], self.values))
        return {state: [(term, next(values)) for term in ts] for state, ts in terms.items()}

    def point(self, states: Sequence[float] | Array) -> Array:
        return np.array([*states, *self.values.values()], float)

    def at(self, z: Array) -> dict[sp.Symbol, float]:
        return dict(zip(self.symbols, z.tolist(), strict=True))

    def places(self, symbols: Collection[sp.Symbol]) -> list[int]:
        return [self.symbols.index(symbol) for symbol in symbols]

    def mask(self, states: Collection[sp.Symbol]) -> Array:
        return np.array([state in states for state in self.rates])

    def chosen(self, mask: Array) -> tuple[sp.Symbol, ...]:
        return tuple(state for state, taken in zip(self.rates, mask, strict=True) if taken)


def make_system(
    model: Model,
    parameters: Mapping[Any, Any] | None = None,
    scenario: str | None = None,
    varied: Collection[sp.Symbol] = (),
) -> System:
    """``varied`` symbols will be given other values, so nothing is concluded from theirs.

    The initial value of a varied state becomes a parameter, named by ``initial_symbol``.
    """
    given = {model.symbol(key): value for key, value in (parameters or {}).items()}
    chosen = {u: number(given.pop(u), f"the value of {u}") for u in model.controls if u in given}
    values = model.values(given, scenario)
    held = model.off(values) | chosen
    values |= held
    changed = {*given, *(model.scenarios[scenario] if scenario is not None else ())}
    start = {s: exact(values[s]) if s in changed else x for s, x in model.initial.items()}
    for state in set(model.states).intersection(varied):
        start[state] = initial_symbol(state)
        values[start[state]] = values[state]

    zeros = {s: sp.S.Zero for s in (*held, *model.parameters) if not values[s] and s not in varied}
    dropped = {symbol: zero for symbol, zero in zeros.items() if symbol in held}
    for control, (low, high) in model.controls.items():
        bound = low if held[control] > 0 else high
        if held[control] and control not in (*chosen, *varied) and depends(bound, varied):
            dropped[control] = with_exact_numbers(bound)
    # A forcing whose amplitude is 0 leaves an autonomous model.
    forcings = {s for r in model.dynamics.values() for s in _forcing(r, model.time) if s in zeros}
    dropped |= dict.fromkeys(forcings, sp.S.Zero)

    def prepared(expressions: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        return {state: with_exact_numbers(e).xreplace(dropped) for state, e in expressions.items()}

    rates, start, new = prepared(model.dynamics), prepared(start), prepared(model.new_infections)
    used = sp.Tuple(*rates.values(), *start.values(), *new.values(), *varied).free_symbols
    values = {s: value for s, value in values.items() if s in used and s not in rates}
    system = System(rates, values, start, model.time, model.infected, new, held)
    for state, terms in system.terms.items():
        if bad := [term.coefficient for term, value in terms if not np.isfinite(value)]:
            raise ValueError(f"In the rate of {state}: {bad[0]} is undefined at these values.")
    return _with_totals(system, varied)


def initial_symbol(state: sp.Symbol) -> sp.Dummy:
    return sp.Dummy(f"{state.name}(0)", dummy_index=1)


def _forcing(rate: sp.Expr, time: sp.Symbol) -> set[sp.Symbol]:
    """The symbols that multiply something that depends on time, in the innermost product."""
    if time not in rate.free_symbols:
        return set()
    products = (product for product in rate.atoms(sp.Mul) if product.has(time))
    return {factor for product in products for factor in product.args if factor.is_Symbol}


def _with_totals(system: System, varied: Collection[sp.Symbol]) -> System:
    """Set aside the states that only count, and find the totals that the others conserve."""
    generic = {
        s: (system.values[s] or 0.1) * _GENERIC**k
        for k, s in enumerate(varied, 1)
        if s in system.values
    }
    probe = replace(system, values={**system.values, **generic}) if generic else system
    used = sp.Tuple(*system.rates.values()).free_symbols
    # Uninfected states come first, to be the pivots.
    states = sorted(system.rates, key=lambda state: state in system.infected)
    weights = _conserved(probe, states)
    tallies: list[sp.Symbol] = []
    for state in reversed(system.states):
        terms = probe.terms[state]
        if state in used or state in system.infected or len(states) == 1 or not terms:
            continue
        # The recovered of a closed population feed nothing back either, but complete its total.
        others = [other for other in states if other != state]
        without = _conserved(probe, others) if weights else []
        if {s for w in weights for s in w} & used <= {s for w in without for s in w} and any(
            value >= 0 and never_negative(term.carrier, system.negative) for term, value in terms
        ):
            states, weights, tallies = others, without, [state, *tallies]
    if any(weight != 1 for total in weights for weight in total.values()):
        weights = _in_symbols(system, states, weights)
    result = replace(
        system,
        rates={state: rate for state, rate in system.rates.items() if state not in tallies},
        totals=tuple(Total(w, _level(system, w, varied), next(iter(w))) for w in weights),
        tallies=tuple(tallies),
    )
    vars(result)["terms"] = {state: system.terms[state] for state in result.rates}
    return result


def _by_carrier(system: System, states: Sequence[sp.Symbol]) -> list[list[tuple[int, Term, float]]]:
    rows = defaultdict(list)
    for column, state in enumerate(states):
        for term, value in system.terms[state]:
            rows[term.carrier].append((column, term, value))
    return list(rows.values())


def _conserved(system: System, states: Sequence[sp.Symbol]) -> list[dict[sp.Symbol, sp.Expr]]:
    """The weights under which all terms cancel, to rounding, in reduced echelon form."""
    rows = _by_carrier(system, states)
    matrix = np.zeros((max(len(rows), len(states)), len(states)))
    for index, row in enumerate(rows):
        gross = sum(abs(value) for _, _, value in row) or 1
        for column, _, value in row:
            matrix[index, column] += value / gross
    _, singular, vectors = np.linalg.svd(matrix, full_matrices=False)
    basis = vectors[singular < 1e-13]
    pivots = independent(basis.T, range(len(states)))
    return [
        {state: exact(w, 1e-9) for state, w in zip(states, row, strict=True) if abs(w) > 1e-9}
        for row in (np.linalg.solve(basis[:, pivots], basis) if pivots else ())
    ]


def independent(rows: Array, order: Sequence[int]) -> list[int]:
    """The first rows, in this order, that span the rows of an orthonormal basis."""
    chosen: list[int] = []
    for row in order:
        if len(chosen) < rows.shape[1] and np.linalg.matrix_rank(
            rows[[*chosen, row]], tol=1e-8
        ) > len(chosen):
            chosen.append(row)
    return chosen


def _in_symbols(
    system: System, states: Sequence[sp.Symbol], weights: list[dict[sp.Symbol, sp.Expr]]
) -> list[dict[sp.Symbol, sp.Expr]]:
    """Weights such as a yield or a volume, as the parameters that they are."""
    if len(states) > 8:
        return weights
    rows = _by_carrier(system, states)
    matrix = sp.zeros(len(rows), len(states))
    for index, row in enumerate(rows):
        for column, term, _ in row:
            matrix[index, column] += term.coefficient
    basis = matrix.to_DM().to_field().nullspace().rref()[0].to_Matrix().tolist()
    found = [{s: w for s, w in zip(states, row, strict=True) if w != 0} for row in basis]
    return found if list(map(list, found)) == list(map(list, weights)) else weights


def _level(
    system: System, weights: Mapping[sp.Symbol, sp.Expr], varied: Collection[sp.Symbol]
) -> sp.Expr:
    """The total at the start; or the divisor that the model itself calls it, such as N."""
    level = sp.Add(*(weight * system.start[state] for state, weight in weights.items()))
    if level.is_number:
        divisors = sp.Tuple(*(system.rates[state] for state in weights)).atoms(sp.Pow)
        names = {
            power.base
            for power in divisors
            if power.exp == -1
            and power.base in system.values
            and abs(system.values[power.base] - level) <= 1e-12 * abs(level)
        }
        if len(names) == 1 and names.isdisjoint(varied):
            return names.pop()
    return level
