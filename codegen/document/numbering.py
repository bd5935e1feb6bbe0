"""The pass before any renderer: numbers, cross-references, and what each abbreviation means."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from codegen.document.blocks import (
    Block,
    Citation,
    Document,
    Equation,
    Equations,
    Figure,
    Items,
    Link,
    Paragraph,
    Proposition,
    Ref,
    Table,
    Text,
    Where,
    pieces,
)

_WORDING = {
    Equations: "({})",
    Proposition: "Proposition {}",
    Table: "Table {}",
    Figure: "Figure {}",
}


def arranged(document: Sequence[Block], in_full: bool = False) -> Document:
    """With no ``Where`` or ``Ref`` left. A second pass changes nothing.

    Propositions are numbered, and the equations that are referred to. ``in_full`` numbers every
    equation, table and figure, as a report does.
    """
    wanted = {p.label for p in _all_pieces(document) if isinstance(p, Ref)}
    counts: Counter[type] = Counter()
    links: dict[str, Link] = {}
    explained: dict[object, Equation] = {}

    def is_numbered(block: Block) -> bool:
        match block:
            case Equations():
                return bool(block.rows) and (in_full or block.label in wanted)
            case Table():
                return in_full and bool(block.caption)
        return isinstance(block, Proposition) or (in_full and isinstance(block, Figure))

    def numbered(blocks: Sequence[Block]) -> Iterator[Block]:
        for block in blocks:
            if isinstance(block, Where):
                rows = [row for row in block.rows if explained.get(row.left) != row]
                changed = any(row.left in explained for row in rows)
                explained.update((row.left, row) for row in rows)
                lead = "where, in place of what was defined before," if changed else "where"
                yield from numbered([Paragraph(lead), Equations(rows)] if rows else [])
                continue
            if isinstance(block, Paragraph) and block.text in ("", ()):
                continue
            own: Any = block
            if is_numbered(block) and not own.number:
                counts[kind := type(block)] += 1
                own = replace(
                    own, number=counts[kind], label="" if own.label in links else own.label
                )
                links[own.label] = Link(_WORDING[kind].format(own.number), own.label, kind)
            if isinstance(own, Proposition):
                own = replace(own, formulas=[*numbered(own.formulas)], proof=[*numbered(own.proof)])
            yield own

    return [_linked(block, links) for block in [*numbered(document)]]


def cited(document: Sequence[Block]) -> list[str]:
    """The entry of each work that the document cites, in alphabetical order."""
    entries = {p.entry for p in _all_pieces(document) if isinstance(p, Citation)}
    return sorted(entries, key=str.casefold)


def flattened(document: Sequence[Block]) -> Iterator[Block]:
    for block in document:
        yield block
        if isinstance(block, Proposition):
            yield from flattened([*block.formulas, *block.proof])


def _all_pieces(document: Sequence[Block]) -> Iterator[object]:
    for block in flattened(document):
        match block:
            case Paragraph(text) | Proposition(text) | Table(_, _, text) | Figure(_, _, text):
                yield from pieces(text)
            case Items(items):
                yield from (piece for item in items for piece in pieces(item))


def _linked(block: Block, links: dict[str, Link]) -> Block:
    def link(text: Text) -> Text:
        if not any(isinstance(piece, Ref) for piece in pieces(text)):
            return text
        return tuple(links.get(p.label, f"{p}") if isinstance(p, Ref) else p for p in pieces(text))

    match block:
        case Paragraph(text):
            return Paragraph(link(text))
        case Items(items):
            return Items([link(item) for item in items])
        case Table() | Figure():
            return replace(block, caption=link(block.caption))
        case Proposition(text, proof, formulas):
            proof, formulas = ([_linked(b, links) for b in part] for part in (proof, formulas))
            return replace(block, text=link(text), proof=proof, formulas=formulas)
    return block
