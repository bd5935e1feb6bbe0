"""What a solve, a simulation and a batch give back."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .arcs import Arcs, find_arcs
from .arguments import control_index
from .files import write_csv
from .layout import Layout
from .names import name_of, unknown
from .status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """States, controls and costates with one row for each time in ``t``."""

    t: np.ndarray
    states: np.ndarray
    controls: np.ndarray
    costates: np.ndarray | None
    cost: float
    cost_error: float
    """The estimated relative error of ``cost`` that is due to the grid."""
    status: Status
    message: str
    """The status, with the state, time or constraint at fault."""
    history: np.ndarray
    """The cost after each sweep, those on coarser grids first."""
    _layout: Layout
    _residuals: np.ndarray | None = None
    """How far from optimal the controls were after each sweep."""
    _midpoints: np.ndarray | None = None
    """The controls in the middle of each step; without them, straight lines."""
    multipliers: Mapping[str, float] = field(default_factory=dict)
    """By constraint, how much the cost improves for each unit by which it is relaxed."""
    _bounds: tuple[np.ndarray, np.ndarray] | None = None
    _binding: np.ndarray | None = None
    """Whether a path constraint binds at each node."""

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def sweeps(self) -> int:
        return len(self.history)

    def __getitem__(self, key: object) -> np.ndarray:
        return _column(self._layout, self.states, self.controls, key)

    def __contains__(self, key: object) -> bool:
        return name_of(key) in (*self._layout.states, *self._layout.controls)

    __iter__ = None  # or Python would iterate by asking for the columns 0, 1, ...

    def costate(self, key: object) -> np.ndarray:
        """The costate of a state: how the cost from then on changes with it."""
        if (name := name_of(key)) not in self._layout.states:
            raise ValueError(unknown("state", name, self._layout.states))
        if self.costates is None:
            raise ValueError("A simulation has no costates. Use solve.")
        return self.costates[:, self._layout.states.index(name)]

    def control(self, key: object) -> Callable[[Any], Any]:
        """A control as a function of time, as the solver took it between the nodes."""
        j = control_index(self._layout, key)
        nodes = self.controls[:, j]
        middles = (nodes[1:] + nodes[:-1]) / 2 if self._midpoints is None else self._midpoints[:, j]
        low, high = (-np.inf, np.inf) if self._bounds is None else (b[j] for b in self._bounds)
        return _Parabolas(self.t, nodes, middles, low, high)

    @property
    def switching_times(self) -> dict[str, tuple[float, ...]]:
        """For each control that enters linearly, when it reaches or leaves a bound."""
        return {name: arcs.switches for name, arcs in self._arcs.items()}

    @property
    def singular_intervals(self) -> dict[str, tuple[tuple[float, float], ...]]:
        """For each control that enters linearly, when neither a bound nor a constraint holds it."""
        return {name: arcs.singular for name, arcs in self._arcs.items()}

    @cached_property
    def _arcs(self) -> dict[str, Arcs]:
        if self._bounds is None or self._binding is None:
            return {}
        (low, high), names = self._bounds, self._layout.controls
        return {
            names[j]: find_arcs(self.t, self.controls[:, j], low[j], high[j], self._binding)
            for j, linear in enumerate(self._layout.linear_controls)
            if linear
        }

    def as_dict(self) -> dict[str, np.ndarray]:
        """The columns by name: ``t``, the states, the controls, then ``lambda_`` each state."""
        names = (*self._layout.states, *self._layout.controls)
        columns = {_unused("t", names): self.t, **{name: self[name] for name in names}}
        for state in self._layout.states if self.costates is not None else ():
            columns[_unused(f"lambda_{state}", columns)] = self.costate(state)
        return columns

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        columns = self.as_dict()
        write_csv(path, list(columns), np.column_stack(list(columns.values())).tolist())

    def plot(self, baseline: "Solution | None" = None) -> Any:
        """A matplotlib figure of each state, beside those of ``baseline``, and of the controls."""
        from .plotting import plot_solution

        return plot_solution(self, baseline)

    def __repr__(self) -> str:
        grid = f"{len(self.t) - 1} steps to t = {self.t[-1]:g}"
        if not self.converged:
            return f"<Solution of {self._layout.name}, FAILED on {grid}: {self.message}>"
        facts = [grid]
        if self._layout.has_cost:
            facts.insert(0, f"cost {self.cost:.9g} (grid error {self.cost_error:.1e})")
        facts.append("simulated" if self.costates is None else f"converged in {self.sweeps} sweeps")
        return f"<Solution of {self._layout.name}: {', '.join(facts)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """One entry or row for each scenario. The numbers of one that failed are NaN."""

    cost: np.ndarray
    cost_error: np.ndarray
    status: np.ndarray
    sweeps: np.ndarray
    final: np.ndarray
    horizon: np.ndarray
    multipliers: Mapping[str, np.ndarray]
    _layout: Layout
    _trajectories: np.ndarray | None = None
    """By scenario and node: the time, the states and the controls."""

    @cached_property
    def converged(self) -> np.ndarray:
        return np.array([status is Status.CONVERGED for status in self.status], bool)

    @cached_property
    def t(self) -> np.ndarray:
        """The times of the trajectories: one row for all, or a row each where they differ."""
        times = self._kept()[:, :, 0]
        sound = times[self.converged] if self.converged.any() else times
        return sound[0] if len(sound) and np.allclose(sound, sound[0], 1e-12, 0, True) else times

    def __getitem__(self, key: object) -> np.ndarray:
        first_control = 1 + len(self._layout.states)
        kept = self._kept()
        return _column(self._layout, kept[..., 1:first_control], kept[..., first_control:], key)

    __iter__ = None

    def __len__(self) -> int:
        return len(self.cost)

    def _kept(self) -> np.ndarray:
        if self._trajectories is None:
            raise ValueError("This batch kept no trajectories. Run it with trajectories=True.")
        return self._trajectories

    def __repr__(self) -> str:
        counts = Counter(status.name.lower() for status in self.status)
        facts = [f"{len(self):,} scenarios", *(f"{n:,} {name}" for name, n in counts.items())]
        if self._layout.has_cost and self.converged.any():
            facts.append(f"cost from {np.nanmin(self.cost):.6g} to {np.nanmax(self.cost):.6g}")
        return f"<Batch of {self._layout.name}: {', '.join(facts)}>"


@dataclass(frozen=True, eq=False)
class _Parabolas:
    t: np.ndarray
    nodes: np.ndarray
    middles: np.ndarray
    low: float
    high: float

    def __call__(self, time: Any) -> Any:
        k = np.clip(np.searchsorted(self.t, time, "right") - 1, 0, len(self.t) - 2)
        f = np.clip((time - self.t[k]) / (self.t[k + 1] - self.t[k]), 0, 1)
        middle = self.middles[k]
        bend = (f - 1) * (self.nodes[k] - middle) + f * (self.nodes[k + 1] - middle)
        return np.clip(middle + (2 * f - 1) * bend, self.low, self.high)


class _UnknownName(KeyError, ValueError):
    __str__ = ValueError.__str__


def _column(layout: Layout, states: np.ndarray, controls: np.ndarray, key: object) -> np.ndarray:
    name = name_of(key)
    if name in layout.states:
        return states[..., layout.states.index(name)]
    if name in layout.controls:
        return controls[..., layout.controls.index(name)]
    raise _UnknownName(unknown("state or control", name, (*layout.states, *layout.controls)))


def _unused(name: str, taken: Any) -> str:
    while name in taken:
        name += "_"
    return name
