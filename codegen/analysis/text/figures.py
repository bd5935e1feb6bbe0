"""The bifurcation diagram, and the bar chart of the indices of R0."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from codegen.analysis.text.bifurcations import r0_scale, shown_states, stretches
from codegen.runtime.names import name_of, unknown
from codegen.runtime.results import plotting

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from codegen.analysis.algebra.evaluation import Array
    from codegen.analysis.results import Bifurcation, Branch

# Shares of a panel's height. A stable branch between them would pass for an empty class, so the
# scale turns logarithmic.
_NOISE, _LOOKS_LIKE_ZERO = 1e-8, 0.01
_LINES: dict[str, dict[str, Any]] = {
    "stable": {"color": plotting.COLOURS[0], "linewidth": 2, "zorder": 3},
    "unstable": {"color": plotting.COLOURS[1], "linewidth": 1.3, "linestyle": plotting.DASHES[1]},
    "undecided": {"color": plotting.GREY, "linewidth": 1.5, "linestyle": plotting.DASHES[3]},
}


def index_figure(bars: Sequence[tuple[str, float]], number: str) -> Figure:
    names, values = zip(*bars, strict=True)
    figure = plotting.new_figure(plotting.PAGE_WIDTH, 0.7 + 0.22 * len(bars))
    axes = figure.add_subplot()
    plotting.style(axes, f"Normalised sensitivity index of {plotting.symbol(number)}", "Parameter")
    colours = [plotting.COLOURS[value > 0] for value in values]
    drawn = axes.barh(range(len(bars)), values, 0.6, color=colours)
    labels = [f"{value:+.3g}".replace("-", "−") for value in values]
    axes.bar_label(drawn, labels, padding=3, fontsize=plotting.FONT_SIZE - 1)
    axes.set_yticks(range(len(bars)), map(plotting.symbol, names))
    axes.axvline(0, color="black", linewidth=0.7)
    reach = 1.2 * max(map(abs, values))
    axes.set(xlim=(-reach, reach), ylim=(len(bars) - 0.4, -0.6))
    return figure


def bifurcation_figure(
    found: Bifurcation, states: Iterable[Any] | None = None, against_r0: bool = False
) -> Figure:
    scale = r0_scale(found)
    if against_r0 and scale is None:
        raise ValueError(
            f"The model has no R0 that rises or falls steadily with {found.parameter} in this "
            "range. Draw the diagram against the parameter, or vary another."
        )
    model = found._model
    known = list(found.branches[0].values if found.branches else map(name_of, model.states))
    names = [name_of(state) for state in ([states] if isinstance(states, str) else states or ())]
    for name in set(names).difference(known):
        raise ValueError(unknown("state", name, known))
    names = names or shown_states(found)
    labels = {symbol.name: label for symbol, label in model.labels.items()}
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    width = plotting.PAGE_WIDTH / columns if columns > 1 else 4.8
    figure = plotting.new_figure(width * columns, min(0.85 * width, 3) * rows + 0.5)
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        across = plotting.symbol("R_0" if against_r0 else found.parameter)
        plotting.style(axes, across, f"{plotting.symbol(name)} at equilibrium")
        axes.set_title(
            plotting.text(labels.get(name, ""), int(10.5 * width)), fontsize=plotting.FONT_SIZE
        )
        _draw(axes, found, name, against_r0)
        if scale is not None and not against_r0:
            _mark_r0(axes, *scale)
    return plotting.finish(figure)


def _mark_r0(axes: Axes, values: Array, r0: Array) -> None:
    """A second scale along the top, without the ticks that would crowd where R0 runs off."""
    order = r0.argsort()
    middle = np.quantile(r0, [0.02, 0.9])
    ticks = [x for x in (1, *MaxNLocator(4).tick_values(*middle)) if r0.min() <= x <= r0.max()]
    kept: dict[float, str] = {}
    for tick, place in zip(ticks, np.interp(ticks, r0[order], values[order]), strict=True):
        if all(abs(place - other) > 0.12 * np.ptp(values) for other in kept):
            kept[place] = f"{tick:g}"
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(kept), list(kept.values()), fontsize=plotting.FONT_SIZE - 1)
    top.set_xlabel(plotting.symbol("R_0"), fontsize=plotting.FONT_SIZE)


def _draw(axes: Axes, found: Bifurcation, name: str, against_r0: bool) -> None:
    def across(branch: Branch) -> Any:
        return branch.r0 if against_r0 else branch.parameter

    low, high = found._range
    tops = [0.0]
    runs = [
        (verdict, b, part) for b in found.branches for part, verdict in stretches(b, high - low)
    ]
    for verdict, branch, part in sorted(runs, key=lambda run: list(_LINES).index(run[0])):
        # White gaps keep two dashed branches on one line from looking solid.
        style = {"label": verdict.capitalize(), "gapcolor": "white", **_LINES[verdict]}
        axes.plot(across(branch)[part], branch.values[name][part], **style)
    for branch in found.branches:
        x, y = branch.parameter, branch.values[name]
        # A branch that runs off to infinity must not flatten the rest.
        order = np.argsort(y)
        covered = np.cumsum(np.abs(np.diff(x, prepend=x[0]))[order])
        usual = y[order][np.searchsorted(covered, 0.9 * covered[-1])]
        tops.append(y.max() if y.max() <= 5 * usual else 2 * usual)
    marks = (
        ("Threshold", "o", found.thresholds),
        ("Fold", "s", found.folds),
        ("Hopf", "^", found.hopf),
    )
    for label, marker, transitions in marks:
        if transitions:
            heights = [t.values[name] for t in transitions]
            style = {"color": "black", "markerfacecolor": "white", "markersize": 5, "zorder": 4}
            places = [t.r0 if against_r0 else t.value for t in transitions]
            axes.plot(np.array(places, float), heights, marker, label=label, **style)
            tops += heights
    top = max(tops) or 1.0
    if against_r0:
        reached = np.concatenate([across(branch) for branch in found.branches])
        low, high = np.nanmin(reached), np.nanmax(reached)
    axes.set(xlim=(low, high), ylim=(-0.05 * top, 1.08 * top))
    axes.locator_params(nbins=4)
    stable = max((b.values[name][part].max() for v, b, part in runs if v == "stable"), default=0)
    if _NOISE * top < stable < _LOOKS_LIKE_ZERO * top:
        linear = 10 ** math.floor(math.log10(stable))
        axes.set_yscale("symlog", linthresh=linear)
        axes.set_ylim(-0.25 * linear, 2 * top)
