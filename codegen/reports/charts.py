"""The figures of a report, each with its caption and the numbers that it shows."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure as Drawing
from matplotlib.ticker import MaxNLocator

from codegen.document.blocks import (
    Data,
    Document,
    Equation,
    Equations,
    Figure,
    Inline,
    Paragraph,
    Ref,
)
from codegen.document.text import plain
from codegen.reports.flow_diagram import flow_diagram
from codegen.reports.flows import find_flows
from codegen.runtime.results import Solution, plotting
from codegen.runtime.results.plotting import COLOURS, PAGE_WIDTH
from codegen.spec.model import Model
from codegen.spec.printing.shorthand import Shorthand

PANELS_A_PAGE = 12
_EVEN_ROWS, _MOST_ROWS = 400, 2500  # of one run in a figure's CSV
_UNSEEN = 1e-3  # of a curve's range: less than the width of its line


def paged(
    name: str,
    names: Sequence[str],
    draw: Callable[[Sequence[str]], Drawing],
    data: Callable[[Sequence[str]], Data],
    caption: str,
) -> list[Figure]:
    """A panel for each of ``names``, in as many figures as keep them legible on a page."""
    count = -(-len(names) // PANELS_A_PAGE)
    size = 3 * -(-len(names) // (3 * count))
    pages = [names[first : first + size] for first in range(0, len(names), size)]
    if len(pages) == 1:
        return [Figure(f"figures/{name}", draw(names), caption, data(names), name)]
    return [
        Figure(
            f"figures/{name}-{n}",
            draw(page),
            f"{caption} Part {n} of {count}.",
            data(page),
            name if n == 1 else f"{name}-{n}",
        )
        for n, page in enumerate(pages, 1)
    ]


def curves(runs: Mapping[str, Solution], names: Sequence[str]) -> Data:
    """The rows of each run in turn, since their grids may differ."""
    tables = {label: _drawn(run, names) for label, run in runs.items()}
    rows = ([label, *row] for label, table in tables.items() for row in table.tolist())
    return ["run", "time", *names], rows


def _drawn(run: Solution, names: Sequence[str]) -> np.ndarray:
    """Every so many of the run's rows, and more times wherever a curve turns sharply."""
    strides = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    stride = next(stride for stride in strides if len(run.t) - 1 <= stride * _EVEN_ROWS)
    rows = run.t[::stride]
    if run.converged:
        run = run._at(np.union1d(rows, run._in_detail().t))
    table = np.column_stack([run.t, *(run[name] for name in names)])
    return _thinned(table, np.flatnonzero(np.isin(run.t, rows)))


def _thinned(table: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The rows ``kept``, with enough between them that straight lines draw the same curves."""
    t, curves = table[:, 0], table[:, 1:].T
    kept = np.union1d(kept, [0, len(t) - 1])
    allowed = _UNSEEN * np.ptp(curves, axis=1)
    while len(kept) < _MOST_ROWS:
        lines = np.array([np.interp(t, t[kept], curve[kept]) for curve in curves])
        missed = np.flatnonzero((np.abs(lines - curves).T > allowed).any(axis=1))
        after = np.searchsorted(kept, np.setdiff1d(missed, kept))
        if not after.size:
            break
        kept = np.union1d(kept, (kept[after - 1] + kept[after]) // 2)
    return table[kept]


def flow_blocks(model: Model, short: Shorthand) -> Document:
    flows = find_flows(model)
    if not flows:
        return []
    diagram = flow_diagram(model, flows, short.names.shorten)
    caption = "The flows between the states, read from the equations."
    if len(diagram.states) < len(model.states):
        caption += (
            f" Only {len(diagram.states)} of the {len(model.states)} states are drawn;"
            " a flow to or from another is drawn as leaving or entering."
        )
    caption += " Shaded states are infected." if model.infected else ""
    if any(flow.rate.has(*model.controls) for flow in flows):
        caption += " Thick arrows depend on a control."
    rows = [[plain(part or "") for part in (f.source, f.target, f.rate)] for f in flows]
    data = (["from", "to", "rate"], rows)
    words: tuple[Inline, ...] = (Ref("flows"), " shows the flows between the states")
    blocks: Document = [Paragraph((*words, "."))]
    if diagram.stand_ins:
        blocks = [
            Paragraph((*words, ". For lack of room it writes")),
            Equations([Equation(*pair) for pair in diagram.stand_ins.items()]),
        ]
    return [*blocks, Figure("figures/flows", diagram.figure, caption, data, "flows")]


def convergence_chart(solution: Solution) -> Document:
    if solution.sweeps < 3 or solution._residuals is None:
        return []
    figure = plotting.new_figure(PAGE_WIDTH, 2.3)
    sweeps = np.arange(1, solution.sweeps + 1)
    series = {"Objective": solution.history, "Residual": solution._residuals}
    for axes, (label, values) in zip(figure.subplots(1, 2), series.items(), strict=True):
        plotting.style(axes, "Sweep", label)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.plot(sweeps, values, color=COLOURS[0], marker="." if len(sweeps) < 60 else "")
    if (solution._residuals > 0).any():
        axes.set_yscale("log", nonpositive="mask")
    caption = (
        "The objective after each sweep, and the residual: how far the controls were from "
        "optimal. It may jump where the solver moves to a finer grid."
    )
    data = (["sweep", "objective", "residual"], zip(sweeps, *series.values(), strict=True))
    lead = Paragraph((Ref("convergence"), " shows how the sweeps converged."))
    return [lead, Figure("figures/convergence", figure, caption, data, "convergence")]
