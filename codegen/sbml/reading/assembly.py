"""A Network as a Model: which symbols are states, parameters and definitions."""

from dataclasses import replace
from functools import cache
from typing import Any

import sympy as sp

from codegen.errors import SpecError
from codegen.sbml.reading.description import describe
from codegen.sbml.reading.events import Schedule
from codegen.sbml.reading.network import Network, read_network
from codegen.spec.definitions import in_order_of_use, resolved
from codegen.spec.expressions import Scope
from codegen.spec.model import Model

_HORIZON = 100.0  # SBML does not say how long to run


def assemble(document: Any, name: str) -> Model:
    description = describe(document.getModel())
    network = read_network(document.getModel())
    if not network.rates:
        raise SpecError(
            "it has no differential equation: no reaction or rate rule changes anything."
        )
    _leave_out_idle_compartments(network)
    parts = _Parts(network)
    last_event = parts.follow_events()
    parts.constants.pop(network.symbols.get(description.stand_in), None)

    t, start = sp.Symbol("t"), description.start
    formulas = {**parts.constants, **network.rules}
    renamed = {network.time: t - start if start else t}
    if "t" in network.symbols and sp.Tuple(*formulas.values(), *network.rates.values()).has(
        network.time
    ):
        renamed[t] = network.declare("t_", network.label(t))  # in a Model, t is the time
    if "E" in network.symbols:  # a Model then takes sympy's E for a slip
        renamed[sp.E] = sp.exp(1.0)

    def in_order(values: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        symbols = filter(values.__contains__, network.symbols.values())
        return {renamed.get(s, s): values[s].xreplace(renamed) for s in symbols}

    parameters = in_order({s: v for s, v in formulas.items() if not v.free_symbols})
    definitions = {s: v for s, v in in_order(formulas).items() if s not in parameters}
    dynamics = in_order(network.rates)
    # A definition with a label gets a panel in every figure. A respelt id is no reason for one.
    named = [s for s in definitions if _letters(network.label(s)) != _letters(s.name)]
    declared = (*dynamics, *parameters, *named)
    return Model(
        dynamics=dynamics,
        initial=in_order(parts.initial),
        parameters=parameters,
        definitions=definitions,
        start=start,
        horizon=description.horizon
        if description.horizon is not None
        else max(_HORIZON, 2 * last_event),
        infected=tuple(x for name in description.infected for x in dynamics if x.name == name),
        labels={symbol: network.labels[symbol] for symbol in declared if symbol in network.labels},
        time_unit=description.time_unit,
        name=name,
        title=description.title,
        notes=description.credit,
    )


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name))


def _leave_out_idle_compartments(network: Network) -> None:
    """Tools multiply each rate law by a size of 1, only for each equation to divide it out."""
    laws = {reaction: network.rules[reaction] for reaction in network.reactions}
    terms = [sp.expand_mul(rate, deep=False).xreplace(laws) for rate in network.rates.values()]
    terms += [formula for symbol, formula in network.rules.items() if symbol not in laws]
    terms += network.first.values()
    for event in network.events:
        terms += [event.trigger, event.delay, *event.assignments.values()]
    needed = sp.Tuple(*terms).free_symbols
    if needed & laws.keys():
        return
    needed |= {*network.rules, *network.rates}
    idle = {
        c: sp.S.One
        for c in network.compartments
        if c not in needed and network.first.get(c, 1) == 1
    }
    for formulas in (network.rules, network.rates):
        formulas.update({symbol: formula.xreplace(idle) for symbol, formula in formulas.items()})


class _Parts:
    """Sorts out what is constant, and writes first values in terms of that alone.

    Where one first value reads another, that other gets a name: S_0 for S.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.switched = list(dict.fromkeys(s for e in network.events for s in e.assignments))
        self.changing = {network.time, *network.rates, *self.switched}
        for symbol in in_order_of_use(network.rules):
            if network.rules[symbol].free_symbols & self.changing:
                self.changing.add(symbol)
        self._refuse_missing_values()
        self.constants: dict[sp.Symbol, sp.Expr] = {}
        self._starts = {network.time: sp.S.Zero}
        for symbol, formula in list(network.first.items()):
            if symbol not in self.changing and symbol not in network.rules:
                self.constants[symbol] = self._at_start(formula)
        for symbol in self.switched:
            self._start_of(symbol)
        own = {state: self._at_start(network.first[state]) for state in network.rates}
        self.initial = {state: self._starts.get(state, own[state]) for state in own}

    def _refuse_missing_values(self) -> None:
        network = self.network
        formulas = [*network.first.values(), *network.rules.values(), *network.rates.values()]
        for event in network.events:
            formulas += [event.trigger, event.delay, *event.assignments.values()]
        needed = sp.Tuple(*formulas).free_symbols | self.changing
        for symbol in network.symbols.values():
            if symbol in needed and symbol not in network.first and symbol not in network.rules:
                what = "size" if symbol in network.compartments else "value"
                raise SpecError(f"the file gives no {what} for {symbol}. Add one.")
        in_order_of_use(network.rules | network.first)  # refuses a circle

    def _at_start(self, formula: sp.Expr) -> sp.Expr:
        changing = sorted(formula.free_symbols & self.changing, key=str)
        return formula.xreplace({symbol: self._start_of(symbol) for symbol in changing})

    def _start_of(self, symbol: sp.Symbol) -> sp.Expr:
        network = self.network
        if symbol not in self._starts:
            if symbol in network.first:
                label = f"{network.labels[symbol]} at the start" if symbol in network.labels else ""
                name = self._starts[symbol] = network.declare(f"{symbol}_0", label)
                self.constants[name] = self._at_start(network.first[symbol])
            else:
                self._starts[symbol] = self._at_start(network.rules[symbol])
        return self._starts[symbol]

    def follow_events(self) -> float:
        """Give each parameter that an event changes its rule. Returns the time of the last."""
        network = self.network
        if not network.events:
            return 0.0
        scope = Scope({**network.symbols, network.time.name: network.time})
        changing = resolved({s: f for s, f in network.rules.items() if s in self.changing}, scope)
        steady = {s: f for s, f in network.rules.items() if s not in self.changing}
        values = resolved(self.constants | steady, scope)
        events = [
            replace(
                event,
                trigger=event.trigger.xreplace(changing),
                delay=event.delay.xreplace(changing),
                assignments={s: f.xreplace(changing) for s, f in event.assignments.items()},
            )
            for event in network.events
            if event.assignments
        ]
        first = {symbol: self._starts[symbol] for symbol in self.switched}
        at_file = cache(lambda constant: constant.xreplace(values))
        schedule = Schedule(events, network.time, network.rates, first, at_file)
        network.rules.update({symbol: schedule.course(symbol) for symbol in self.switched})
        return schedule.last_time
