"""A document as a LaTeX fragment, for a preamble that loads ``PACKAGES``."""

import re
import unicodedata
from collections.abc import Sequence

from codegen.document.blocks import (
    Block,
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
    led_by,
    one_line,
    pieces,
)
from codegen.document.displays import aligned_rows
from codegen.document.mathematics import latex, math_character
from codegen.document.numbering import arranged
from codegen.document.text import plain

PACKAGES = ("amsmath", "booktabs", "longtable", "graphicx", "amsthm")

_ACROSS, _ACROSS_SMALL = 88, 112  # characters of a table that fit a line, in each size of type
_WIDE_COLUMN = 36  # characters; a longer cell would rather wrap than be set smaller
_WIDE_TABLE = 85  # characters; a wider table is set smaller
_UNBROKEN_ROWS = 20  # of one equation, or of a table that does not float
_UNBROKEN_GROUP = 7  # lines of equations that share a number
_FLOATING_LINES = 36  # a taller table might not fit on a page, and a float cannot be broken
_OPENING_QUOTE = re.compile(r'(?<![^\s(\[])"(?=\S)')
_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \item or \\, these would start an optional argument.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    '"': "''",
}


def to_latex(document: Sequence[Block], theorems: bool = False) -> str:
    """``theorems`` is for a preamble that defines the environment ``proposition``."""
    text = "\n\n".join(filter(None, (_block(block, theorems) for block in arranged(document))))
    return text.replace("\n\n\\begin{align", "\n\\begin{align")  # or an empty line is set


def escape(text: str) -> str:
    """Plain text that pdflatex prints as it stands; what it has no glyph for becomes U+XXXX."""
    return "".join(map(_character, _OPENING_QUOTE.sub("“", one_line(text))))


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    if command := math_character(character):
        return f"${command}$"
    base, *accents = list(unicodedata.normalize("NFD", character))
    accented = base.isascii() and ord(character) < 0x180 and "\N{COMBINING OGONEK}" not in accents
    if accented or character in "ßæÆøØłŁœŒ°±£€§":
        return character
    simpler = unicodedata.normalize("NFKD", character)
    if simpler != character:
        return escape("".join(c for c in simpler if not unicodedata.combining(c)))
    return rf"U+{ord(character):04X}\allowbreak{{}}"


def inline(text: Text) -> str:
    return "".join(map(_piece, pieces(text)))


def _piece(piece: Inline) -> str:
    if isinstance(piece, Link) and piece.kind is Equations:
        return rf"\eqref{{{piece.label}}}"
    if isinstance(piece, Link) and piece.kind is not Proposition:
        return rf"{piece.kind.__name__}~\ref{{{piece.label}}}"
    return escape(piece) if isinstance(piece, str) else f"${latex(piece)}$"


def _label(label: str) -> str:
    return rf"\label{{{label}}}" if label else ""


def _environment(name: str, lines: list[str], arguments: str = "") -> str:
    return "\n".join([rf"\begin{{{name}}}{arguments}", *lines, rf"\end{{{name}}}"]) if lines else ""


def _block(block: Block, theorems: bool) -> str:
    match block:
        case Heading(text, level):
            command = ("section", "subsection", "subsubsection*")[level - 1]
            return rf"\{command}{{{inline(text)}}}"
        case Paragraph(text):
            return inline(text)
        case Equations():
            return _environment("align" if block.number else "align*", _equation_lines(block))
        case Proposition(text, proof, formulas):
            claim = to_latex([Paragraph(text), *formulas])
            if not theorems:
                why = to_latex(led_by("Proof. ", proof))
                return f"\\textbf{{Proposition {block.number}.}} {claim}\n\n{why}".strip()
            why = _environment("proof", [to_latex(proof)] if proof else [])
            return f"{_environment('proposition', [claim], _label(block.label))}\n{why}".strip()
        case Items(items):
            return _environment("itemize", [rf"\item {inline(item)}" for item in items])
        case Table():
            return _table(block)
        case Figure(name, _, caption) if block.number:  # only a report writes the file
            picture = r"\includegraphics[width=.94\linewidth,height=.8\textheight,keepaspectratio]"
            lines = [r"\centering", f"{picture}{{{name}.pdf}}", rf"\caption{{{inline(caption)}}}"]
            return _environment("figure", [*lines, _label(block.label) or "%"], "[!htbp]")
    return ""


def _equation_lines(block: Equations) -> list[str]:
    """A page may break only in a long group of equations. The middle line has the number."""
    equations = aligned_rows(block.rows)
    lines = [line for own in equations for line in own]
    between = r" \\*" if len(lines) <= _UNBROKEN_GROUP else r" \\"
    ends = [end for own in equations for end in [_row_end(len(own))] * (len(own) - 1) + [between]]
    tags = [r" \notag" if block.number else ""] * len(lines)
    if block.number:
        tags[len(lines) // 2] = f" {_label(block.label)}".rstrip()
    return ["".join(parts) for parts in zip(lines, tags, [*ends[:-1], ""], strict=False)]


def _row_end(rows: int) -> str:
    return r" \\*" if rows <= _UNBROKEN_ROWS else r" \\"


def _length(text: Text) -> int:
    return len(plain(text)) + len("+XXXX") * inline(text).count(r"\allowbreak")


def _row(cells: Sequence[Text], end: str) -> str:
    row = " & ".join(map(inline, cells))
    return row + end + ("[4pt]" if r"\frac" in row else "")  # or fractions in two rows touch


def _table(table: Table) -> str:
    widths = [max(map(_length, column)) for column in zip(table.header, *table.rows, strict=True)]
    small = sum(min(width, _WIDE_COLUMN) + 2 for width in widths) > _WIDE_TABLE
    across = _ACROSS_SMALL if small else _ACROSS
    cuts = fitted(widths, across - 2 * len(widths))
    columns = "".join(
        rf"p{{{(cut - 2) / across:.2f}\linewidth}}"
        if cut < width
        else "lr"[table.is_numeric(index)]
        for index, (width, cut) in enumerate(zip(widths, cuts, strict=True))
    )
    heights = (
        max(-(-_length(cell) // max(cut, 1)) for cell, cut in zip(row, cuts, strict=True))
        for row in table.rows
    )
    size = r"\footnotesize\setlength{\tabcolsep}{4pt}" * small
    caption = rf"\caption{{{inline(table.caption)}}}{_label(table.label)}"
    floats = table.number and sum(heights) <= _FLOATING_LINES
    end = r" \\" if floats else _row_end(len(table.rows))
    header, *rows = (_row(row, end) for row in (table.header, *table.rows))
    head, body = [r"\toprule", header, r"\midrule"], [*rows, r"\bottomrule"]
    if floats:
        grid = _environment("tabular", head + body, f"{{{columns}}}")
        return _environment("table", [rf"\centering{size}", caption, grid], "[!htbp]")
    lines = [*[rf"{caption} \\"] * bool(table.caption), *head, r"\endfirsthead", *head, r"\endhead"]
    typeset = _environment("longtable", lines + body, f"{{{columns}}}")
    typeset += "" if table.caption else "\n\\addtocounter{table}{-1}"
    # A float that shares a page with a longtable can push text off it.
    return "\\clearpage\n" * bool(table.number) + (f"{{{size}{typeset}}}" if small else typeset)
