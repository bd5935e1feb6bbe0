"""A document as HTML that needs no script, no network and no font of the reader's."""

import base64
import html
import io
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.metadata import distribution
from xml.etree import ElementTree

from fontTools import subset, ttLib
from latex2mathml.converter import convert_to_element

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
    one_line,
    pieces,
)
from codegen.document.displays import aligned_lines, sides
from codegen.document.mathematics import latex
from codegen.document.text import plain

# Browsers swap a letter in a formula for its twin in these blocks of italic letters.
_ITALICS = (*range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C), 0x210E)


def to_html(document: Document, pictures: Mapping[str, bytes]) -> str:
    """An arranged document, with each figure's SVG by name. Section n has the id section-n."""
    parts, sections = [], 0
    for block in document:
        if isinstance(block, Heading) and block.level == 1:
            sections += 1
            parts.append(f'<h2 id="section-{sections}">{inline(block.text)}</h2>')
        else:
            parts.append(_block(block, pictures))
    return "\n".join(parts)


def math_font(page: str) -> str:
    """The glyphs of STIX Two Math that a page needs, as a WOFF file in base64."""
    path = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    font = ttLib.TTFont(str(path), recalcTimestamp=False, recalcBBoxes=False)
    # Name 0 is the copyright notice; 13 and 14 are the font's licence.
    options = subset.Options(layout_features=["ssty"], name_IDs=[0, 1, 2, 13, 14], hinting=False)
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes={*map(ord, set(page + "√−")), *_ITALICS})
    cutter.subset(font)
    # TeX does not drop a subscript below the tail of a letter such as beta; browsers would.
    font["MATH"].table.MathConstants.SubscriptBaselineDropMin.Value = -100
    font.flavor = "woff"
    font.save(packed := io.BytesIO())
    return base64.b64encode(packed.getvalue()).decode()


def inline(text: Text) -> str:
    return "".join(map(_piece, pieces(text)))


def _piece(piece: Inline) -> str:
    if isinstance(piece, Link):
        return f'<a href="#{html.escape(piece.label)}">{piece}</a>'
    return html.escape(one_line(piece)) if isinstance(piece, str) else _math(latex(piece))


def _anchor(label: str) -> str:
    return f' id="{html.escape(label)}"' if label else ""


@lru_cache(4096)
def _math(formula: str, display: bool = False) -> str:
    root = convert_to_element(formula or "{}")
    root.attrib = {"displaystyle": "true"} if display else {}
    # The converter leaves entities in the text; its own serialiser would let a name's < through.
    for element in root.iter():
        element.text = html.unescape(element.text or "")
    for row in root.iter("mrow"):
        _space_as_tex(row)
    return ElementTree.tostring(root, encoding="unicode", method="html")


def _space_as_tex(row: ElementTree.Element) -> None:
    """Brackets grow only round what is tall, a sign hugs its term, and log stands apart."""
    tall = any(element.tag in ("mfrac", "mtable", "msqrt", "mroot") for element in row.iter())
    for before, element in zip([None, *row], row, strict=False):
        if element.get("fence") and not tall:
            element.set("stretchy", "false")
        elif element.text == "−" and before is not None and before.text in set("=<>≤≥(,"):
            element.set("form", "prefix")
        elif element.tag == "mi" and len(element.text or "") > 2 and before is not None:
            element.set("class", "function")


def _cells(line: str) -> str:
    left, right = sides(line)
    return "".join(f"<div>{_math(side, True)}</div>" for side in (left, "{}" + right))


def _block(block: Block, pictures: Mapping[str, bytes]) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level + 1}>{inline(text)}</h{level + 1}>"
        case Paragraph(text):
            return f"<p>{inline(text)}</p>"
        case Equations(rows):
            lines = "\n".join(map(_cells, aligned_lines(rows)))
            grid = f'<div class="wide"><div class="equations">\n{lines}\n</div></div>'
            numbered = f'<div class="display"{_anchor(block.label)}>{grid}({block.number})</div>'
            return numbered if block.number else ""
        case Proposition(text, proof, formulas):
            claim, why = (to_html(list(part), pictures) for part in (formulas, proof))
            claim = f"<p><strong>Proposition {block.number}.</strong> {inline(text)}</p>{claim}"
            why = f'<div class="proof">{why}</div>' if why else ""
            return f'<div class="proposition"{_anchor(block.label)}>{claim}</div>{why}'
        case Items(items):
            return f"<ul>{''.join(f'<li>{inline(item)}</li>' for item in items)}</ul>"
        case Table():
            return _table(block)
        case Figure(name, _, caption):
            source = "data:image/svg+xml;base64," + base64.b64encode(pictures[name]).decode()
            image = f'<img alt="{html.escape(plain(caption))}" src="{source}">'
            below = f"<figcaption>{inline(caption)}</figcaption>"
            return f"<figure{_anchor(block.label)}>{image}{below}</figure>"
    return ""


def _table(table: Table) -> str:
    kinds = [' class="number"' * table.is_numeric(i) for i in range(len(table.header))]

    def row(tag: str, cells: Sequence[Text]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{inline(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    caption = f'<p class="caption"{_anchor(table.label)}>{inline(table.caption)}</p>'
    head, body = row("th", table.header), "\n".join(row("td", cells) for cells in table.rows)
    grid = f"<table><thead>{head}</thead><tbody>\n{body}\n</tbody></table>"
    return f'{caption * bool(table.caption)}<div class="wide">{grid}</div>'
