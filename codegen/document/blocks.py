"""The blocks that a document is written in, once, whatever it is then rendered as.

The renderers are the modules ``text``, ``latex``, ``html``, ``word`` and ``notebook``, after the
pass of ``numbering``. A string is always plain text, and each renderer escapes it.
Mathematics is always sympy: write ``Derivative(S, t)`` for a rate, ``Function("V")(t)`` for a
value at a time, and ``Symbol("R_0")`` for a name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp

_NARROWEST_CUT = 18  # characters; a number or a short formula cannot wrap
CONTINUED = sp.Symbol("")  # the left side of an equation that goes on from the one above
Inline: TypeAlias = str | float | sp.Basic
# One piece, or pieces that are joined with nothing between them.
Text: TypeAlias = Inline | tuple[Inline, ...]
Data: TypeAlias = tuple[Sequence[object], Iterable[Iterable[object]]]  # a header and rows


class Ref(str):
    """A piece that reads "(3)" or "Table 2", for the block with this label.

    Where the document shows no such block, it reads ``otherwise``.
    """

    label: str

    def __new__(cls, label: str, otherwise: str = "above") -> "Ref":
        piece = super().__new__(cls, otherwise)
        piece.label = label
        return piece


class Link(str):
    """A ``Ref`` that has found its block, which is of the class ``kind``."""

    label: str
    kind: type

    def __new__(cls, text: str, label: str, kind: type) -> "Link":
        piece = super().__new__(cls, text)
        piece.label, piece.kind = label, kind
        return piece


class Citation(str):
    """A piece such as "Fleming and Rishel (1975)". A report lists ``entry`` in its references."""

    entry: str

    def __new__(cls, text: str, entry: str) -> "Citation":
        piece = super().__new__(cls, text)
        piece.entry = entry
        return piece


@dataclass(frozen=True)
class Heading:
    """Level 1 is a section, 2 a subsection, 3 a minor heading."""

    text: Text
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Equation:
    """``left relation right``, never evaluated. The relation is one of = < <= > >= !=."""

    left: sp.Basic
    right: sp.Basic | float
    relation: str = "="

    @classmethod
    def of(cls, relation: sp.Rel) -> "Equation":
        return cls(relation.lhs, relation.rhs, relation.rel_op.replace("==", "="))


@dataclass(frozen=True)
class Equations:
    """Displayed equations, aligned on their relations."""

    rows: Sequence[Equation]
    label: str = ""
    number: int = 0  # here and below, set by the numbering


@dataclass(frozen=True)
class Where:
    """ "where", and those of these meanings that are not the last that the document gave."""

    rows: Sequence[Equation]


@dataclass(frozen=True)
class Proposition:
    """A numbered result: a sentence, any ``formulas`` that end it, and its proof."""

    text: Text
    proof: Sequence["Block"] = ()
    formulas: Sequence["Block"] = ()
    label: str = ""
    number: int = 0


@dataclass(frozen=True)
class Table:
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    caption: Text = ""
    label: str = ""
    number: int = 0

    def is_numeric(self, column: int) -> bool:
        """Whether the column holds numbers, and so is aligned to the right."""
        return any(isinstance(row[column], int | float) for row in self.rows)


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]


@dataclass(frozen=True)
class Figure:
    """A matplotlib figure, or a function that draws it, with the numbers that it shows.

    Only a report shows it, and writes it as ``name``.pdf and ``name``.csv.
    """

    name: str
    figure: Any
    caption: Text = ""
    data: Data = ((), ())
    label: str = ""
    number: int = 0


Block: TypeAlias = Heading | Paragraph | Equations | Where | Proposition | Table | Items | Figure
Document: TypeAlias = list[Block]


def pieces(text: Text) -> tuple[Inline, ...]:
    return text if isinstance(text, tuple) else (text,)


def listed(items: Sequence[Text]) -> tuple[Inline, ...]:
    """The pieces of "a, b and c"."""
    joined: list[Inline] = []
    for index, item in enumerate(items):
        joined += [
            "" if index == 0 else " and " if index == len(items) - 1 else ", ",
            *pieces(item),
        ]
    return tuple(joined)


def led_by(lead: Inline, blocks: Sequence[Block]) -> Document:
    """The blocks with a few words, such as "Proof. ", at the start of their first paragraph."""
    if blocks and isinstance(first := blocks[0], Paragraph):
        return [Paragraph((lead, *pieces(first.text))), *blocks[1:]]
    return [Paragraph(lead), *blocks] if blocks else []


def fitted(widths: Sequence[int], room: int) -> list[int]:
    """The widths of a table's columns, with the longest cut alike until they fit, if they can."""
    cap = max(widths, default=0)
    while cap > _NARROWEST_CUT and sum(min(width, cap) for width in widths) > room:
        cap -= 1
    return [min(width, cap) for width in widths]


def one_line(text: str) -> str:
    """Text with its line breaks and control characters turned into spaces."""
    return "".join(character if character.isprintable() else " " for character in text)
