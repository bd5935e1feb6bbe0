"""The whole study of a model: run it, compose the sections, and write the files."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from codegen.analysis.driver import analyze
from codegen.analysis.report import headline, section
from codegen.document import word
from codegen.document.blocks import Document, Heading, Inline, Paragraph, listed
from codegen.document.numbering import cited
from codegen.document.wording import rounded
from codegen.pipeline.driver import load
from codegen.pontryagin.formulas.conditions import Conditions
from codegen.pontryagin.formulas.text import conditions_document
from codegen.reports import folder, pages
from codegen.reports.charts import flow_blocks
from codegen.reports.fit_section import fit_section, fit_summary
from codegen.reports.run_sections import accuracy_document, outcome, results_document
from codegen.reports.study_sections import (
    report_subsets,
    strategies_section,
    uncertainty_section,
)
from codegen.runtime.model import CompiledModel
from codegen.runtime.results import Solution
from codegen.runtime.screen import offscreen
from codegen.runtime.status import Status
from codegen.spec.files import as_model
from codegen.spec.model import Model
from codegen.spec.printing.shorthand import Shorthand
from codegen.spec.printing.text import equation_blocks, problem_blocks, value_tables
from codegen.studies.fitting.result import Fit
from codegen.studies.outputs.names import has_problem
from codegen.studies.strategies.comparison import compare_subsets, run_closely
from codegen.studies.strategies.text import findings
from codegen.studies.uncertainty.propagation import make_plan, propagate
from codegen.studies.uncertainty.text import failure_sentence
from codegen.studies.values import at_values, changes

_REPLAY_ACCURACY = 1e-10
_TOOLS = {
    name.lower(): name for name in ("Python", "SymPy", "Cython", "NumPy", "SciPy", "Matplotlib")
}
_TOOLS["compiler"] = "the compiler"


def report(
    model: Model | str | os.PathLike[str],
    out: str | os.PathLike[str],
    parameters: Mapping[Any, float] | None = None,
    *,
    scenario: str | None = None,
    ranges: Mapping[Any, tuple[float, float]] | None = None,
    samples: int = 1000,
    seed: int = 0,
    docx: bool = False,
    fit: Fit | None = None,
) -> list[Path]:
    """Write report.html, report.tex and figures/ into the folder ``out``, and list the files.

    ``ranges`` adds an uncertainty study, and ``docx`` a Word file, report.docx. With ``fit``, the
    study is at the fitted values, and has sections on the fit and on the doubt that it leaves. A
    run that fails is reported as such, with a warning.
    """
    study = Study(
        as_model(model), Path(out), parameters, scenario, ranges, samples, seed, docx, fit
    )
    written = study.write(load(model))
    for failure in study.failures:
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return written


class Study:
    """Checks its arguments when it is made, so that a mistake costs no waiting."""

    def __init__(
        self,
        model: Model,
        out: Path,
        parameters: Mapping[Any, float] | None,
        scenario: str | None,
        ranges: Mapping[Any, tuple[float, float]] | None,
        samples: int,
        seed: int,
        docx: bool = False,
        fit: Fit | None = None,
    ) -> None:
        self.model, self.out, self.scenario = model, out.expanduser(), scenario
        self.fit, self.plan = fit, None
        if ranges or fit:
            self.plan = make_plan(model, ranges, samples, seed, parameters, scenario, fit=fit)
        self.changes = changes(model, fit._settings if fit else None, None)
        self.changes |= changes(model, parameters, scenario)
        self.at_values = at_values(model, self.changes, scenarios={})
        self.failures: list[str] = []
        self._summary: Document = []
        self.docx = docx
        if docx:
            word.converter()
        folder.check_free(self.out, [pages.HTML, pages.LATEX, *[pages.WORD] * docx])

    @offscreen()
    def write(
        self, compiled: CompiledModel, show: Callable[[str], None] = lambda text: None
    ) -> list[Path]:
        show("Analysing")
        body = self._theory()
        show("Solving")
        body += self._runs(compiled)
        if self.plan:
            show(f"Sampling, in {self.plan.runs:,} runs")
            result = propagate(self.plan, compiled)
            self.failures += [failure_sentence(result)] if result.failed else []
            body += uncertainty_section(result)
        show("Drawing")
        title = self.model.title.removesuffix(".") or self.model.name
        opening = self._opening()
        closing = _record(compiled)
        if works := cited(opening + body):
            closing += [Heading("References"), *map(Paragraph, works)]
        files = pages.render(title, opening, body, closing, self.docx)
        return folder.write_files(self.out, files)

    def _opening(self) -> Document:
        blocks: Document = [
            Paragraph(" ".join(p.split())) for p in self.model.notes.split("\n\n") if p
        ]
        estimated = self.fit.values if self.fit else {}
        if given := {s: v for s, v in self.changes.items() if s.name not in estimated}:
            settings = listed([sp.Eq(s, v, evaluate=False) for s, v in given.items()])
            start = f"scenario {self.scenario} and " if self.scenario else ""
            blocks.append(Paragraph((f"This report is for {start}the values ", *settings, ".")))
        return (
            blocks + self._summary + [Paragraph(f"Warning: {failure}") for failure in self.failures]
        )

    def _theory(self) -> Document:
        model = self.at_values
        short = Shorthand(model)
        blocks = [Heading("Model"), *equation_blocks(short), *flow_blocks(model, short)]
        blocks += problem_blocks(short) + value_tables(model, introduced=True)
        if self.fit:
            self._summary += fit_summary(self.fit)
            blocks += fit_section(self.fit)
        analysis = analyze(model)
        self._summary.append(Paragraph(headline(analysis)))
        blocks += section(analysis)
        return blocks + (conditions_document(Conditions(model)) if has_problem(model) else [])

    def _runs(self, compiled: CompiledModel) -> Document:
        model, values = self.at_values, self.changes
        optimal = has_problem(model)
        closely = partial(run_closely, parameters=values, steps=model.steps, strict=False)
        best, baseline = closely(compiled.solve if optimal else compiled.simulate), None
        if optimal and np.isfinite(best.horizon):
            baseline = closely(compiled.simulate, horizon=best.horizon)
        blocks = results_document(model, best, baseline)
        if not best.converged:
            self.failures.append(f"The main run failed. {best.message}")
            return blocks
        self._summary += [Paragraph(outcome(model, best, baseline))] if optimal else []
        blocks += accuracy_document(best, _replayed(compiled, values, best, model.steps))
        if baseline is not None and baseline.converged and _has_strategies(model):
            comparison = compare_subsets(model, compiled, report_subsets(model), values)
            self.failures += [
                f"The strategy {' + '.join(subset)} was not solved. {solution.message}"
                for subset, solution in comparison.solutions.items()
                if solution.status not in (Status.CONVERGED, Status.INFEASIBLE)
            ]
            self._summary.append(Paragraph(findings(comparison)))
            blocks += strategies_section(model, comparison)
        return blocks


def _replayed(
    compiled: CompiledModel, values: Mapping[Any, float], run: Solution, steps: int | None
) -> Solution:
    """The same controls on a finer grid, as a check of the solver's own estimate."""
    grid: dict[str, Any] = {"steps": 2 * steps} if steps else {"accuracy": _REPLAY_ACCURACY}
    return compiled.simulate(values, controls=run, horizon=run.horizon, strict=False, **grid)


def _has_strategies(model: Model) -> bool:
    """One control is worth a section only if there is a burden to price."""
    return len(model.controls) > 1 or model.burden is not None


def _record(compiled: CompiledModel) -> Document:
    validation = compiled._description["validation"]
    tools = {name: version(name) for name in ("numpy", "scipy", "sympy", "matplotlib")}
    versions = compiled._description["versions"] | tools
    words: tuple[Inline, ...] = (
        "Before it was used, the compiled model was checked against an independent reference "
        "written in plain Python. The largest relative difference from it was ",
        rounded(validation["error"], 2),
        ". The numbers of each figure are in a CSV file beside it, in the folder “figures”.",
    )
    made = listed([f"{_TOOLS.get(tool, tool)} {number}" for tool, number in versions.items()])
    return [
        Heading("Record"),
        Paragraph(words),
        Paragraph(("This report was made with ", *made, ".")),
    ]
