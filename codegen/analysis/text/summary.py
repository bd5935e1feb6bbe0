"""An analysis as a document."""

from __future__ import annotations

from typing import TYPE_CHECKING

from codegen.analysis.text.equilibria import equilibria_document
from codegen.analysis.text.formatting import Words, Writer, assignments, for_readers
from codegen.analysis.text.global_stability import global_document
from codegen.analysis.text.headline import headline, qualifications
from codegen.analysis.text.levers import controls_document, sensitivity_document
from codegen.analysis.text.reproduction import reproduction_document
from codegen.analysis.text.well_posedness import well_posedness_document
from codegen.document.blocks import Document, Heading, Paragraph, Ref
from codegen.document.text import plain

if TYPE_CHECKING:
    from codegen.analysis.results import Analysis

_MOST_LISTED = 8  # controls


def analysis_document(analysis: Analysis, in_report: bool = False) -> Document:
    """A report has figures, and has the headline on its first page."""
    write, summary = Writer(analysis, in_report), headline(analysis)
    notes = [note for note in analysis.notes if note.casefold() not in plain(summary).casefold()]
    if in_report:
        notes = for_readers(notes)
    elif "there are no equilibria" in plain(summary):
        notes = [note for note in notes if not note.startswith("The rates depend on time")]
    document: Document = [Heading("Analysis"), Paragraph(_setting(write) if in_report else summary)]
    document += [Paragraph(" ".join(notes))] if notes else []
    if sizes := _sizes(analysis):
        words = (
            f"{'These sizes come' if len(sizes) > 1 else 'This size comes'} from the initial state"
        )
        document.append(
            Paragraph(
                (
                    f"{words}, and appear{'s' * (len(sizes) < 2)} by name below: ",
                    *assignments(sizes),
                    ".",
                )
            )
        )
    return [
        *document,
        *well_posedness_document(write),
        *reproduction_document(write),
        *([Paragraph(qualifications(analysis))] if in_report else []),
        *sensitivity_document(write),
        *controls_document(write),
        *equilibria_document(write),
        *global_document(write),
    ]


def _setting(write: Writer) -> Words:
    """What the results of the section are about."""
    words: Words = ("This section studies the system ", Ref("model", "of the model"))
    if held := write.analysis._held:
        levels = assignments(held) if len(held) <= _MOST_LISTED else ("as the model defines it",)
        words += (f" with the control{'s' * (len(held) > 1)} off (", *levels, ")")
        words += (", except where it says otherwise",)
    words += (". Numbers are for the tabulated parameter values.",)
    if write.renamed:
        name = min(write.renamed, key=str)
        words += (
            " A name such as ",
            write.renamed[name],
            " is that of a quantity with no control.",
        )
    return words


def _sizes(analysis: Analysis) -> dict[str, float]:
    formulas = [bound.limit for bound in analysis.well_posedness.bounds]
    formulas += [formula for e in analysis.equilibria for formula in e.formulas.values()]
    if analysis.next_generation and (setting := analysis.next_generation._setting):
        formulas += setting.formulas.values()
    used = {symbol.name for formula in formulas for symbol in formula.free_symbols}
    return {name: size for name, size in (analysis.sizes or {}).items() if name in used}
