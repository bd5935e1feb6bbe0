"""A model that was read from SBML, as the text of a spec. What the file says stays text."""

import keyword
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import cast

import sympy as sp
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from codegen.resources import folder
from codegen.sbml.vocabulary import unused
from codegen.sbml.writing.python_code import INDENT, WIDTH, Printer, number_text, wrapped
from codegen.spec.model import Model

_RESERVED = (*keyword.kwlist, "sp", "Model", "model")
_ENTRY = 2 * INDENT


def spec_text(model: Model, source: str) -> str:
    """``source`` is the name of the file that it came from."""
    formulas = [*model.dynamics.values(), *model.definitions.values(), *model.initial.values()]
    used = sp.Tuple(*formulas).free_symbols
    groups = [
        model.states,
        model.parameters,
        model.definitions,
        [model.time] * (model.time in used),
    ]
    variables = _variables(_as_factors(model))
    printer = Printer(variables)

    def entries(formulas: Mapping[sp.Symbol, sp.Expr]) -> list[str]:
        return [
            line
            for symbol, formula in formulas.items()
            for line in wrapped(printer(formula), _ENTRY, f"{variables[symbol]}: ", ",")
        ]

    environment = Environment(
        loader=FileSystemLoader(folder("templates") / "package"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("from_sbml.py.jinja").render(
        docstring=_docstring(model.title or model.name, model.notes),
        source=_quoted(source),
        declarations=[line for group in groups for line in _declarations(group, variables)],
        dynamics=entries(model.dynamics),
        definitions=entries(model.definitions),
        initial=entries(model.initial),
        parameters=[
            {"name": variables[p], "value": number_text(value), "is_used": p in used}
            for p, value in model.parameters.items()
        ],
        start=number_text(model.start) if model.start else "",
        horizon=number_text(cast(float, model.horizon)),
        time_unit=_quoted(model.time_unit) if model.time_unit else "",
        infected=[variables[state] for state in model.infected],
        labels={variables[symbol]: _quoted(label) for symbol, label in model.labels.items()},
        control=unused("u", {*variables.values(), *(symbol.name for symbol in variables)}),
    )


def _as_factors(model: Model) -> list[sp.Symbol]:
    """In the order of a product such as beta * force * S."""
    return [*model.parameters, *model.definitions, *model.states, model.time]


def _variables(symbols: list[sp.Symbol]) -> dict[sp.Symbol, str]:
    """Each symbol's own name, where Python allows it and a spec does not need it."""
    taken = {*_RESERVED, *(symbol.name for symbol in symbols)}
    variables = {}
    for symbol in symbols:
        name = re.sub(r"^(__+|(?=\d))", "_", re.sub(r"\W", "_", symbol.name, flags=re.ASCII))
        if name != symbol.name or name in _RESERVED:
            taken.add(name := unused(f"{name}_", taken))
        variables[symbol] = name
    return variables


def _declarations(
    symbols: Iterable[sp.Symbol], variables: Mapping[sp.Symbol, str]
) -> Iterator[str]:
    def statement(some: list[sp.Symbol]) -> str:
        names = _quoted(" ".join(symbol.name for symbol in some))
        function = "symbols" if len(some) > 1 else "Symbol"
        return f"{', '.join(variables[symbol] for symbol in some)} = sp.{function}({names})"

    line: list[sp.Symbol] = []
    for symbol in symbols:
        if line and len(statement([*line, symbol])) > WIDTH:
            yield statement(line)
            line = []
        line.append(symbol)
    if line:
        yield statement(line)


def _escaped(text: str) -> str:
    return "".join(c if c.isprintable() and c != "\\" else ascii(c)[1:-1] for c in text)


def _quoted(text: str) -> str:
    return '"' + _escaped(text).replace('"', r"\"") + '"'


def _docstring(title: str, notes: str) -> str:
    lines = [title]
    for paragraph in ("", *notes.split("\n")) if notes else ():
        lines += textwrap.wrap(
            paragraph, WIDTH, break_long_words=False, break_on_hyphens=False
        ) or [""]
    text = "\n".join(map(_escaped, lines)) + "\n" * bool(notes)
    return '"""' + re.sub(r'"(?="|\Z)|\A"', r'\\"', text) + '"""'
