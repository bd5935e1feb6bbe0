"""Events at known times, as a Piecewise in time for each parameter that they change.

An event fires when its trigger turns from false to true. Where its time is a parameter, the
conditions also say whether it fires at all and which event comes last, so that they stay right
when that parameter is changed.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from codegen.sbml.reading.refusal import unsupported
from codegen.spec.jumps import linear_root

# What `t op root` says of a time when t is just before it, and just after it.
_JUST_BEFORE = {">": ">", ">=": ">", "<": "<=", "<=": "<="}
_JUST_AFTER = {">": ">=", ">=": ">=", "<": "<", "<=": "<"}
_MIRRORED = str.maketrans("<>", "><")
# Events that read each other's results, at times that are parameters, have a case for each order.
_MOST_CASES_OF_ORDER = 200


@dataclass(frozen=True, eq=False)
class Event:
    where: str
    trigger: Boolean
    true_before_start: bool
    persistent: bool  # or else it is cancelled if its trigger turns false during its delay
    delay: sp.Expr
    reads_when_triggered: bool  # or else after its delay
    assignments: Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True, eq=False)
class _Firing:
    event: Event
    triggered: sp.Expr
    at_once: bool  # or else just after, as for t > 5
    in_run: Boolean
    happens: Boolean

    @property
    def done(self) -> sp.Expr:
        return self.triggered + self.event.delay

    @property
    def reads(self) -> sp.Expr:
        return self.triggered if self.event.reads_when_triggered else self.done


class Schedule:
    """``first`` has each changed parameter's value before any event, and ``at_file`` evaluates
    a constant at the file's values. Events may read no rule, unless it is constant."""

    def __init__(
        self,
        events: Sequence[Event],
        time: sp.Symbol,
        states: Collection[sp.Symbol],
        first: Mapping[sp.Symbol, sp.Expr],
        at_file: Callable[[sp.Basic], sp.Basic],
    ) -> None:
        self._time, self._first, self._at_file = time, first, at_file
        for event in events:
            _refuse_unknown_times(event, time, states, first)
        firings = (firing for event in events for firing in self._firings(event))
        self._firings_in_order = tuple(sorted(firings, key=lambda firing: at_file(firing.done)))
        self._refuse_ties()
        self._assigned: dict[tuple[sp.Symbol, _Firing, tuple[_Firing, ...]], sp.Expr] = {}
        self._most_cases = _MOST_CASES_OF_ORDER + sum(
            len(firing.event.assignments) for firing in self._firings_in_order
        )
        for firing in self._firings_in_order:  # earliest first, so that no recursion is deep
            for parameter in firing.event.assignments:
                self._value(parameter, firing, self._firings_in_order)

    @property
    def last_time(self) -> float:
        return max((float(self._at_file(f.done)) for f in self._firings_in_order), default=0.0)

    def course(self, parameter: sp.Symbol) -> sp.Expr:
        """Its value at every time."""

        def is_done(firing: _Firing) -> Boolean:
            at_once = firing.at_once or self._at_file(firing.event.delay) > 0
            return sp.Rel(self._time, firing.done, ">=" if at_once else ">")

        return self._latest(parameter, self._firings_in_order, is_done)

    def _latest(
        self,
        parameter: sp.Symbol,
        firings: tuple[_Firing, ...],
        is_done: Callable[[_Firing], Boolean],
    ) -> sp.Expr:
        """The value given by the last of those firings that are done."""
        setters = [firing for firing in firings if parameter in firing.event.assignments]
        branches = []
        while setters:
            firing = setters.pop()
            when = firing.in_run & firing.happens & is_done(firing)
            for rival in setters:
                if (in_order := _compare(rival.done, "<=", firing.done)) is not sp.true:
                    given = sp.And.make_args(firing.happens)
                    needs = [part for part in sp.And.make_args(rival.happens) if part not in given]
                    needs += [] if rival.event.delay == 0 else [rival.in_run]
                    when &= sp.Or(in_order, ~is_done(rival), *(~part for part in needs))
            if when is not sp.false:
                branches.append((self._value(parameter, firing, firings), when))
            if when is sp.true:
                break
        return sp.Piecewise(*branches, (self._first[parameter], True))

    def _value(
        self, parameter: sp.Symbol, firing: _Firing, firings: tuple[_Firing, ...]
    ) -> sp.Expr:
        """What a firing assigns, given that only these can have come before it."""
        formula = firing.event.assignments[parameter]
        if not (changed := formula.free_symbols & self._first.keys()):
            return formula.xreplace({self._time: firing.reads})

        def is_done(other: _Firing) -> Boolean:
            return _compare(other.done, "<", firing.reads)

        earlier = tuple(f for f in firings if f is not firing and is_done(f) is not sp.false)
        if (case := (parameter, firing, earlier)) not in self._assigned:
            if len(self._assigned) > self._most_cases:
                raise unsupported(
                    firing.event.where,
                    "a long chain of events that read each other, at times that are parameters,",
                    "Write their times as numbers.",
                )
            then = {symbol: self._latest(symbol, earlier, is_done) for symbol in changed}
            self._assigned[case] = formula.xreplace({**then, self._time: firing.reads})
        return self._assigned[case]

    def _firings(self, event: Event) -> Iterator[_Firing]:
        edges = {
            relation: self._edge(relation, event)
            for relation in sorted(event.trigger.atoms(Relational), key=sp.default_sort_key)
            if relation.has(self._time)
        }
        roots = list(dict.fromkeys(root for _, root in edges.values()))

        def holds(time: sp.Expr, beside: Mapping[str, str] | None = None) -> Boolean:
            def truth(op: str, root: sp.Expr) -> Boolean:
                if beside and op not in beside:
                    return sp.true if op == "!=" else sp.false
                return _compare(time, beside[op] if beside else op, root)

            return sp.sympify(event.trigger.xreplace({r: truth(*e) for r, e in edges.items()}))

        def lasts(time: sp.Expr, at_once: bool) -> Boolean:
            if event.persistent or event.delay == 0:
                return sp.true
            return sp.And(
                *(
                    _compare(root, "<" if at_once or beside else "<=", time)
                    | _compare(root, ">=", time + event.delay)
                    | holds(root, beside)
                    for root in roots
                    for beside in (None, _JUST_AFTER)
                )
            )

        zero = sp.S.Zero
        turns = [] if event.true_before_start else [(zero, True, sp.true, holds(zero))]
        for root in roots:
            before, at, after = holds(root, _JUST_BEFORE), holds(root), holds(root, _JUST_AFTER)
            turns.append((root, True, _compare(root, ">", zero), ~before & at))
            turns.append((root, False, _compare(root, ">=", zero), ~at & after))
        for time, at_once, in_run, turns_true in turns:
            if (in_run & (happens := turns_true & lasts(time, at_once))) is not sp.false:
                yield _Firing(event, time, at_once, in_run, happens)

    def _edge(self, relation: Relational, event: Event) -> tuple[str, sp.Expr]:
        """The relation as ``t op root``."""
        gap = relation.lhs - relation.rhs
        root = linear_root(gap, self._time)
        if root is None or (slope := self._at_file(gap.diff(self._time))) == 0:
            raise unsupported(
                event.where,
                "a trigger that is not linear in time",
                "Write an event for each time at which it fires.",
            )
        return relation.rel_op if slope > 0 else relation.rel_op.translate(_MIRRORED), root

    def _refuse_ties(self) -> None:
        """Where the result would rest on priorities, or on chance."""
        firings = [f for f in self._firings_in_order if self._at_file(f.in_run & f.happens)]
        done = {firing: float(self._at_file(firing.done)) for firing in firings}
        reads = {firing: float(self._at_file(firing.reads)) for firing in firings}
        for a, b in permutations(firings, 2):
            if a.event is b.event or done[a] not in (done[b], reads[b]):
                continue
            clashes = set(b.event.assignments) if done[a] == done[b] else set()
            together = (
                a.at_once == b.at_once and a.event.delay == 0 and b.event.reads_when_triggered
            )
            if done[a] == reads[b] and not together:
                clashes |= sp.Tuple(*b.event.assignments.values()).free_symbols
            if shared := sorted(clashes & a.event.assignments.keys(), key=str):
                raise unsupported(
                    b.event.where,
                    f"using {shared[0]} at the very time when {a.event.where} sets it",
                    "Merge the two events.",
                )


def _refuse_unknown_times(
    event: Event, time: sp.Symbol, states: Collection[sp.Symbol], changed: Collection[sp.Symbol]
) -> None:
    changing = {*states, *changed}
    for formula, forbidden, feature in (
        (event.trigger, changing, "an event whose trigger depends on {}, and not on time alone,"),
        (event.delay, {*changing, time}, "an event whose delay changes during the run"),
        (sp.Tuple(*event.assignments.values()), {*states}, "an event that reads a state ({})"),
    ):
        if found := sorted(map(str, formula.free_symbols & forbidden)):
            raise unsupported(event.where, feature.format(", ".join(found)))


def _compare(a: sp.Expr, op: str, b: sp.Expr) -> Boolean:
    """sympy leaves even ``tau <= tau`` open, since tau might be complex."""
    return sp.Rel(gap, 0, op) if (gap := a - b).is_number else sp.Rel(a, b, op)
