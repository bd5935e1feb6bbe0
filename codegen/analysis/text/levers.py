"""What moves R0: its sensitivity to the parameters, and the controls that bring it down."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from codegen.analysis.text import sources
from codegen.analysis.text.formatting import (
    R0,
    Words,
    Writer,
    assignments,
    at_rest_symbols,
    classes,
    equals,
    stated,
    strain_symbol,
)
from codegen.analysis.text.reproduction import shortest
from codegen.document.blocks import Document, Equation, Figure, Heading, Paragraph, Ref, Table, Text

if TYPE_CHECKING:
    from codegen.analysis.results import Controlled

_MOST_INDICES = 20
_FEWEST_BARS = 2


def sensitivity_document(write: Writer) -> Document:
    analysis = write.analysis
    numbers = [
        (strain_symbol(i), s.sensitivity, s._indices) for i, s in enumerate(analysis.strains)
    ]
    numbers = numbers or [(R0, analysis.sensitivity, analysis._indices)]
    parts = [block for number in numbers for block in _indices(write, *number)]
    words: Words = (
        "The normalised sensitivity index of a parameter, as in ", sources.INDICES, ", is the "
        "derivative of the logarithm of the reproduction number in the logarithm of the parameter: "
        "the change in per cent, to first order, when that parameter alone rises by one per cent.",
    )  # fmt: skip
    return [Heading(("The sensitivity of ", R0), 2), Paragraph(words), *parts] if parts else []


def _indices(
    write: Writer, number: sp.Symbol, indices: Mapping[str, float], formulas: Mapping[str, sp.Expr]
) -> Document:
    ranked = sorted(
        (item for item in indices.items() if abs(item[1]) > 1e-12),
        key=lambda item: (-round(abs(item[1]), 9), -item[1]),
    )
    if not (bars := ranked[:_MOST_INDICES]):
        return []
    rows: list[list[Text]] = [
        [sp.Symbol(name), write.analysis._values[name], float(f"{index:.4g}")]
        for name, index in bars
    ]
    extent = f": the {len(bars)} largest of {len(ranked)}" if len(ranked) > len(bars) else ""
    caption = ("The sensitivity indices of ", number, extent)
    name = "sensitivity" + ("" if number == R0 else f"-{number.name[3:]}")
    header = ["Parameter", "Value", "Index"]
    document: Document = [Table(header, rows, caption, f"{name}-table")]
    words: Words = (Ref(f"{name}-table", "The table below"), " lists the indices of ", number)
    if write.in_report and len(bars) >= _FEWEST_BARS:
        draw, data = partial(_chart, bars, number.name), (["parameter", "index"], bars)
        document.append(Figure(f"figures/{name}", draw, (*caption, "."), data, f"{name}-chart"))
        words += (", and ", Ref(f"{name}-chart", "the chart"), " draws them")
    others = " Every other index is 0." * (len(bars) == len(ranked) < len(indices))
    shown = {name: formulas.get(name) for name, _ in bars}
    lead = Paragraph((*words, f".{others} ", *_strongest(number, ranked)))
    return [lead, *document, *_index_formulas(write, number, shown)]


def _index_formulas(write: Writer, number: sp.Symbol, formulas: Mapping[str, Any]) -> Document:
    """``formulas`` has None for an index whose formula is too long to help."""
    known = {name: formula for name, formula in formulas.items() if formula is not None}
    varying = {sp.Symbol(name): formula for name, formula in known.items() if formula.free_symbols}
    words: Words = ()
    if fixed := [name for name, formula in known.items() if not formula.free_symbols]:
        subject, verb = ("The indices of ", " are") if fixed[1:] else ("The index of ", " is")
        words = (subject, *classes(fixed), f"{verb} the same at all parameter values.")
    if not varying:
        return [Paragraph(words)]
    index = sp.Function(write.symbol("Gamma", "Theta", "Xi").name)
    rows = [Equation(index(number, name), formula) for name, formula in varying.items()]
    subject = "The indices of " if rows[1:] else "The index of "
    written = (", written ", sp.Symbol(index.__name__), ",")
    kind = "" if len(known) == len(formulas) else "short "
    verb = f" have the {kind}formulas" if rows[1:] else f" has the {kind}formula"
    words += (" " * bool(words), subject, *classes(varying), *written, verb)
    return [Paragraph(words), *write.equations(rows)]


def _chart(bars: Sequence[tuple[str, float]], number: str) -> Any:
    from codegen.analysis.text.figures import index_figure  # matplotlib is slow to import

    return index_figure(bars, number)


def _strongest(number: sp.Symbol, ranked: list[tuple[str, float]]) -> Words:
    words: Words = ()
    for verb, sign in (("rises", 1), ("falls", -1)):
        if (top := max(sign * index for _, index in ranked)) > 0:
            names = [name for name, index in ranked if sign * index > top * (1 - 1e-9)]
            words += (", and" * bool(words), f" {verb} fastest with ", *classes(names))
    return ("In relative terms, ", number, *words, ".")


def controls_document(write: Writer) -> Document:
    analysis = write.analysis
    if (found := analysis.controlled) is None or analysis.r0_value is None:
        return []
    document: Document = [Heading((R0, " under constant controls"), 2)]
    controls = list(found.least)
    idle = [u for u in controls if found.r0 is not None and not found.r0.has(write.model.symbol(u))]
    setting = analysis.next_generation._setting if analysis.next_generation else None
    why = ""
    if setting and setting.basis != "equilibrium":
        why = (
            " It is taken before anyone has left the susceptible, so it does not show vaccination."
        )
    which = ("the controls " if idle[1:] else "the control ", *classes(idle))
    unmoved = Paragraph(("The reproduction number does not depend on ", *which, f".{why}"))
    if len(idle) == len(controls):
        return [*document, unmoved]
    name = write.symbol("R_c", "R_u")
    formula, meanings = shortest(write, name, found.r0, found._short)
    if formula is not None:
        document.append(Paragraph("With the controls held constant, the reproduction number is"))
        document += _with_values(write, found, [Equation(name, formula)], meanings)
    document += [unmoved] if idle else []
    acting = [u for u in controls if u not in idle]
    if found.critical:
        document += _levels(write, found, acting, name)
    return document


def _with_values(
    write: Writer, found: Controlled, rows: list[Equation], meanings: list[Equation]
) -> Document:
    """The disease-free values under control get names of their own."""
    used = sp.Tuple(*(row.right for row in rows + meanings)).free_symbols
    resting = {n: s for s, n in at_rest_symbols(write.model).items() if n in used}
    renamed = {n: sp.Symbol(f"{s}^c") for n, s in resting.items()}
    renamed |= {row.left: sp.Symbol(f"{row.left}^c") for row in meanings}
    if not all(state.name in found._at_rest for state in resting.values()):
        return (
            [*write.equations([Equation(rows[0].left, found.r0)])] if found.r0 is not None else []
        )
    meanings = meanings + [Equation(n, found._at_rest[s]) for n, s in resting.items()]
    rows, meanings = (
        [Equation(row.left.xreplace(renamed), sp.S(row.right).xreplace(renamed)) for row in part]
        for part in (rows, meanings)
    )
    return write.equations(rows, meanings=meanings)


def _levels(write: Writer, found: Controlled, controls: list[str], name: sp.Symbol) -> Document:
    given = write.analysis._given or ()
    state = "at their given levels" if any(u in given for u in found.least) else "off"
    alone = f" alone, with the other controls {state}," * (len(found.least) > 1)
    document: Document = []
    for u in controls:
        if (level := found.critical[u]) is None:
            words: Words = (
                " cannot bring ", name, " to 1 within its range: the least that it reaches is ",
                equals(name, found.least[u]), ".",
            )  # fmt: skip
            if math.isclose(found.least[u], write.analysis.r0_value or 0, rel_tol=1e-9):
                words = (" does not lower ", name, " at any level in its range.")
            document.append(Paragraph(("The control ", sp.Symbol(u), alone, *words)))
            continue
        words = ("The control ", sp.Symbol(u), alone, " brings ", name, " to 1 at")
        if u in found._formulas:
            rows = stated(sp.Symbol(u), found._formulas[u], level)
            document += [Paragraph(words), *write.equations(rows)]
        else:
            document.append(Paragraph((*words, " ", equals(u, level), ".")))
    if len(controls) > 1 and not any(found.critical[u] is not None for u in controls):
        levels = assignments({u: found._best[u] for u in controls})
        words = (
            "Together, at the best ends of their ranges (", *levels, "), the controls give ",
            equals(name, found._together), ", which is still above 1" * (found._together > 1), ".",
        )  # fmt: skip
        document.append(Paragraph(words))
    return document
