"""Turn an exception raised while a spec ran into its place, its cause and a likely remedy."""

import ast
import difflib
import os
import re
import traceback
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import sympy as sp

from codegen.errors import SpecError
from codegen.spec.source import source_text

_HINTS = {
    r"truth value of Relational": "Python's if, min and max need numbers. "
    "Use sp.Piecewise, sp.Min or sp.Max.",
    r"Cannot convert expression to float|ufunc|has no attribute '(exp|log|sqrt|sin|cos)'": (
        "The functions of math and numpy need numbers. Use sympy's, such as sp.exp."
    ),
    r"'(Symbol|Add|Mul|Integer|Float|int|float)' object is not callable": "Is a * missing?",
    r"values to unpack|non-iterable Symbol": "Give as many names on the left as in symbols(...).",
    r"invalid (non-printable )?character": "Retype it: it was probably pasted from a document.",
    r"invalid decimal literal": "Write a product with *, as in 2*S.",
}
_IMPORTS = {"sp": "import sympy as sp", "Model": "from codegen import Model"}


def explain(
    error: BaseException, path: Path, files: Collection[str], namespace: Mapping[str, Any]
) -> str:
    """Describe `error` at the innermost line that lies in `files`, the spec and its helpers."""
    file, line = os.path.abspath(path), 0
    for frame, number in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_filename in files:
            file, line = frame.f_code.co_filename, number
            namespace = {**frame.f_globals, **frame.f_locals}
    cause = str(error) if isinstance(error, SpecError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename in files:
        file, line, cause = str(error.filename), error.lineno or 0, error.msg
    place = str(path) if file == os.path.abspath(path) else f"{path}: in {file}"
    if not line:
        return f"{place}: {cause}"
    if isinstance(error, SpecError):  # Model has named the equation, and the line is only `Model(`
        return f"{place}, line {line}: {cause}"
    text = source_text(Path(file).read_bytes())
    code = "".join(text.split("\n")[line - 1 : line]).strip()
    hint = _hint(error, cause, code, _nodes_at(text, line), namespace)
    return f"{place}, line {line}: {cause}\n    {code[:200]}\n{hint}".rstrip()


def _nodes_at(text: str, line: int) -> list[ast.expr]:
    """The expressions that begin on a line, with all their parts."""
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return []
    starts = (node for node in ast.walk(tree) if isinstance(node, ast.expr) and node.lineno == line)
    return [part for node in starts for part in ast.walk(node) if isinstance(part, ast.expr)]


def _hint(
    error: BaseException, cause: str, code: str, nodes: list[ast.expr], namespace: Mapping[str, Any]
) -> str:
    if isinstance(error, NameError) and error.name:
        return _undefined(error.name, namespace)
    if isinstance(error, SyntaxError) and re.search(r"\blambda\b", code):
        return 'Python reserves the word lambda. Write lam = sp.Symbol("lambda").'
    if any(isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor) for node in nodes):
        return "Write a power as **, not ^."
    operands = [
        part.id
        for node in nodes
        if isinstance(node, ast.BinOp | ast.UnaryOp)
        for part in ast.iter_child_nodes(node)
        if isinstance(part, ast.Name)
    ]
    for name in operands:
        if callable(own := getattr(sp, name, None)) and namespace.get(name) is own:
            return f"{name} here is sympy's own {name}, not a symbol. {_declare(name)}"
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, cause)), "")


def _undefined(name: str, namespace: Mapping[str, Any]) -> str:
    if name in _IMPORTS:
        return f"Add the line: {_IMPORTS[name]}"
    if name in ("exp", "log", "sqrt", "sin", "cos", "pi", "symbols", "Min", "Max", "Piecewise"):
        return f"Write sp.{name}."
    near = difflib.get_close_matches(name, [key for key in namespace if key[0] != "_"], 1)
    return f"Did you mean {near[0]}?" if near else _declare(name)


def _declare(name: str) -> str:
    return f'Declare it: {name} = sp.Symbol("{name}")'
