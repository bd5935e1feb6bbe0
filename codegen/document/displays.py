"""Displayed equations and matrices, broken into lines that fit a page."""

import re
from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

from codegen.document.blocks import CONTINUED, Equation, Equations
from codegen.document.mathematics import RELATIONS, integral_sign, latex
from codegen.document.term_order import ordered_factors, ordered_terms

LINE = 70  # about how many typeset characters fit across a page
_MARGIN = 6  # characters, for an indent or a second relation
_MOST_ROWS, _MOST_COLUMNS = 14, 10  # of a matrix; amsmath sets no more columns
_BLOCK_NAME = 12  # characters that the name of a block of columns takes
_INNERMOST = re.compile(r"\\begin\{\w+\}((?:(?!\\begin).)*?)\\end\{\w+\}")


def _width(typeset: str) -> int:
    """Roughly how many characters wide a formula is when typeset."""
    found = 1
    while found:  # cases and matrices, from the innermost, are as wide as their widest row
        typeset, found = _INNERMOST.subn(
            lambda match: "x" * (3 + max(map(_width, match[1].split(r"\\")))), typeset
        )
    while (start := typeset.rfind(r"\frac{")) >= 0:  # and a fraction as its wider side
        middle = _group_end(typeset, first := start + len(r"\frac"))
        end = _group_end(typeset, middle)
        wider = max(_width(typeset[first:middle]), _width(typeset[middle:end]))
        typeset = f"{typeset[:start]} {'x' * (wider + 1)}{typeset[end:]}"
    letters = re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\(left|right|bigl|bigr|mathit)", "", typeset))
    return len(re.sub(r"[{}_^ \0]", "", letters)) + len(re.findall(r"(?:^| )[+-]", letters))


def _group_end(typeset: str, start: int) -> int:
    """Just past the brace that closes the one at ``start``."""
    depth = 0
    for token in re.finditer(r"\\.|[{}]", typeset[start:]):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if not depth:
            return start + token.end()
    return len(typeset)


# Marks a later factor of a product, which needs its sign only if it begins a line.
_TIMES = "\0"


def _bracketed(parts: list[str], before: str = "", after: str = "") -> list[str]:
    parts = [rf"{before}\bigl({parts[0]}", *parts[1:]]
    return [*parts[:-1], rf"{parts[-1]}\bigr){after}"]


def _factor(factor: sp.Expr, room: int) -> list[str]:
    return _bracketed(_parts(factor, room)) if factor.is_Add else _parts(factor, room)


def _product(factors: Sequence[sp.Expr], room: int) -> list[str]:
    parts: list[str] = []
    for factor in factors:
        first, *rest = _factor(factor, room)
        parts += [_TIMES * bool(parts) + first, *rest]
    return parts


def _parts(value: sp.Basic | float, room: int) -> list[str]:
    """A formula as pieces between which a line may break."""
    whole = latex(value)
    if not isinstance(value, sp.Basic) or _width(whole) <= room:
        return [whole]
    if isinstance(value, sp.Rel):
        relation = RELATIONS[Equation.of(value).relation]
        return [*_parts(value.lhs, room), relation, *_parts(value.rhs, room)]
    parts: list[str] = []
    if value.is_Add:
        for term in ordered_terms(value):
            first, *rest = _factor(term, room)
            parts += [f"+ {first}" if parts and first[0] != "-" else first, *rest]
        return parts
    if value.is_Mul:
        sign, *sides = ordered_factors(value)
        above, below = (_product(side, room) for side in sides)
        above[0] = sign + above[0]
        if len(sides[1]) == 1 and sides[1][0].is_Add:
            below = _parts(sides[1][0], room)
        if len(sides[1]) == 1 and sides[1][0].is_Atom:
            return [*above, rf"\big/ {below[0]}"]
        if below and _width("".join(below)) <= room:
            below = [" ".join(below)]
        return above + (_bracketed(below, r"\big/") if below else [])
    if value.is_Pow:
        return _bracketed(_parts(value.base, room), after=f"^{{{latex(value.exp)}}}")
    if isinstance(value, sp.Piecewise):
        for piece, test in value.args:
            when = (
                [r"\text{ otherwise}"] if test is sp.true else [r"\text{ if }", *_parts(test, room)]
            )
            parts += [*_parts(piece, room), *when[:-1], rf"{when[-1]};\quad"]
        return _bracketed([*parts[:-1], parts[-1].removesuffix(r";\quad")])
    if isinstance(value, sp.Integral):
        after = rf"\, d{latex(value.variables[0])}"
        return _bracketed(_parts(value.function, room), integral_sign(value), after)
    if isinstance(value, sp.Min | sp.Max | sp.exp | sp.log):
        for argument in value.args:
            parts[-1:] = [rf"{last},\," for last in parts[-1:]]
            parts += _parts(argument, room)
        return _bracketed(parts, "\\" + type(value).__name__.lower())
    return [whole]


def _lines(parts: Sequence[str], room: int) -> list[str]:
    lines = [""]
    for part in parts:
        if lines[-1] and _width(lines[-1]) + _width(part) > room:
            lines.append(r"\times" * part.startswith(_TIMES))
        lines[-1] += " " + part.replace(_TIMES, "")
    return [line.strip() for line in lines]


def aligned_lines(rows: Sequence[Equation], room: int = LINE) -> list[str]:
    """The lines of an ``align`` or ``aligned`` environment, each with one ``&``."""
    return [line for lines in aligned_rows(rows, room) for line in lines]


def aligned_rows(rows: Sequence[Equation], room: int = LINE) -> list[list[str]]:
    """Those lines, by equation. A list of inequalities is set flush left."""
    if rows[1:] and all(row.relation != "=" for row in rows):
        return [_flush_left(row, room) for row in rows]
    equations: list[list[str]] = []
    for row in rows:
        if row.left != CONTINUED or not equations:
            equations.append(_aligned(row, room))
            continue
        longer = f"{equations[-1][-1]} {RELATIONS[row.relation]} {latex(row.right)}"
        if len(equations[-1]) == 1 and _width(longer) <= room - _MARGIN:
            equations[-1] = [longer]
        else:
            equations[-1] += _aligned(row, room)
    return equations


def _aligned(row: Equation, room: int) -> list[str]:
    left = latex(row.left)
    if _width(left) > room // 2:
        return _flush_left(row, room)
    first, *rest = _lines(_parts(row.right, room - _width(left)), room - _width(left))
    return [f"{{}}{left} &{RELATIONS[row.relation]} {first}", *map(_indented, rest)]


def _flush_left(row: Equation, room: int) -> list[str]:
    left, (right, *more) = (_parts(side, room - _MARGIN) for side in (row.left, row.right))
    first, *rest = _lines([*left, f"{RELATIONS[row.relation]} {right}", *more], room - _MARGIN)
    return [f"& {first}", *map(_indented, rest)]


def _indented(line: str) -> str:
    return rf"&\qquad {{}} {line}"


def sides(line: str) -> tuple[str, str]:
    """An aligned line, cut at the & that is outside every matrix."""
    cut = next(
        found.start()
        for found in re.finditer(r"(?<!\\)&", line)
        if line.count(r"\begin", 0, found.start()) == line.count(r"\end", 0, found.start())
    )
    return line[:cut], line[cut + 1 :]


def fits_whole(matrix: sp.MatrixBase) -> bool:
    small = matrix.rows <= _MOST_ROWS and matrix.cols <= _MOST_COLUMNS
    return small and sum(_column_widths(matrix)) <= LINE


def _column_widths(matrix: sp.MatrixBase) -> list[int]:
    return [max(_width(latex(e)) for e in matrix.col(j)) + 2 for j in range(matrix.cols)]


def matrix_equations(name: str, matrix: sp.MatrixBase) -> Equations:
    """``name = matrix``, in blocks of columns if need be; else its entries that are not zero."""
    if fits_whole(matrix):
        return Equations([Equation(sp.Symbol(name), sp.ImmutableMatrix(matrix))])
    if max(matrix.shape) <= _MOST_ROWS:
        widths = _column_widths(matrix)
        for count in (2, 3):
            cuts = list(pairwise(matrix.cols * part // count for part in range(count + 1)))
            if all(b - a > 1 and sum(widths[a:b]) <= LINE - _BLOCK_NAME for a, b in cuts):
                names = (sp.Symbol(f"{name}_columns {a + 1} to {b}") for a, b in cuts)
                blocks = (sp.ImmutableMatrix(matrix[:, a:b]) for a, b in cuts)
                return Equations(list(map(Equation, names, blocks)))
    entries = sorted(matrix.todok().items())
    return Equations([Equation(sp.Symbol(f"{name}_{i + 1}_{j + 1}"), e) for (i, j), e in entries])
