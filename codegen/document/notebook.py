"""A document as a notebook shows it: Markdown with typeset mathematics."""

import re
from collections.abc import Sequence

from codegen.document.blocks import (
    Block,
    Document,
    Equation,
    Equations,
    Heading,
    Items,
    Paragraph,
    Proposition,
    Table,
    Text,
    led_by,
    one_line,
    pieces,
)
from codegen.document.displays import aligned_lines
from codegen.document.mathematics import latex
from codegen.document.numbering import arranged, flattened
from codegen.document.text import to_text


class Displayed:
    """Gives a result that can write its document a printed form and a notebook display."""

    def _document(self) -> Document:
        raise NotImplementedError

    def __str__(self) -> str:
        return to_text(self._document())

    def _repr_markdown_(self) -> str:
        return to_markdown(self._document())

    def _repr_latex_(self) -> str:
        return to_display_math(self._document())


def to_markdown(document: Document) -> str:
    return "\n\n".join(filter(None, map(_block, arranged(document))))


def to_display_math(document: Document) -> str:
    """The equations alone, for a front end that shows LaTeX but not Markdown."""
    blocks = flattened(arranged(document))
    return _display([row for b in blocks if isinstance(b, Equations) for row in b.rows])


def _display(rows: Sequence[Equation], number: int = 0) -> str:
    lines = " \\\\\n".join(aligned_lines(rows))
    tag = rf"\qquad ({number})" if number else ""
    return f"$$\\begin{{aligned}}\n{lines}\n\\end{{aligned}}{tag}$$" if rows else ""


def _escape(text: str) -> str:
    # A dollar gets an element of its own, since MathJax pairs dollars after Markdown has run.
    escaped = re.sub(r"[\\`*_\[\]<>|#&~]", lambda match: f"&#{ord(match[0])};", one_line(text))
    return escaped.replace("$", "<span>&#36;</span>")


def _inline(text: Text) -> str:
    return "".join(_escape(p) if isinstance(p, str) else f"${latex(p)}$" for p in pieces(text))


def _row(cells: Sequence[Text]) -> str:
    return "| " + " | ".join(_inline(cell).replace("|", r"\vert ") for cell in cells) + " |"


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * (level + 2)} {_inline(text)}"
        case Paragraph(text):
            return _inline(text)
        case Equations(rows):
            return _display(rows, block.number)
        case Proposition(text, proof, formulas):
            blocks = [Paragraph(text), *formulas, *led_by("Proof. ", proof)]
            return f"**Proposition {block.number}.** {to_markdown(blocks)}"
        case Items(items):
            return "\n".join(f"- {_inline(item)}" for item in items)
        case Table(header, cells, caption):
            rule = _row([(":--", "--:")[block.is_numeric(i)] for i in range(len(header))])
            return "\n".join([_inline(caption), "", _row(header), rule, *map(_row, cells)]).strip()
    return ""
