"""The paragraph that sums an analysis up, with every caveat that a reader of it alone needs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from codegen.analysis.text.formatting import (
    R0,
    Words,
    assignments,
    classes,
    counted,
    equals,
    joined,
    label,
    strain_symbol,
)
from codegen.document.blocks import listed
from codegen.document.text import plain

if TYPE_CHECKING:
    from codegen.analysis.results import Analysis, Forcing

_CONTINUUM = "the model has a continuum of disease-free equilibria"
_TAKEN = {
    "family": f"with everyone susceptible, since {_CONTINUUM}",
    "uninfected": f"where nobody has yet been infected, since {_CONTINUUM}",
    "unrenewed": "with everyone susceptible, since even without infection the susceptible run out",
    "unsettled": "with everyone susceptible, since the size of the population does not settle",
}


def headline(analysis: Analysis) -> Words:
    """What an analysis finds, in one paragraph."""
    forcing = analysis._forcing
    sentences = _forced(analysis, forcing) if forcing else _threshold(analysis)
    if analysis.r0_value is None and analysis._model.infected:
        sentences += [(note,) for note in analysis.notes if " R0" in note]
    if any(equilibrium._rooted for equilibrium in analysis.equilibria if equilibrium.feasible):
        sentences += [("An incidence with a root of the infected invades at any positive rate.",)]
    sentences += [*_qualifications(analysis), *_equilibria(analysis), *_unchecked(analysis)]
    if not sentences:
        return ()
    first, *rest = sentences[0]
    if setting := _controls(analysis):
        sentences[0] = (*setting, ", ", f"{first}"[:1].lower() + f"{first}"[1:], *rest)
    return tuple(piece for sentence in sentences for piece in (" ", *sentence))[1:]


def qualifications(analysis: Analysis) -> Words:
    """Those of its sentences that must stand beside the reproduction number."""
    return tuple(piece for sentence in _qualifications(analysis) for piece in (" ", *sentence))[1:]


def caveats(analysis: Analysis) -> list[str]:
    """Those of its sentences that belong among the notes too."""
    return [plain(words) for words in (*_qualifications(analysis), *_unchecked(analysis))]


def _controls(analysis: Analysis) -> Words:
    held = analysis._held
    chosen = {
        u: x for u, x in held.items() if (x if analysis._given is None else u in analysis._given)
    }
    idle = {u: x for u, x in held.items() if x and u not in chosen}
    off: Words = (" off", *((" (", *assignments(idle), ")") if idle else ()))
    if not chosen:
        return (f"With the control{'s' * (len(held) > 1)}", *off) if held else ()
    others = (" and the other controls", *off) if len(chosen) < len(held) else ()
    return ("With ", *assignments(chosen), " held constant", *others)


def _side(value: float) -> str:
    if math.isclose(value, 1, rel_tol=1e-9):
        return "It is at the threshold, so linearising does not tell whether the infection spreads."
    if value > 1:
        return "It is above 1, so the infection can invade."
    return "It is below 1, so a small amount of infection dies out."


def _threshold(analysis: Analysis) -> list[Words]:
    value, generation = analysis.r0_value, analysis.next_generation
    if value is None or generation is None:
        return []
    parts = [
        (equals(strain_symbol(index), strain.r0_value), " (for ", *classes(strain.classes), ")")
        for index, strain in enumerate(analysis.strains)
    ]
    among = (f", the {'largest' if parts[2:] else 'larger'} of ", *joined(parts)) if parts else ()
    first = ("The basic reproduction number is ", equals(R0, value), *among, ".")
    if any(note.startswith("R0 may not be") for note in analysis.notes):
        return [first, ("It may not be a threshold, since a condition of the method fails.",)]
    return [first, (_side(value),)]


def _forced(analysis: Analysis, forcing: Forcing) -> list[Words]:
    value, steady = analysis.r0_value, forcing.steady
    if value is not None and steady is not None and forcing.period:
        first: Words = (
            "The rates have the period ", forcing.period, ", and the periodic basic reproduction "
            "number is ", equals(R0, value), ". ", _side(value),
        )  # fmt: skip
        if math.isclose(steady, value, rel_tol=1e-6):
            return [first]
        return [first, ("Averaging the rates would give ", steady, ", which is not the threshold.")]
    if steady is None:
        start = "The rates depend on time, so there are no equilibria"
        if not analysis._model.infected:
            return [(f"{start}. The spec lists no infected classes, so there is no ", R0, ".")]
        return [(f"{start}, and no ", R0, " was found.")]
    return [
        (
            "The rates change with time and are not periodic, so no one number is a threshold. "
            "If they stayed as they are at the start, the basic reproduction number would be ",
            steady,
            ".",
        )
    ]


def _qualifications(analysis: Analysis) -> list[Words]:
    value, start, forcing = analysis.r0_value, analysis.r_start, analysis._forcing
    setting = analysis.next_generation._setting if analysis.next_generation else None
    basis = setting.basis if setting else forcing.basis if forcing else "equilibrium"
    sentences: list[Words] = []
    if basis != "equilibrium":
        sentences.append((f"This number is taken {_TAKEN[basis]}.",))
    elif setting and not setting.values and not value and analysis.r_start:
        sentences.append(("It is 0 because the population dies out even without infection.",))
    elif setting and analysis.r0 == 0:
        sentences.append(("It is 0 because new infections vanish faster than the infected do.",))
    differs = start is not None and value is not None and (start > 1) != (value > 1)
    if start is not None and (sentences or differs or value is None):
        side = (
            f", which is {'above 1, so infection grows at first' if start > 1 else 'below 1'}"
            * differs
        )
        sentences.append(
            ("At the initial state the effective reproduction number is ", start, f"{side}.")
        )
    if setting is None or value is None:
        return sentences
    if (share := setting.of_the_share) is not None:
        words = (
            "The share of the growing population that is infected has its own threshold number, "
        )
        sentences.append((words, share, "."))
    if setting.in_two_steps:
        words = (
            "It counts each of the two steps of transmission as a generation; authors who count "
        )
        sentences.append((words + "the whole cycle give its square, ", value**2, "."))
    if others := [(phrase, " gives ", other) for phrase, other in setting.alternatives.items()]:
        opening = "Other choices of the new infections change the number, but not its side of 1: "
        sentences.append((opening, *joined(others), "."))
    return sentences


def _named(analysis: Analysis, index: int) -> Words:
    kind = analysis.equilibria[index].name.partition(" ")[0]
    return (f"the {kind} equilibrium ", label(index))


def _equilibria(analysis: Analysis) -> list[Words]:
    feasible = [equilibrium for equilibrium in analysis.equilibria if equilibrium.feasible]
    found = "" if analysis.complete else " that a numerical search found"
    if analysis._forcing or (not feasible and not analysis.complete):
        return []
    if not feasible:
        return [("There is no feasible equilibrium.",)]
    stable = [i for i, equilibrium in enumerate(feasible) if equilibrium.stability == "stable"]
    if any(equilibrium.dimension for equilibrium in feasible):
        opening = "Some equilibria are not isolated, so"
        if all(e.name.startswith(("disease-free", "trivial")) for e in feasible):
            opening = (
                "There is no endemic equilibrium"
                if not found
                else "No endemic equilibrium was found"
            )
            opening += ", and"
        words: Words = (f"{opening} where a solution comes to rest can depend on where it starts.",)
        others = joined([_named(analysis, index) for index in stable])
        return [words, *[("Locally, ", *others, " is asymptotically stable.")] * bool(stable)]
    if len(feasible) == 1:
        verdict = {
            "stable": "is locally asymptotically stable",
            "unstable": "is unstable",
            "undecided": "has a stability that linearising does not decide",
        }[feasible[0].stability]
        opening = f"The only feasible equilibrium{found}, "
        return [(opening, *_named(analysis, 0), f", {verdict}.", *_global(analysis))]
    opening = f"Of the {counted(len(feasible))} feasible equilibria{found}, "
    undecided = [label(i) for i, e in enumerate(feasible) if e.stability == "undecided"]
    doubt = (" Linearising does not decide the stability of ", *listed(undecided), ".") * bool(
        undecided
    )
    names = joined([_named(analysis, index) for index in stable])
    if not stable:
        if undecided:
            return [(opening, "none is shown to be stable.", *doubt)]
        return [(opening, "none is stable, so solutions may oscillate or grow without bound.")]
    if len(stable) == 1:
        only = "only " * (not undecided)
        return [
            (
                opening,
                only,
                *names,
                " is locally asymptotically stable.",
                *doubt,
                *_global(analysis),
            )
        ]
    below = analysis.r0_value is not None and analysis.r0_value < 1
    below &= any(feasible[i].name[:7] == "endemic" for i in stable)
    outcome = " are locally asymptotically stable, so the outcome depends on the initial state."
    warning = (" An established infection can persist although ", R0, " is below 1.") * below
    return [(opening, *names, outcome, *warning, *doubt)]


def _global(analysis: Analysis) -> Words:
    found = analysis.global_stability
    if found is None or found.equilibrium is None or found.verdict == "not checked":
        return ()
    if found.verdict != "proved":
        return (" Its global stability was neither proved nor refuted.",)
    setting = analysis.next_generation._setting if analysis.next_generation else None
    if setting and setting.basis == "unrenewed":
        return (
            " It is where solutions end after any outbreak, once the susceptible have run out.",
        )
    region = found.lyapunov._region if found.lyapunov else None
    where = " in an invariant region" * bool(region and (region.simplices or region.caps))
    if analysis.equilibria[found.equilibrium].name.startswith(("endemic", "interior", "boundary")):
        where += " for positive initial states"
    where += ", but that region does not hold the initial state" * (not found._holds_start)
    return (f" At these parameter values it is proved to be globally stable{where}.",)


def _unchecked(analysis: Analysis) -> list[Words]:
    found = analysis.global_stability
    stable = any(e.feasible and e.stability == "stable" for e in analysis.equilibria)
    if found is None or found.verdict != "not checked" or not stable:
        return []
    return [(f"Global stability was not checked. {found.reason}",)]
