"""A comparison of strategies written out for a reader."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from codegen.document.abbreviations import size
from codegen.document.blocks import Document, Inline, Paragraph, Table, Text, listed, pieces
from codegen.document.term_order import in_order
from codegen.document.text import plain
from codegen.document.wording import rounded
from codegen.pontryagin.formulas.calculus import factored
from codegen.spec.printing.shorthand import Shorthand
from codegen.studies.strategies.caveats import limit_reached, populations
from codegen.studies.strategies.ranking import Strategy
from codegen.studies.strategies.verdicts import beats, burden_name, written_burden

if TYPE_CHECKING:
    from codegen.spec.model import Model
    from codegen.studies.strategies.comparison import Comparison

_MOST_LISTED = 8  # strategies in one sentence, or terms in a formula within one
_MOST_POPULATIONS = 3  # more are groups by age or place, whose sum means something


def title(strategy: Strategy) -> Text:
    if strategy.name != " + ".join(strategy.controls):
        return strategy.name
    return tuple(p for name in strategy.controls for p in (" + ", sp.Symbol(name)))[1:]


def comparison_document(comparison: Comparison, advice: bool = True) -> Document:
    """``advice`` on the spec is for its author, and has no place in a report."""
    header = ("Strategy", "Objective", "Spending", "Averted", "ACER", "ICER", "Verdict")
    burden = _burden(comparison)

    def verdict(s: Strategy) -> Text:
        """With the burden typeset."""
        parts = re.fullmatch(rf"(raises |.* on )({re.escape(plain(burden))})(,.*|)", s.verdict)
        return (parts[1], burden, parts[3]) if parts else s.verdict

    rows = [
        (
            title(s),
            rounded(s.cost, 7),
            *map(rounded, (s.spending, s.averted, s.acer, s.icer)),
            verdict(s),
        )
        for s in comparison._cheapest_first()
    ]
    measure = "" if comparison._model.burden is None else "what they avert of "
    caption = (f"Strategies, cheapest first, judged by {measure}", burden)
    failed = [(s.name, comparison.solutions[s.controls]) for s in comparison.strategies]
    table = Table(header, rows, caption, "strategies")
    found = Paragraph((*findings(comparison), *(_advice(comparison) if advice else ())))
    terms = Paragraph((*_spending(comparison), *_terms_of_art(comparison)))
    # A command leads with its result; a report defines its terms first.
    blocks: Document = [table, found, terms] if advice else [terms, table, found]
    return [
        *blocks,
        *(Paragraph(f"Not ranked, {name}: {s.message}") for name, s in failed if not s.converged),
    ]


def findings(comparison: Comparison) -> tuple[Inline, ...]:
    """What is worth choosing, and where the burden and the objective disagree."""
    model, burden = comparison._model, _burden(comparison)
    solved = [s for s in comparison.strategies if s.converged and s.controls]
    words: list[Inline] = []
    if len(solved) > 1:
        least = (max if model.maximize else min)(s.cost for s in solved)
        best = next(s for s in solved if abs(s.cost - least) <= comparison._noise)
        words += ["The best objective is reached by the strategy ", *pieces(title(best)), ". "]
    # Of strategies that share a place, and so an ICER, the simplest stands for all.
    places = itertools.groupby(comparison.frontier, lambda s: s.icer)
    frontier = [min(group, key=lambda s: len(s.controls)) for _, group in places]
    if (
        worth := [s for s in frontier if s.controls and s.averted > 0]
    ) and comparison._spending != 0:
        words += ["For improving " if model.burden is None else "For averting ", burden]
        if len(solved) == 1 and worth[0].acer is not None:
            words += [
                ", the control spends ",
                rounded(worth[0].acer),
                " for each unit. " if model.burden is None else " for each unit averted. ",
            ]
        else:
            which = "strategies on" if worth[1:] else "only strategy on"
            verb = ", cheapest first, are " if worth[1:] else " is "
            words += [f", the {which} the cost-effectiveness frontier{verb}", *_names(worth), ". "]
        words += _mixed_burden(model)
    if harmful := [s for s in solved if s.harmful]:
        verb = "worsen" if model.burden is None else "raise"
        words += ["Against no control, ", *_names(harmful), f" {verb}{'s' * (not harmful[1:])} "]
        words += ["the integral of "] * (model.burden is not None)
        if any(beats(s, comparison.strategies[0], model, comparison._noise) for s in harmful):
            words += [burden, ", yet the objective improves: the two measure different things. "]
        else:
            words += [burden, ". "]
    if solved and not any(s.averted for s in solved):
        words += ["No strategy changes ", burden, " by more than the solver's error. "]
    if unranked := [s for s in solved if not s.ranked]:
        words += ["The spending of ", *_names(unranked), " is negative, so it is not ranked. "]
    return tuple(words)


def _advice(comparison: Comparison) -> Iterator[str]:
    model, strategies = comparison._model, comparison.strategies
    harm = any(s.harmful for s in strategies) and model.burden == sp.Add(*model.infected)
    if harm or _mixed_burden(model):
        yield "If the controls should avert something else, such as deaths, give it as burden. "
    if comparison._spending == 0 or any(s.converged and not s.ranked for s in strategies):
        yield "To rank by cost, give the rate at which money is paid out as spending."


def _mixed_burden(model: Model) -> tuple[Inline, ...]:
    """A warning if the default burden adds people to mosquitoes, or cells to virions."""
    if model.burden != sp.Add(*model.infected) or len(model.infected) > _MOST_LISTED:
        return ()
    groups = [in_order(group) for group in populations(model)]
    if not 1 < len(groups) <= _MOST_POPULATIONS:
        return ()
    return ("That burden adds up separate populations, ", *listed(groups), ", head for head. ")


def _names(strategies: Sequence[Strategy]) -> tuple[Inline, ...]:
    if len(strategies) > _MOST_LISTED:
        return (f"{len(strategies)} of them",)
    return listed([title(s) for s in strategies])


def _burden(comparison: Comparison) -> Inline:
    return burden_name(comparison._model)


def _spending(comparison: Comparison) -> tuple[Inline, ...]:
    model, rate = comparison._model, comparison._spending
    if rate is None:
        return ("Spending is the part of the running cost that the controls add. ",)
    if rate == 0:
        return (
            "No term of the running cost is a price of the controls, so nothing counts as spent "
            "and the ratios say nothing. ",
        )
    shown: Inline = Shorthand(model).given.shorten(min(rate, factored(rate), key=size))
    if len(sp.Add.make_args(rate)) > _MOST_LISTED:
        shown = f"{len(rate.args)} terms"
    source = ", the part of the objective that is paid for the controls and vanishes without them"
    return ("Spending is the integral of ", shown, source * (model.spending is None), ". ")


def _terms_of_art(comparison: Comparison) -> tuple[Inline, ...]:
    model, idle = comparison._model, comparison.solutions[()]
    averted: tuple[Inline, ...] = ("fall in the integral of ", written_burden(model))
    if model.burden is None:
        averted = ("improvement in the rest of the objective (the model names no burden)",)
    elif len(model.infected) > _MOST_LISTED and model.burden == sp.Add(*model.infected):
        averted = ("fall in the integral of the infected total",)
    levels = [
        sp.Eq(u, rounded(float(level)), evaluate=False)
        for u, level in zip(model.controls, idle.controls[0], strict=True)
        if level
    ]
    words: list[Inline] = ["Averted is the ", *averted, ", against no control"]
    words += [", which here means ", *listed(levels)] if 0 < len(levels) <= _MOST_LISTED else []
    words.append(
        ". The average cost-effectiveness ratio (ACER) is the spending beyond that of no control "
        "for each unit averted. The incremental ratio (ICER) is the extra spending for each extra "
        "unit over the previous strategy on the frontier. A strategy is dominated if another "
        "averts as much for no more, and extendedly dominated if a mix of two does. The rest form "
        "the frontier."
    )
    if unsure := [
        s for s in comparison.strategies if comparison.solutions[s.controls].other_optima
    ]:
        words += [
            " With ",
            *_names(unsure),
            " the solver met several local optima, and took the best.",
        ]
    if comparison._broken:
        words += [
            " No control is the yardstick, although it breaks ",
            *listed(comparison._broken),
            ".",
        ]
    if isinstance(model.horizon, tuple):
        words.append(" Each strategy is set against no control over its own final time.")
        runs = ((s, comparison.solutions[s.controls]) for s in comparison.strategies[1:])
        limits = [(s, limit_reached(model, run)) for s, run in runs if s.converged]
        for clause in dict.fromkeys(clause for _, clause in limits if clause):
            held = _names([s for s, own in limits if own == clause])
            words += [" With ", *held, f" that is {clause}."]
    return tuple(words)
