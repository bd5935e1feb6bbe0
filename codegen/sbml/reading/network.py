"""What an SBML model says, in sympy: first values, rules, rates and events.

A species stands for its concentration, unless it is declared to be an amount.
"""

import math
from collections import ChainMap, Counter
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from codegen.errors import SpecError
from codegen.sbml.reading.events import Event
from codegen.sbml.reading.mathml import Mathematics, literal
from codegen.sbml.reading.refusal import unsupported
from codegen.sbml.vocabulary import unused


@dataclass
class Network:
    symbols: dict[str, sp.Symbol] = field(default_factory=dict)  # in the order of the file
    time: sp.Symbol = field(default_factory=sp.Dummy)
    first: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # reads others at the start
    rules: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # hold at every time
    rates: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    reactions: list[sp.Symbol] = field(default_factory=list)
    compartments: list[sp.Symbol] = field(default_factory=list)
    labels: dict[sp.Symbol, str] = field(default_factory=dict)

    def declare(self, stem: str, label: str = "") -> sp.Symbol:
        """A new symbol, with this name if it is free."""
        name = unused(stem, self.symbols)
        symbol = self.symbols[name] = sp.Symbol(name)
        if label and label != name:
            self.labels[symbol] = label
        return symbol

    def label(self, symbol: sp.Symbol) -> str:
        return self.labels.get(symbol, symbol.name)


def read_network(model: Any) -> Network:
    return _Reader(model).network


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model, self.network = model, Network()
        self.mathematics = Mathematics(model, self.network.time, self._rate_symbol)
        self.rates_read: dict[sp.Symbol, sp.Symbol] = {}
        self.amounts: dict[sp.Symbol, tuple[sp.Symbol, sp.Symbol]] = {}  # with its compartment
        self._declare()
        self.ids = dict(self.network.symbols)
        self._read_values()
        self._read_rules()
        changes = self._read_reactions()
        self.network.events = [
            self._event(event) for event in model.getListOfEvents() if _math(event.getTrigger())
        ]
        for species in model.getListOfSpecies():
            self._read_species(species, changes.get(species.getId()))
        for symbol, name in self.rates_read.items():
            self.network.rules[name] = self._rate(symbol)

    def _declare(self) -> None:
        model = self.model
        self.references = [
            reference
            for reaction in model.getListOfReactions()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId() and model.getLevel() > 2
        ]
        for element in (
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *model.getListOfCompartments(),
            *self.references,
            *model.getListOfReactions(),
        ):
            self.network.declare(element.getId(), _name(element))

    def _number(self, element: Any, where: str) -> sp.Expr:
        return self.mathematics.number(element.getMath(), self.ids, where)

    def _give(self, symbol: sp.Symbol, value: float, unit: sp.Expr = sp.S.One) -> None:
        """libSBML gives NaN for a value that is left out."""
        if symbol in self.network.first or symbol in self.network.rules or math.isnan(value):
            return
        if math.isinf(value):
            raise unsupported(f"the value of {symbol}", "infinity", "Give it a large number.")
        self.network.first[symbol] = literal(value) * unit

    def _read_values(self) -> None:
        model, network, ids = self.model, self.network, self.ids
        for assignment in filter(_math, model.getListOfInitialAssignments()):
            name = assignment.getSymbol()
            network.first[ids[name]] = self._number(assignment, f"the initial value of {name}")
        for parameter in model.getListOfParameters():
            self._give(
                ids[parameter.getId()], parameter.getValue() if parameter.isSetValue() else math.nan
            )
        for compartment in model.getListOfCompartments():
            network.compartments.append(symbol := ids[compartment.getId()])
            self._give(symbol, compartment.getSize() if compartment.isSetSize() else math.nan)
        for reference in self.references:
            self._give(ids[reference.getId()], reference.getStoichiometry())

    def _read_rules(self) -> None:
        network = self.network
        for constraint in filter(_math, self.model.getListOfConstraints()):
            raise unsupported(f"line {constraint.getLine()}", "a constraint")
        for rule in filter(_math, self.model.getListOfRules()):
            if rule.isAlgebraic():
                remedy = "Solve it for its unknown, and make it an assignment rule."
                raise unsupported(f"line {rule.getLine()}", "an algebraic rule", remedy)
            symbol = self.ids[rule.getVariable()]
            formula = self._number(rule, f"the rule for {symbol}")
            if rule.isRate():
                network.rates[symbol] = formula
            else:
                network.rules[symbol] = formula
                network.first.pop(symbol, None)

    def _read_reactions(self) -> dict[str, sp.Expr]:
        """Each rate law becomes a rule. Returns the change in the amount of each species."""
        reactions = list(self.model.getListOfReactions())
        shared = Counter(p.getId() for reaction in reactions for p in _local_parameters(reaction))
        terms: dict[str, list[sp.Expr]] = {}
        for reaction in reactions:
            rate, law = self.ids[reaction.getId()], reaction.getKineticLaw()
            where = f"the reaction {rate}"
            if reaction.getFast():
                raise unsupported(where, "a fast reaction", "Give it a large rate instead.")
            if not _math(law):
                raise SpecError(f"In {where}: there is no rate law. Give it one.")
            local = {}
            for parameter in _local_parameters(reaction):
                name = parameter.getId()
                stem = name if shared[name] == 1 and name not in self.ids else f"{rate}_{name}"
                local[name] = self.network.declare(stem, _name(parameter))
                self._give(
                    local[name], parameter.getValue() if parameter.isSetValue() else math.nan
                )
            scope = ChainMap(local, self.ids)
            self.network.rules[rate] = self.mathematics.number(law.getMath(), scope, where)
            self.network.reactions.append(rate)
            for sign, side in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            ):
                for reference in side:
                    term = sign * self._stoichiometry(reference, where) * rate
                    terms.setdefault(reference.getSpecies(), []).append(term)
        return {species: sp.Add(*parts) for species, parts in terms.items()}

    def _stoichiometry(self, reference: Any, where: str) -> sp.Expr:
        if reference.isSetStoichiometryMath():
            return self._number(reference.getStoichiometryMath(), where)
        if reference.getId() in self.ids:
            return self.ids[reference.getId()]
        if not math.isfinite(value := reference.getStoichiometry()):
            raise SpecError(f"In {where}: {reference.getSpecies()} has no stoichiometry. Add it.")
        return literal(value) / reference.getDenominator()

    def _read_species(self, species: Any, change: sp.Expr | None) -> None:
        network, symbol = self.network, self.ids[species.getId()]
        size = self.ids[species.getCompartment()]
        is_amount = (
            species.getHasOnlySubstanceUnits()
            or self.model.getCompartment(size.name).getSpatialDimensionsAsDouble() == 0
        )
        if species.getBoundaryCondition():
            change = None
        elif change is not None and (
            factor := species.getConversionFactor() or self.model.getConversionFactor()
        ):
            change *= self.ids[factor]

        amount = symbol if is_amount else None
        has_rule = symbol in network.rules or symbol in network.rates
        if not (is_amount or has_rule) and self._may_change(size):
            # Reactions conserve amounts, so that is the state, however the compartment changes.
            amount = network.declare(f"{symbol}_amount", f"{network.label(symbol)} (amount)")
            self.amounts[symbol] = amount, size
        if species.isSetInitialConcentration():
            self._give(symbol, species.getInitialConcentration(), size if is_amount else sp.S.One)
        elif species.isSetInitialAmount() and symbol not in network.first:
            self._give(amount or symbol, species.getInitialAmount(), 1 if amount else 1 / size)
        if symbol in self.amounts:
            network.first.setdefault(amount, symbol * size)
            network.rules[symbol] = amount / size
        if change is not None:
            network.rates[amount or symbol] = change if amount else change / size

    def _may_change(self, size: sp.Symbol) -> bool:
        network, seen, pending = self.network, {size}, [size]
        switched = {symbol for event in network.events for symbol in event.assignments}
        while pending:
            symbol = pending.pop()
            if symbol in network.rates or symbol in switched or symbol == network.time:
                return True
            if self.model.getSpecies(symbol.name) or symbol in self.rates_read.values():
                return True
            pending += (new := network.rules.get(symbol, sp.S.One).free_symbols - seen)
            seen |= new
        return False

    def _rate_symbol(self, symbol: sp.Basic) -> sp.Expr:
        """rateOf, as a name whose rule is written once every rate is known."""
        if symbol.is_number:
            return sp.S.Zero
        if not symbol.is_Symbol or symbol == self.network.time:
            raise unsupported("rateOf", "the rate of a formula", "Take the rate of one variable.")
        if symbol not in self.rates_read:
            self.rates_read[symbol] = self.network.declare(f"rate_of_{symbol}")
        return self.rates_read[symbol]

    def _rate(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol in self.amounts:
            amount, size = self.amounts[symbol]
            return (self._rate(amount) - symbol * self._rate(size)) / size
        if symbol in self.network.rules:
            raise unsupported(f"rateOf({symbol})", "the rate of what a rule assigns")
        return self.network.rates.get(symbol, sp.S.Zero)

    def _event(self, event: Any) -> Event:
        name = event.getId() or _name(event) or f"at line {event.getLine()}"
        where, trigger, assignments = f"the event {name}", event.getTrigger(), {}
        for assignment in filter(_math, event.getListOfEventAssignments()):
            symbol = self.ids[assignment.getVariable()]
            if self.model.getSpecies(symbol.name):
                raise unsupported(where, f"an event that changes a species ({symbol})")
            if symbol in self.network.compartments:
                raise unsupported(where, f"an event that changes a compartment ({symbol})")
            if symbol in self.network.rates:
                raise unsupported(where, f"an event that changes a state ({symbol})")
            assignments[symbol] = self._number(assignment, where)
        return Event(
            where=where,
            trigger=self.mathematics.condition(trigger.getMath(), self.ids, where),
            true_before_start=trigger.getInitialValue(),
            persistent=trigger.getPersistent(),
            delay=self._number(event.getDelay(), where) if _math(event.getDelay()) else sp.S.Zero,
            reads_when_triggered=event.getUseValuesFromTriggerTime(),
            assignments=assignments,
        )


def _math(element: Any) -> bool:
    """Level 3 lets an element go without its formula. It then has no effect."""
    return element is not None and element.isSetMath()


def _name(element: Any) -> str:
    return " ".join(element.getName().split())


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else list(map(law.getParameter, range(law.getNumParameters())))
