"""The figure of a solution, and the style that all figures share.

Figures are styled piece by piece, so no global setting changes.
"""

from __future__ import annotations

import io
import math
import os
import re
import textwrap
import threading
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

try:
    from matplotlib import font_manager, rcParams
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine
    from matplotlib.ticker import ScalarFormatter
except ImportError as error:
    raise ImportError("Figures need matplotlib: run `pip install matplotlib`.") from error

from ..screen import is_offscreen

if TYPE_CHECKING:
    from ..layout import Layout
    from .solution import Solution

# Okabe and Ito's colours, which colour-blind readers tell apart; the dashes do the same in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", (0, (5, 1.5)), "-.", (0, (1, 1)), (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 2)), "-")
GREY = "#6E6E6E"
BASELINE: dict[str, Any] = {"color": GREY, "linestyle": (0, (3, 2)), "linewidth": 1.2}
PAGE_WIDTH = 6.6  # inches
FONT_SIZE = 9
_PLAIN_POWERS = (-4, 6)  # between these powers of ten, ticks are written out
# pyplot keeps a figure until it is closed, so a loop that saves many would fill the memory.
_MOST_OPEN_FIGURES = 16
_FILE_DPI, _SCREEN_DPI = 150, 96  # at the first, a window would not fit on a laptop

_GREEK = {
    unicodedata.name(chr(code)).split()[-1].lower(): chr(code)
    for code in range(ord("α"), ord("ω") + 1)
} | {"lambda": "λ"}


class _NotebookFigure(Figure):
    """Shows in a notebook exactly once, whether or not pyplot knows of it."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        if rcParams["savefig.dpi"] == "figure":
            keywords.setdefault("dpi", _FILE_DPI)
        super().savefig(*arguments, **keywords)

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        if self in _open and _is_inline():
            _pyplot().close(self)  # or pyplot would show it again at the end of the cell
        return {}

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


_open: list[Figure] = []  # those handed to pyplot, oldest first


class PowerTicks(ScalarFormatter):
    """Each label has its own power of ten: one above the axis would run into the panel's title."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits(_PLAIN_POWERS)

    def __call__(self, x: float, pos: int | None = None) -> str:
        label, power = super().__call__(x, pos), super().get_offset().removeprefix("1e")
        if not power:
            return label
        return rf"$\mathdefault{{{label}{{\times}}10^{{{power}}}}}$" if label.strip("0.") else "0"

    def get_offset(self) -> str:
        return ""


def new_figure(width: float, height: float) -> Figure:
    """A figure that `plt.show()` shows, unless it is made `offscreen` or in another thread."""
    layout = ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.06)
    settings: dict[str, Any] = {"figsize": (width, height), "layout": layout}
    if not is_offscreen() and threading.current_thread() is threading.main_thread():
        with suppress(Exception):  # a broken toolkit for windows must not stop a figure's saving
            _open.append(_pyplot().figure(FigureClass=_NotebookFigure, dpi=_SCREEN_DPI, **settings))
            if len(_open) > _MOST_OPEN_FIGURES:
                oldest = _open.pop(0)
                if not _is_inline():
                    _pyplot().close(oldest)
            return _open[-1]
    return _NotebookFigure(dpi=_FILE_DPI, **settings)


def _is_inline() -> bool:
    """Whether figures appear in a notebook's cell, at the end of which they are closed."""
    return "inline" in _pyplot().get_backend()


def _pyplot() -> Any:
    from matplotlib import pyplot

    return pyplot


def text(words: str, width: int = 70, lines: int = 3) -> str:
    """A user's words, wrapped, and never read as mathematics."""
    words = "".join(character if character.isprintable() else " " for character in words)
    return textwrap.fill(words, width, max_lines=lines, placeholder="…").replace("$", r"\$")


def symbol(name: str) -> str:
    """A name as a formula shows it: ``beta1`` is a Greek letter with a subscript."""
    match = re.fullmatch(r"\\?([A-Za-zα-ω]+)(\d*)(?:_\{?([A-Za-z\d]+)\}?)?", name, re.ASCII)
    if len(name) > 20:
        return text(name.replace("_", " "), 20, 3)
    if not match:
        return text(name)
    base, *below = match.groups()
    if letter := _GREEK.get(base.lower()):
        base = letter if base.islower() else letter.upper() if base.istitle() else base
    return f"${base}_{{{','.join(filter(None, below))}}}$" if any(below) else f"${base}$"


def _families(words: str) -> list[str]:
    """The usual font, then installed ones for the letters that it lacks, as in Chinese."""
    usual = font_manager.FontProperties()
    families, missing = list(usual.get_family()), set(map(ord, words)) - {ord("\n")}
    missing -= font_manager.get_font(font_manager.findfont(usual)).get_charmap().keys()
    for font in font_manager.fontManager.ttflist if missing else ():
        if "Last Resort" in font.name or not os.path.exists(font.fname):
            continue
        if found := missing & font_manager.get_font(font.fname).get_charmap().keys():
            families.append(font.name)
            missing -= found
    return families


def time_label(unit: str) -> str:
    return text(f"Time ({unit})" if unit else "Time", 26, 2)


def style(axes: Axes, xlabel: str = "", ylabel: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel(xlabel, fontsize=FONT_SIZE, family=_families(xlabel))
    axes.set_ylabel(ylabel, fontsize=FONT_SIZE, family=_families(ylabel))
    axes.tick_params(labelsize=FONT_SIZE - 1, length=3)
    axes.yaxis.set_major_formatter(PowerTicks())
    axes.ticklabel_format(axis="x", scilimits=_PLAIN_POWERS, useOffset=False)
    axes.grid(color="#E6E6E6", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.xaxis.get_offset_text().set_fontsize(FONT_SIZE - 1)


def panels(layout: Layout, names: Sequence[str]) -> tuple[Figure, dict[str, Axes]]:
    """One panel against time for each name."""
    count = len(names)
    columns = 2 if count == 4 else min(count, 3) if count <= 18 else math.ceil(count**0.5)
    rows = math.ceil(count / columns)
    width = PAGE_WIDTH / min(columns, 3)
    figure = new_figure(width * columns, min(0.8 * width, 2.2 if count > 1 else 2.8) * rows + 0.6)
    grid = figure.add_gridspec(rows, columns)
    found = {}
    # The controls start a row of their own, if the grid has room for that.
    states = sum(name in layout.states for name in names)
    gap = -states % columns if count + -states % columns <= rows * columns else 0
    cells = [index + gap * (index >= states) for index in range(count)]
    for cell, name in zip(cells, names, strict=True):
        axes = found[name] = figure.add_subplot(grid[cell])
        lowest = cell + columns not in cells
        style(axes, time_label(layout.time_unit) if lowest else "", symbol(name))
        title = text(layout.labels.get(name, ""), int(10.5 * width))
        axes.set_title(title, fontsize=FONT_SIZE, family=_families(title))
        axes.margins(x=0)
        if name in layout.controls:
            axes.update_datalim([(0, 0)])
        axes.locator_params(steps=[1, 2, 2.5, 5, 10])
        axes.locator_params("y", nbins=4)
    return figure, found


def finish(figure: Figure, columns: int = 4) -> Figure:
    """Give the panels one legend, and keep round-off in a flat curve from filling its panel."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        entries |= dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        low, high = axes.get_ylim()
        if high - low < 1e-4 * abs(high):
            axes.set_ylim(low - 0.05 * abs(high), high + 0.05 * abs(high))
    if len(entries) > 1:
        widest = 0.75 + 0.075 * max(len(re.sub(r"[${}_ ]", "", label)) for label in entries)
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=max(min(columns, int(PAGE_WIDTH / widest)), 1),
            frameon=False,
            fontsize=FONT_SIZE,
            handlelength=2.8,
        )
    return figure


def plot_solution(
    solution: Solution, baseline: Solution | None = None, names: Sequence[str] | None = None
) -> Figure:
    """Each state, beside its course in ``baseline``, then each control; or only ``names``."""
    layout = solution._layout
    figure, axes = panels(layout, [*layout.states, *layout.controls] if names is None else names)
    for name, panel in axes.items():
        if name in layout.controls:
            panel.plot(solution.t, solution[name], color=COLOURS[1], linewidth=1.6)
            continue
        panel.plot(
            solution.t, solution[name], color=COLOURS[0], linewidth=1.6, label="With control"
        )
        if baseline is not None:
            panel.plot(baseline.t, baseline[name], label="Without control", **BASELINE)
    if not solution.converged:
        figure.suptitle("Not converged: this is the last iterate", color=COLOURS[1])
    return finish(figure)
