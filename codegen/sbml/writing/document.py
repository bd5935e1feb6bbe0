"""A model as SBML Level 3 Version 2: a species and a rate rule for each state.

The text is written here and only checked by libSBML, whose writer keeps 15 digits of a number.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import sympy as sp

from codegen.runtime.names import name_of, unknown
from codegen.sbml.vocabulary import OWN_NAMESPACE, SECONDS_IN, unused
from codegen.sbml.writing.mathml import MathML, element
from codegen.spec.expressions import number
from codegen.spec.model import Model

_CORE = "http://www.sbml.org/sbml/level3/version2/core"
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def sbml_text(
    model: Model, parameters: Mapping[Any, Any], controls: Mapping[Any, Any], scenario: str | None
) -> str:
    values = model.values(parameters, scenario)
    held = _held(model, values, controls)
    changed = {*map(model.symbol, parameters), *model.scenarios.get(scenario or "", ())}
    computed = {x: f for x, f in model.initial.items() if f.free_symbols and x not in changed}
    constants = {p: values[p] for p in model.parameters} | held

    ids = _ids([*model.states, *constants, *model.definitions])
    compartment = unused("population", ids.values())
    math = MathML(ids, model.time, model.start)

    def declared(tag: str, symbol: sp.Symbol, **attributes: str) -> Element:
        return element(
            tag, id=ids[symbol], name=model.labels.get(symbol, symbol.name), **attributes
        )

    in_place = {"compartment": compartment, "hasOnlySubstanceUnits": "true"}
    by_rule = {"boundaryCondition": "false", "constant": "false"}
    units = _time_units(model.time_unit)
    lists = {
        "UnitDefinitions": units,
        "Compartments": [
            element("compartment", id=compartment, spatialDimensions="3", size="1", constant="true")
        ],
        "Species": [
            declared("species", x, initialAmount=repr(values[x]), **in_place, **by_rule)
            for x in model.states
        ],
        "Parameters": [
            *(
                declared("parameter", p, value=repr(v), constant="true")
                for p, v in constants.items()
            ),
            *(declared("parameter", name, constant="false") for name in model.definitions),
        ],
        "InitialAssignments": [
            element("initialAssignment", math(f), symbol=ids[x]) for x, f in computed.items()
        ],
        "Rules": [
            element(tag, math(formula), variable=ids[symbol])
            for tag, rules in (("assignmentRule", model.definitions), ("rateRule", model.dynamics))
            for symbol, formula in rules.items()
        ],
    }
    body = element(
        "model",
        *_notes([*re.split(r"\n\s*\n", model.notes), _held_sentence(ids, held)]),
        _annotation(model, ids, compartment),
        *(element(f"listOf{kind}", *items) for kind, items in lists.items() if items),
        id=unused(_identifier(model.name), {*ids.values(), compartment}),
        name=model.title or model.name,
        **({"timeUnits": units[0].attrib["id"]} if units else {}),
    )
    ElementTree.indent(root := element("sbml", body, xmlns=_CORE, level="3", version="2"))
    text = _NOT_XML.sub(" ", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _held(
    model: Model, values: Mapping[sp.Symbol, float], given: Mapping[Any, Any]
) -> dict[sp.Symbol, float]:
    held, names = model.off(values), {u.name: u for u in model.controls}
    for key, value in given.items():
        if (name := name_of(key)) not in names:
            raise ValueError(unknown("control", name, names))
        held[names[name]] = number(value, f"the value of {name}")
    return held


def _ids(symbols: list[sp.Symbol]) -> dict[sp.Symbol, str]:
    taken = {symbol.name for symbol in symbols}
    ids = {}
    for symbol in symbols:
        if (name := _identifier(symbol.name)) != symbol.name:
            taken.add(name := unused(name, taken))
        ids[symbol] = name
    return ids


def _identifier(name: str) -> str:
    """An id is made of ASCII letters, digits and _. So β₁ becomes beta1, and beta_{h} beta_h."""

    def spelt(letter: str) -> str:
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
        if not greek:
            return "" if letter in "\\{}" or unicodedata.combining(letter) else letter
        word = greek[2].lower().replace("lamda", "lambda")
        return word if greek[1] == "SMALL" else word.title()

    letters = "".join(map(spelt, unicodedata.normalize("NFKD", name)))
    return re.sub(r"\W|^(?=\d|$)", "_", letters, flags=re.ASCII)


def _time_units(word: str) -> list[Element]:
    if (plural := word.lower().removesuffix("s") + "s") not in SECONDS_IN:
        return []
    unit = element(
        "unit", kind="second", exponent="1", scale="0", multiplier=repr(SECONDS_IN[plural])
    )
    return [element("unitDefinition", element("listOfUnits", unit), id=plural)]


def _held_sentence(ids: Mapping[sp.Symbol, str], held: Mapping[sp.Symbol, float]) -> str:
    names = ", ".join(ids[u] for u in held)
    return f"The model's controls ({names}) are constant parameters here." if held else ""


def _notes(paragraphs: Iterable[str]) -> list[Element]:
    blocks = [element("p", text=" ".join(text.split())) for text in paragraphs if text.strip()]
    body = element("body", *blocks, xmlns="http://www.w3.org/1999/xhtml")
    return [element("notes", body)] if blocks else []


def _annotation(model: Model, ids: Mapping[sp.Symbol, str], compartment: str) -> Element:
    horizon = model.horizon[1] if isinstance(model.horizon, tuple) else model.horizon
    run = element(
        "run",
        xmlns=OWN_NAMESPACE,
        start=repr(model.start),
        horizon=repr(horizon),
        timeUnit=model.time_unit,
        infected=" ".join(ids[state] for state in model.infected),
        standIn=compartment,
    )
    return element("annotation", run)
