"""A document as a Word file with editable equations, written by pandoc from its own syntax tree.

Text goes into that tree as text, so nothing in a label can be read as markup. The numbers of
equations, tables and figures are Word's fields, which renumber when they are pasted into a thesis.
"""

import base64
import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from codegen.document.blocks import (
    Block,
    Document,
    Equations,
    Figure,
    Heading,
    Inline,
    Items,
    Link,
    Paragraph,
    Proposition,
    Table,
    Text,
    fitted,
    one_line,
    pieces,
)
from codegen.document.displays import aligned_lines, sides
from codegen.document.mathematics import SCRIPT_H, latex
from codegen.document.text import plain
from codegen.document.word_styles import restyled

Node = dict[str, Any]
_PLAIN: list[Any] = ["", [], []]  # no id, class or attribute
_TREE_VERSION = [1, 23]
_LINE = 62  # typeset characters; Word's are wider than LaTeX's, and the number needs room
_NUMBER_COLUMN = 0.08  # of the width of the text
_ACROSS = 100  # characters of a table that fit the width of the text
# LibreOffice translates each equation, and marks an operator that lacks an operand with a red sign.
# It drops what follows a bracket that closes on a later line, and spaces out the letters of a name.
_NOTHING = "\\\\text{\N{ZERO WIDTH SPACE}}"
_RESPELLINGS: dict[str, Any] = {
    r"\^\{\*\}": r"^{\\text{*}}",
    r"\\mathit\{((?:[A-Za-z0-9]|\\;)+)\}": lambda name: rf"\textit{{{name[1]}}}".replace(
        r"\;", " "
    ),
    r"\\(min|max)\b": r"\\text{\1}",
    r"^\\qquad \{\}": "\\\\text{\N{ZERO WIDTH SPACE}" + "\N{NO-BREAK SPACE}" * 8 + "}",
    r"\\mathcal\{H\}": rf"\\text{{{SCRIPT_H}}}",  # or it would look like a state named H
    "'": "\\\\text{\N{RIGHT SINGLE QUOTATION MARK}}",  # its own prime is a speck
    r"^(?:\{\})+ (?==)": "\\\\text{\N{ZERO WIDTH SPACE}" + "\N{NO-BREAK SPACE}" * 4 + "}",
    r"\\cdot(?= 10\^)": r"\\times",  # as in the numbers of the text
    r"\\big/": "/",
    r"\\bigl\(": "\\\\text{(}",
    r"\\bigr\)": "\\\\text{)}",
    r"^((?:\{\}|\s)*)(?=[=<>/]|\\(?:le|ge|ne)\b)": rf"\1{_NOTHING}",
    r"(?<=[=<>/])$|(?<=,\\,)$|(?<=\\[lgn]e)$": _NOTHING,
}


def converter() -> Any:
    try:
        import pypandoc

        pypandoc.get_pandoc_version()
    except (ImportError, OSError):
        raise ValueError(
            "Word needs pandoc, which is the extra docx: python -m pip install pypandoc-binary"
        ) from None
    return pypandoc


def to_word(title: str, document: Document, pictures: Mapping[str, bytes]) -> bytes:
    """An arranged document, with each figure's PNG by name."""
    tree = {
        "pandoc-api-version": _TREE_VERSION,
        "meta": {"title": _node("MetaInlines", _inlines(title))},
        "blocks": _blocks(document, pictures),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.docx")
        options = {"outputfile": path, "extra_args": ["--number-sections"], "verify_format": False}
        converter().convert_text(json.dumps(tree), "docx", "json", **options)
        return restyled(path.read_bytes())


def _node(kind: str, content: Any = None) -> Node:
    return {"t": kind} if content is None else {"t": kind, "c": content}


def _styled(style: str, blocks: list[Node]) -> Node:
    return _node("Div", [["", [], [["custom-style", style]]], blocks])


def _inlines(text: Text) -> list[Node]:
    return [node for piece in pieces(text) for node in _piece(piece)]


def _piece(piece: Inline) -> list[Node]:
    if isinstance(piece, Link):
        before, number, after = re.split(r"(\d+)", piece)
        return [
            *_piece(before),
            _field(f"REF {_bookmark(piece.label)} \\h \\* MERGEFORMAT", number),
            *_piece(after),
        ]
    if isinstance(piece, str):
        return [_node("Str", one_line(piece))] if piece else []
    if isinstance(piece, int | float):
        mantissa, _, exponent = plain(piece).replace("-", "−").replace("inf", "∞").partition("e")
        power = [_node("Superscript", _piece(re.sub(r"^\+?(−?)0*", r"\1", exponent)))]
        return (
            [_node("Str", f"{mantissa}\u00a0×\u00a010"), *power] if exponent else _piece(mantissa)
        )
    return [_formula("InlineMath", latex(piece))]


def _formula(kind: str, typeset: str) -> Node:
    for pattern, replacement in _RESPELLINGS.items():
        typeset = re.sub(pattern, replacement, typeset)
    return _node("Math", [_node(kind), typeset])


def _bookmark(label: str) -> str:
    return "ref_" + re.sub(r"\W", "_", label, flags=re.ASCII)


def _field(
    instruction: str, shown: object, around: tuple[str, str] = ("", ""), bold: bool = False
) -> Node:
    run = f"<w:r>{'<w:rPr><w:b/></w:rPr>' * bold}<w:t>{shown}</w:t></w:r>"
    field = f'<w:fldSimple w:instr=" {instruction} ">{run}</w:fldSimple>'
    return _node("RawInline", ["openxml", field.join(around)])


def _number(block: Equations | Table | Figure | Proposition) -> Node:
    series = type(block).__name__.removesuffix("s")
    key = f'w:id="{"EqTaFiPr".index(series[:2]) + 1}{block.number:05}"'
    mark = f'<w:bookmarkStart {key} w:name="{_bookmark(block.label)}"/>', f"<w:bookmarkEnd {key}/>"
    around, bold = mark if block.label else ("", ""), not isinstance(block, Equations)
    return _field(f"SEQ {series} \\* ARABIC", block.number, around, bold)


def _titled(block: Table | Figure | Proposition, text: Text) -> Node:
    lead = [*_piece(f"{type(block).__name__} "), _number(block), *_piece(".")]
    return _node("Para", [_node("Strong", lead), *_piece(" "), *_inlines(text)])


def _blocks(document: Sequence[Block], pictures: Mapping[str, bytes]) -> list[Node]:
    nodes: list[Node] = []
    for block in document:
        if isinstance(block, Equations) and nodes and nodes[-1]["t"] == "Para":
            nodes.append(_styled("Lead In", [nodes.pop()]))  # stays on the page of its equation
        nodes += _block(block, pictures)
    return nodes


def _block(block: Block, pictures: Mapping[str, bytes]) -> list[Node]:
    match block:
        case Heading(text, level):
            return [
                _node("Header", [level, ["", ["unnumbered"] * (level > 2), []], _inlines(text)])
            ]
        case Paragraph(text):
            return [_node("Para", _inlines(text))]
        case Equations(rows) if rows:
            return [_equations(block)]
        case Items(items) if items:
            return [_node("BulletList", [[_node("Para", _inlines(item))] for item in items])]
        case Proposition(text, proof, formulas):
            claim = _styled("Lead In", [_titled(block, text)])
            return [claim, *_blocks(formulas, pictures), *_proof(_blocks(proof, pictures))]
        case Table():
            caption = [_styled("Table Caption", [_titled(block, block.caption)])] * bool(
                block.number
            )
            return [*caption, _table(block)]
        case Figure(name, _, caption):
            source = "data:image/png;base64," + base64.b64encode(pictures[name]).decode()
            image = _node("Image", [_PLAIN, _piece(plain(caption)), [source, ""]])
            return [
                _styled("Captioned Figure", [_node("Para", [image])]),
                _styled("Image Caption", [_titled(block, caption)]),
            ]
    return []


def _proof(nodes: list[Node]) -> list[Node]:
    """With its name at the start of the first paragraph, and a box after the last."""
    if not nodes:
        return []
    first = nodes[0]["c"][1][0] if nodes[0]["t"] == "Div" else nodes[0]
    if first["t"] != "Para":
        nodes.insert(0, first := _node("Para", []))
    first["c"][:0] = [_node("Emph", _piece("Proof.")), *_piece(" ")]
    if nodes[-1]["t"] == "Para":
        nodes[-1]["c"].append(_node("Str", "\N{NO-BREAK SPACE}" * 2 + "\N{WHITE SQUARE}"))
    return nodes


def _equations(block: Equations) -> Node:
    """Beside its number in a table with no rules, which is how Word's own users set one."""
    lines = (
        _formula("DisplayMath", "".join(sides(line))) for line in aligned_lines(block.rows, _LINE)
    )
    cells = [[[line] for line in lines], [[*_piece("("), _number(block), *_piece(")")]]]
    columns = [("AlignLeft", 1 - _NUMBER_COLUMN), ("AlignRight", _NUMBER_COLUMN)]
    return _grid("Equation", columns, [], [cells])


def _length(cell: Text) -> int:
    """A power of ten is longer than the e-08 of plain text, and cannot wrap."""
    text = plain(cell)
    return len(text) + len(" × ") * (isinstance(cell, float) and "e" in text)


def _table(table: Table) -> Node:
    widths = [max(map(_length, column)) for column in zip(table.header, *table.rows, strict=True)]
    needs = [width + 3 for width in fitted(widths, _ACROSS - 3 * len(widths))]
    columns = [
        ("AlignRight" if table.is_numeric(index) else "AlignLeft", need / max(sum(needs), _ACROSS))
        for index, need in enumerate(needs)
    ]
    blank = [_node("Str", "\N{NO-BREAK SPACE}")]  # an empty cell would get a taller style
    header, *rows = ([[_inlines(c) or blank] for c in row] for row in (table.header, *table.rows))
    return _grid("Table", columns, [header], rows)


def _grid(style: str, columns: list[tuple[str, float]], head: list[Any], body: list[Any]) -> Node:
    """A column is its alignment and its share of the width. A cell is a list of paragraphs."""

    def row(cells: list[list[list[Node]]]) -> list[Any]:
        default = _node("AlignDefault")
        return [
            _PLAIN,
            [[_PLAIN, default, 1, 1, [_node("Plain", p) for p in cell]] for cell in cells],
        ]

    layout = [[_node(side), _node("ColWidth", share)] for side, share in columns]
    attributes = ["", [], [["custom-style", style]]]
    parts = [_PLAIN, [*map(row, head)]], [[_PLAIN, 0, [], [*map(row, body)]]], [_PLAIN, []]
    return _node("Table", [attributes, [None, []], layout, *parts])
