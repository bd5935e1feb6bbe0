"""What a file says about its model: the title, the credit, and the unit of time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import libsbml

from codegen.errors import SpecError
from codegen.sbml.vocabulary import OWN_NAMESPACE, SECONDS_IN

_BLOCKS = re.compile(r"p|div|pre|li|tr|br|h\d|blockquote|dt|dd")
_CELLS = ("td", "th")
_UNSEEN = ("head", "script", "style")
_SAME_UNIT = 0.02  # a month is 30 days to some, and a twelfth of a year to others
_LINKS = {libsbml.BQM_IS_DESCRIBED_BY: "Described in", libsbml.BQM_IS: "Published as"}


@dataclass(frozen=True)
class Description:
    title: str
    credit: str
    time_unit: str
    # The rest is known only of a file that to_sbml wrote.
    start: float
    horizon: float | None
    infected: list[str]
    stand_in: str  # the compartment, which SBML demands and the model did not have


def describe(model: Any) -> Description:
    own = _own_annotation(model)
    try:
        start = float(own.get("start", 0))
        horizon = float(own["horizon"]) if "horizon" in own else None
    except ValueError as error:
        raise SpecError(f"In the annotation of the run: {error}. Correct or remove it.") from None
    return Description(
        title=" ".join((model.getName() or model.getId()).split()),
        credit="\n\n".join([*_sources(model), *_paragraphs(model)]),
        time_unit=own.get("timeUnit") or _time_unit(model),
        start=start,
        horizon=horizon,
        infected=own.get("infected", "").split(),
        stand_in=own.get("standIn", ""),
    )


def _own_annotation(model: Any) -> dict[str, str]:
    annotation = model.getAnnotation()
    for node in map(annotation.getChild, range(annotation.getNumChildren())) if annotation else ():
        if node.getURI() == OWN_NAMESPACE:
            attributes = range(node.getAttributesLength())
            return {node.getAttrName(i): node.getAttrValue(i) for i in attributes}
    return {}


def _sources(model: Any) -> Iterator[str]:
    for term in map(model.getCVTerm, range(model.getNumCVTerms())):
        if term.getQualifierType() == libsbml.MODEL_QUALIFIER:
            words = _LINKS.get(term.getModelQualifierType())
        else:  # some curators cite the paper so
            cites = term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
            words = _LINKS[libsbml.BQM_IS_DESCRIBED_BY] if cites else None
        for index in range(term.getNumResources()) if words else ():
            yield f"{words} {' '.join(term.getResourceURI(index).split())}"
    history = model.getModelHistory()
    creators = map(history.getCreator, range(history.getNumCreators())) if history else ()
    names = [" ".join(f"{c.getGivenName()} {c.getFamilyName()}".split()) for c in creators]
    if any(names):
        yield f"Encoded in SBML by {', '.join(filter(None, names))}."


def _paragraphs(model: Any) -> list[str]:
    def text(node: Any, as_typed: bool) -> str:
        if node.isText():
            characters = node.getCharacters()
            return characters if as_typed else re.sub(r"\s+", " ", characters)
        name = node.getName()
        children = () if name in _UNSEEN else map(node.getChild, range(node.getNumChildren()))
        inner = "".join(text(child, as_typed or name == "pre") for child in children)
        return (
            f"\n{inner}\n" if _BLOCKS.fullmatch(name) else f"{inner} " if name in _CELLS else inner
        )

    lines = text(model.getNotes(), False).split("\n") if model.isSetNotes() else []
    return [" ".join(line.split()) for line in lines if line.strip()]


def _time_unit(model: Any) -> str:
    """Level 2's default, the second, is mostly left in place by oversight: it is not taken."""
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(name)
    if definition is None or definition.getNumUnits() != 1:
        return "seconds" if name == "second" else ""
    unit = definition.getUnit(0)
    if not unit.isSecond() or unit.getExponentAsDouble() != 1 or abs(unit.getScale()) > 99:
        return ""
    seconds = unit.getMultiplier() * 10.0 ** unit.getScale()
    return next(
        (
            word
            for word, size in SECONDS_IN.items()
            if math.isclose(size, seconds, rel_tol=_SAME_UNIT)
        ),
        "",
    )
