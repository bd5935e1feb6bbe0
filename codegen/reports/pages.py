"""A whole report as files: HTML, LaTeX and Word, and each figure with its data."""

import html
import io
from dataclasses import replace
from typing import Any

import jinja2
import matplotlib

from codegen import resources
from codegen.document import html as document_html
from codegen.document import latex as document_latex
from codegen.document import word
from codegen.document.blocks import Document, Figure, Heading, one_line
from codegen.document.numbering import arranged, flattened
from codegen.runtime.files import csv_text

HTML, LATEX, WORD = "report.html", "report.tex", "report.docx"
_DOTS_PER_INCH = 300  # of the figures in Word, as journals ask
_SAVING: Any = {
    "svg.hashsalt": "",
    "svg.fonttype": "path",
    "pdf.fonttype": 42,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def render(
    title: str, opening: Document, body: Document, closing: Document, docx: bool = False
) -> dict[str, bytes]:
    """The content of every file, by its path in the report's folder.

    In LaTeX no figure floats into ``closing``, which is headings and paragraphs alone.
    """
    whole = arranged(opening + body + closing, in_full=True)
    first = next(index for index, block in enumerate(whole) if isinstance(block, Heading))
    opening, body = whole[:first], whole[first:]
    files, pictures, bitmaps = {}, {}, {}
    for chart in (block for block in flattened(body) if isinstance(block, Figure)):
        chart = replace(chart, figure=chart.figure() if callable(chart.figure) else chart.figure)
        pictures[chart.name], files[f"{chart.name}.pdf"] = _svg_and_pdf(chart)
        files[f"{chart.name}.csv"] = csv_text(*chart.data).encode()
        if docx:
            chart.figure.savefig(bitmap := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
            bitmaps[chart.name] = bitmap.getvalue()
    for_word = {WORD: word.to_word(title, whole, bitmaps)} if docx else {}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resources.folder("templates") / "report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    top, main = (document_html.to_html(part, pictures) for part in (opening, body))
    sections = [block.text for block in body if isinstance(block, Heading) and block.level == 1]
    page = templates.get_template("page.html.jinja").render(
        title=html.escape(one_line(title)),
        font=document_html.math_font(top + main),
        sections=map(document_html.inline, sections),
        opening=top,
        body=main,
    )
    source = templates.get_template("page.tex.jinja").render(
        title=document_latex.escape(title),
        packages=document_latex.PACKAGES,
        opening=document_latex.to_latex(opening),
        body=document_latex.to_latex(body[: len(body) - len(closing)], theorems=True),
        closing=document_latex.to_latex(closing),
    )
    return {HTML: page.encode(), LATEX: source.encode(), **for_word, **files}


def _svg_and_pdf(chart: Figure) -> tuple[bytes, bytes]:
    """With no dates or random ids, and with the TrueType fonts that journals ask for."""
    figure, svg, pdf = chart.figure, io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(_SAVING):
        figure.savefig(svg, format="svg", metadata={"Date": None})
        figure.set_layout_engine(None)  # the layout is done; with "none", each save draws twice
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return svg.getvalue(), pdf.getvalue()
