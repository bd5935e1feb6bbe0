"""Definitions that only choose a value by a switch, as ``Piecewise((0.3, Eq(site, 0)), ...)``.

Written out, they would put every case into every formula, and have no sensitivity index.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from codegen.runtime.names import name_of
from codegen.spec.definitions import in_order_of_use
from codegen.spec.model import Model


def with_choices_made(
    model: Model, given: Mapping[Any, Any], scenario: str | None, varied: Collection[str] = ()
) -> Model:
    """Each keeps the case that applies. A definition that is then a number is a parameter."""
    written = model.as_written
    controls = {u.name for u in model.controls}
    values = model.values({k: v for k, v in given.items() if name_of(k) not in controls}, scenario)
    fixed = {p: sp.Float(values[p]) for p in model.parameters if p.name not in varied}

    def case_that_applies(cases: sp.Piecewise) -> sp.Expr:
        for value, condition in cases.args:
            if (holds := condition.xreplace(fixed)) is not sp.false:
                return value if holds is sp.true else cases
        return cases

    chosen = {}
    for name in in_order_of_use(written.definitions):
        formula = written.definitions[name]
        chosen[name] = formula.replace(lambda part: part.is_Piecewise, case_that_applies)
        if (value := chosen[name].xreplace(fixed)).is_number and value.is_real:
            fixed[name] = value
    numbers = {name: value for name, value in chosen.items() if value.is_Number}
    if chosen == written.definitions and not numbers:
        return model
    return replace(
        written,
        parameters={**written.parameters, **numbers},
        definitions={name: chosen[name] for name in written.definitions if name not in numbers},
    ).in_full()
