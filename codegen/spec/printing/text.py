"""A model written out for a reader: its equations, its problem and its values."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import TYPE_CHECKING

import sympy as sp

from codegen.document.blocks import (
    Document,
    Equation,
    Equations,
    Heading,
    Inline,
    Paragraph,
    Ref,
    Table,
    Text,
    listed,
)
from codegen.document.term_order import in_order
from codegen.spec.expressions import evaluate
from codegen.spec.notation import final_time, first_time, fresh_symbol
from codegen.spec.printing.shorthand import Shorthand

if TYPE_CHECKING:
    from codegen.spec.model import Model

_MOST_PARAMETERS = 200  # a contact matrix would fill dozens of pages
_MOST_UNFOLDED = 9  # rows; a longer table of two narrow columns is set in three parts, side by side
_CONTENTS = {
    "state-values": "initial state",
    "control-values": "bounds of the controls",
    "parameter-values": "parameters",
    "quantity-values": "derived quantities",
}


def model_document(model: Model) -> Document:
    short = Shorthand(model)
    return [Heading("Model"), *equation_blocks(short), *problem_blocks(short), *value_tables(model)]


def equation_blocks(short: Shorthand) -> Document:
    """The rates, and then every definition, whether the rates use it or not."""
    model = short.model
    rates = [Equation(sp.Derivative(x, model.time), rate) for x, rate in short.dynamics.items()]
    unit = f", in {model.time_unit}," if model.time_unit else ""
    end: tuple[Inline, ...]
    if isinstance(model.horizon, tuple):
        low, high = model.horizon
        end = ("a final time ", final_time(model), ", which is free between ", low, " and ", high)
    else:
        end = (sp.Eq(final_time(model), model.horizon, evaluate=False),)
    start = ("Time ", model.time, f"{unit} runs from ", model.start, " to ")
    return [
        Paragraph((*start, *end, ". The states obey")),
        Equations(rates, "model"),
        short.names.where(*short.names.meanings),
    ]


def problem_blocks(short: Shorthand) -> Document:
    """The objective and the constraints; nothing for a model that has neither."""
    model = short.model
    if not model.controls and model.running_cost == 0 and model.terminal_cost == 0:
        return []
    verb = "maximise" if model.maximize else "minimise"
    parts = [at_the_end(short, short.of(model.terminal_cost))]
    if model.running_cost != 0:
        limits = (model.time, first_time(model), final_time(model))
        parts.insert(0, sp.Integral(short.of(model.running_cost), limits))
    aim = f"The controls are chosen, within their bounds, to {verb} the objective"
    blocks: Document = [
        Paragraph(aim if model.controls else "The cost is"),
        Equations([Equation(fresh_symbol(model, "J", "Cost"), in_order(parts))], "objective"),
    ]
    if model.path_constraints:
        rows = [Equation.of(constraint) for constraint in short.of(model.path_constraints)]
        blocks += [Paragraph("At every time they must keep"), Equations(rows)]
    if model.final_constraints:
        rows = [
            Equation(at_the_end(short, c.lhs), at_the_end(short, c.rhs), Equation.of(c).relation)
            for c in short.of(model.final_constraints)
        ]
        blocks += [Paragraph("At the end they must meet"), Equations(rows)]
    return blocks + [Paragraph(_held(model, hold)) for hold in dict.fromkeys(model.hold.values())]


def _held(model: Model, length: float) -> Text:
    controls = [u for u, own in model.hold.items() if own == length]
    subject = ("The controls " if controls[1:] else "The control ", *listed(controls))
    if math.isinf(length):
        return (*subject, " must be constant throughout.")
    return (*subject, " may change only every ", length, f" {model.time_unit or 'units of time'}.")


def at_the_end(short: Shorthand, expression: sp.Expr) -> sp.Expr:
    """With all that varies written at the final time, and each integral taken over the horizon."""
    model, end = short.model, final_time(short.model)
    limits = (model.time, first_time(model), end)
    moving = (
        s for s in expression.free_symbols if short.names.in_full(s).has(model.time, *model.states)
    )
    return expression.xreplace(
        {x: sp.Function(x.name)(end) for x in moving}
        | {part: sp.Integral(part.function, limits) for part in expression.atoms(sp.Integral)}
        | {model.time: end}
    )


def value_tables(model: Model, introduced: bool = False) -> Document:
    model, values = model.as_written, model.values()
    states = {x: [_value(start)] for x, start in model.initial.items()}
    off = model.off(values)
    controls = {
        u: [*map(_value, ends), *[off[u]] * any(off.values())] for u, ends in model.controls.items()
    }
    ends = ["Control", "Lowest", "Highest", *["Off"] * any(off.values())]
    parameters: dict[sp.Symbol, list[Text]] = {p: [v] for p, v in model.parameters.items()}
    shown = dict(list(parameters.items())[:_MOST_PARAMETERS])
    caption = f"The first {len(shown)} of {len(parameters):,} parameters"
    caption = "The parameters and their values" if shown == parameters else caption
    named: dict[sp.Symbol, list[Text]] = {
        name: [evaluate(formula, values, f"the definition of {name}")]
        for name, formula in model._formulas.items()
        if formula.free_symbols <= model.parameters.keys()
    }
    varying: dict[sp.Symbol, list[Text]] = {
        name: ["varies"] for name in model.definitions if name in model.labels
    }
    tables = [
        *_table(model, "The states and their initial values", ["State", "Initial value"], states),
        *_table(model, "The controls and their bounds", ends, controls),
        *_table(model, caption, ["Parameter", "Value"], shown),
        *_table(model, "The quantities defined from these", ["Quantity", "Value"], varying | named),
    ]
    places = listed(
        [
            (Ref(t.label, ""), f"{' gives' * (t is tables[0])} the {_CONTENTS[t.label]}")
            for t in tables
        ]
    )
    lead = Paragraph((*places, "."))
    return [*[lead] * introduced, *tables]


def _value(value: sp.Expr | None) -> Text:
    return "none" if value is None else float(value) if value.is_number else value


def _table(
    model: Model, caption: str, header: list[str], values: dict[sp.Symbol, list[Text]]
) -> list[Table]:
    rows = [[symbol, *cells] for symbol, cells in values.items()]
    if any(symbol in model.labels for symbol in values):
        header = [*header, "Meaning"]
        rows = [[*row, model.labels.get(row[0], "")] for row in rows]
    elif len(header) == 2 and len(rows) > _MOST_UNFOLDED:
        height = -(-len(rows) // 3)
        thirds = zip_longest(
            *(rows[k : k + height] for k in range(0, 3 * height, height)), fillvalue=["", ""]
        )
        header, rows = [*header, ""] * 2 + header, [[*a, "", *b, "", *c] for a, b, c in thirds]
    return [Table(header, rows, caption, f"{header[0].lower()}-values")] if rows else []
