"""Small SBML files, from formulas in libSBML's own notation, and SciPy's solution of a model."""

import libsbml
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from codegen.sbml.writing.spec_file import spec_text
from codegen.spec.files import read_spec

NAMESPACES = {
    2: 'xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"',
    3: 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"',
}
LISTS = {
    "functions": "FunctionDefinitions",
    "units": "UnitDefinitions",
    "compartments": "Compartments",
    "species": "Species",
    "parameters": "Parameters",
    "assignments": "InitialAssignments",
    "rules": "Rules",
    "constraints": "Constraints",
    "reactions": "Reactions",
    "events": "Events",
}


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def tag(kind, inner="", /, **attributes):
    words = (
        f'{key}="{str(value).lower() if isinstance(value, bool) else value}"'
        for key, value in attributes.items()
    )
    return f"<{kind} {' '.join(words)}>{inner}</{kind}>"


def document(level=3, head="", model=None, **lists):
    parts = [
        tag(f"listOf{kind}", "\n".join(lists.pop(key)))
        for key, kind in LISTS.items()
        if key in lists
    ]
    assert not lists
    body = tag("model", "\n".join([head, *parts]), **(model or {}))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml {NAMESPACES[level]}>{body}</sbml>'


def compartment(name="cell", size=1, constant=True):
    return tag("compartment", id=name, size=size, spatialDimensions=3, constant=constant)


def species(name, **attributes):
    usual = {"hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
    return tag("species", **{"id": name, "compartment": "cell", **usual, **attributes})


def constants(**values):
    return [tag("parameter", id=name, value=v, constant=True) for name, v in values.items()]


def variables(**values):
    return [tag("parameter", id=name, value=v, constant=False) for name, v in values.items()]


def rates(**formulas):
    return [tag("rateRule", math(f), variable=name) for name, f in formulas.items()]


def rules(**formulas):
    return [tag("assignmentRule", math(f), variable=name) for name, f in formulas.items()]


def assignments(**formulas):
    return [tag("initialAssignment", math(f), symbol=name) for name, f in formulas.items()]


def functions(**formulas):
    return [tag("functionDefinition", math(f), id=name) for name, f in formulas.items()]


def reaction(name, law, uses=(), makes=(), local=(), level=3, **attributes):
    fixed = {"constant": True} if level == 3 else {}
    sides = [
        tag(
            side,
            "".join(tag("speciesReference", species=s, stoichiometry=n, **fixed) for s, n in of),
        )
        for side, of in (("listOfReactants", uses), ("listOfProducts", makes))
        if of
    ]
    kind = "LocalParameter" if level == 3 else "Parameter"
    values = "".join(tag(kind[0].lower() + kind[1:], id=key, value=v) for key, v in local)
    law = tag("kineticLaw", math(law) + (tag(f"listOf{kind}s", values) if local else ""))
    return tag("reaction", "".join([*sides, law]), id=name, reversible=False, **attributes)


def event(name, trigger, delay=None, at_start=False, persistent=True, early=True, **formulas):
    changes = (tag("eventAssignment", math(f), variable=key) for key, f in formulas.items())
    parts = [
        tag("trigger", math(trigger), initialValue=not at_start, persistent=persistent),
        tag("delay", math(delay)) if delay else "",
        tag("listOfEventAssignments", "".join(changes)),
    ]
    return tag("event", "".join(parts), id=name, useValuesFromTriggerTime=early)


def with_rate(formula, parameters=(), more_rules=(), **lists):
    """x' = formula, from x = 1."""
    return document(
        parameters=[*variables(x=1), *parameters], rules=[*rates(x=formula), *more_rules], **lists
    )


def saved(folder, text):
    (path := folder / "model.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def through_a_spec(model, folder):
    (path := folder / "imported.py").write_text(spec_text(model, "model.xml"), "utf-8")
    return read_spec(path)


def courses(model, times, **changed):
    """Of each state and definition, by name."""
    values = model.values(changed)
    fixed = {p: values[p] for p in model.parameters}
    arguments = [model.time, model.states]

    def function(formulas):
        return sp.lambdify(arguments, [f.xreplace(fixed) for f in formulas], dummify=True)

    start, span = [values[x] for x in model.states], (model.start, times[-1])
    run = solve_ivp(
        function(model.dynamics.values()), span, start, t_eval=times, rtol=1e-10, atol=1e-12
    )
    named = {**{x: x for x in model.states}, **model._formulas}
    rows = [function(named.values())(t, x) for t, x in zip(run.t, run.y.T, strict=True)]
    return dict(zip(map(str, named), np.array(rows, float).T, strict=True))
