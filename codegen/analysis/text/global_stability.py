"""Lyapunov functions and global stability, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from codegen.analysis.text import sources
from codegen.analysis.text.formatting import (
    R0,
    Words,
    Writer,
    assignments,
    classes,
    decimals,
    label,
)
from codegen.analysis.text.volterra import by_squares, by_volterra, region_words
from codegen.document.blocks import (
    Document,
    Equation,
    Equations,
    Heading,
    Paragraph,
    Proposition,
)

if TYPE_CHECKING:
    from codegen.analysis.results import GlobalStability, Lyapunov

_TIME = sp.Symbol("t")
_NO_EVIDENCE = "That is no sign of instability, and another function may succeed."
_OUTSIDE = "The initial state lies outside this region, which solutions cannot leave."
_MOST_SHOWN = 80  # operations in a derivative that is still worth printing


def global_document(write: Writer) -> Document:
    analysis = write.analysis
    found, heading = analysis.global_stability, Heading("Global stability", 2)
    if found is None:
        return [heading, *lyapunov_document(analysis.lyapunov)] if analysis.lyapunov else []
    if analysis.complete and not any(e.feasible for e in analysis.equilibria):
        return []
    if found.verdict == "ruled out":
        return [heading, Paragraph(f"No equilibrium attracts all solutions. {found.reason}")]
    if found.equilibrium is None or found.verdict == "not checked":
        return [heading, Paragraph(f"Global stability was not checked. {found.reason}")]
    name = label(found.equilibrium)
    if found.lyapunov is None:
        words = ("The global stability of ", name, f" is left open. {found.reason} {_NO_EVIDENCE}")
        return [heading, Paragraph(words)]
    region = found.lyapunov._region
    outside = [Paragraph(_OUTSIDE)] * (found.verdict == "proved" and not found._holds_start)
    if found._volterra:
        return [heading, by_volterra(write, found._volterra, region, found.equilibrium), *outside]
    if found._composite:
        return [heading, by_squares(write, found._composite, region, found.equilibrium), *outside]
    return [
        heading,
        *_by_linear(write, found, found.lyapunov, name),
        *outside,
        *_two_conditions(write, found),
    ]


def _rows(name: sp.Symbol, lyapunov: Lyapunov) -> list[Equation]:
    return [
        Equation(name, decimals(lyapunov.function)),
        Equation(sp.Derivative(name, _TIME), decimals(lyapunov.derivative)),
    ]


def _failure(lyapunov: Lyapunov) -> Words:
    if lyapunov.counterexample:
        at = assignments(lyapunov.counterexample)
        return (
            f"This function does not serve, since {lyapunov._reason} at ",
            *at,
            f". {_NO_EVIDENCE}",
        )
    return (
        f"There is {lyapunov.verdict} among ",
        *region_words(lyapunov._region),
        ". That is not a proof.",
    )


def lyapunov_document(lyapunov: Lyapunov) -> Document:
    name = sp.Symbol("W")
    text: Words = (
        "It is proved, at these parameter values and for ", *region_words(lyapunov._region),
        ", that ", name, " is least at the equilibrium and never increases. By LaSalle's "
        "principle, a bounded solution that stays there tends to the largest invariant set on "
        "which the derivative is zero. That set was not determined.",
    )  # fmt: skip
    words = text if lyapunov.verdict == "proved" else _failure(lyapunov)
    return [Equations(_rows(name, lyapunov)), Paragraph(words)]


def _by_linear(
    write: Writer, found: GlobalStability, lyapunov: Lyapunov, point: sp.Symbol
) -> Document:
    name, where = write.symbol("W", "U", "Upsilon"), region_words(lyapunov._region)
    rows = _rows(name, lyapunov)[: 1 + (sp.count_ops(lyapunov.derivative) <= _MOST_SHOWN)]
    below = sp.Lt(R0, 1, evaluate=False)
    proof: Document = [
        Paragraph(("Since ", below, ", these weights of the infected classes are not negative:")),
        *write.equations(rows),
    ]
    if lyapunov.verdict != "proved":
        opening = Paragraph(("The global stability of ", point, " is left open."))
        return [opening, *proof, Paragraph(_failure(lyapunov))]
    capped = [state for state, _ in lyapunov._region.caps]
    invariant: Words = (
        "The region is invariant, since on its boundary the rate of ", *classes(capped),
        " is not positive. ",
    ) * bool(capped)  # fmt: skip
    sign: Words = (*invariant, "The derivative of ", name, " was shown, in exact arithmetic, ")
    sign += ("never to be positive in the region.",)
    if not found._dies_out:
        words = (*sign, " LaSalle's step was not completed, so global stability is left open.")
        return [Paragraph(("Take as the region ", *where, ".")), *proof, Paragraph(words)]
    whole = found.verdict == "proved"
    claim = (point, " is globally asymptotically stable") if whole else ("the infection dies out",)
    rest: Words = (", and the other classes are at ", point) if whole else ()
    words = (
        *sign, " Solutions are bounded. On one that keeps the derivative at zero for all time, the "
        "infected classes are empty", *rest, ". The claim follows by the invariance principle of ",
        sources.INVARIANCE, ".",
    )  # fmt: skip
    statement = ("At the given parameter values, ", *claim, " among ", *where, ".")
    return [Proposition(statement, [*proof, Paragraph(words)])]


def _two_conditions(write: Writer, found: GlobalStability) -> Document:
    if not found.conditions:
        return []
    outcome = {True: "holds", False: "fails", None: "was neither proved nor refuted"}
    (first, settles), (second, below) = found.conditions.items()
    text: Words = (
        "The criterion of ", sources.EXTINCTION, " has two conditions. The first is that, "
        f"{first}; this {outcome[settles]}. The second is that {second}; in the same "
        f"region this {outcome[below]}.",
        " They are sufficient and not necessary." * (not (settles and below)),
    )  # fmt: skip
    generation, letter = write.analysis.next_generation, write.symbol("G", "Gamma")
    names = generation.new_infections if generation else ()
    rows = [
        Equation(sp.Symbol(f"{letter}_{name}"), part)
        for name, part in zip(names, found._shortfall, strict=False)
        if part != 0
    ]
    if not rows or sum(sp.count_ops(row.right) for row in rows) > 2 * _MOST_SHOWN:
        return [Paragraph(text)]
    words = " The linearised rates exceed the true ones by"
    return [Paragraph((*text, words)), *write.equations(rows)]
