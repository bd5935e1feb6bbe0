"""A model's names and defaults, and where each sits in a row of the kernel's inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from . import formulas

_NO_FORMULAS: Mapping[str, Any] = {"steps": [], "outputs": []}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A row holds the parameters, starts, low bounds, high bounds and the horizon's range."""

    states: tuple[str, ...]
    controls: tuple[str, ...]
    name: str = "model"
    title: str = ""
    time_unit: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    budgets: tuple[str, ...] = ()
    """The integrals in final constraints, which the kernel carries as further states."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    horizon: tuple[float, float] = (1.0, 1.0)
    steps: int | None = None
    has_cost: bool = True
    maximize: bool = False
    methods: tuple[str, ...] = ()
    """The solvers in the kernel: the default, then the one that takes over if that fails."""
    linear_controls: tuple[bool, ...] = ()
    path_constraints: tuple[str, ...] = ()
    final_constraints: tuple[str, ...] = ()
    starts_and_bounds: Mapping[str, Any] = field(default_factory=lambda: _NO_FORMULAS)
    switches: Mapping[str, Any] = field(default_factory=lambda: _NO_FORMULAS)
    """When each condition that is linear in time changes."""
    jumps: Mapping[str, Any] = field(default_factory=lambda: _NO_FORMULAS)
    """The other conditions on time, which comes after the parameters."""

    @classmethod
    def read(cls, description: Mapping[str, Any]) -> "Layout":
        given: dict[str, Any] = {f.name: description[f.name] for f in fields(cls)}
        given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
        return cls(**given)

    @property
    def constraints(self) -> tuple[str, ...]:
        return self.path_constraints + self.final_constraints

    @cached_property
    def switches_in_time(self) -> bool:
        return bool(self.switches["outputs"] or self.jumps["outputs"])

    @property
    def second_order(self) -> bool:
        """Whether the Newton sweep is its only solver."""
        return self.methods == ("newton",)

    @property
    def free_time(self) -> bool:
        return self.horizon[0] < self.horizon[1]

    @cached_property
    def width(self) -> int:
        """How many states the kernel has."""
        return len(self.states) + len(self.budgets)

    @cached_property
    def columns(self) -> dict[str, int]:
        """The column of each parameter and of each state's initial value."""
        return {name: column for column, name in enumerate((*self.parameters, *self.states))}

    @cached_property
    def low(self) -> slice:
        first = len(self.parameters) + self.width
        return slice(first, first + len(self.controls))

    @cached_property
    def high(self) -> slice:
        return slice(self.low.stop, self.low.stop + len(self.controls))

    @cached_property
    def derived_from(self) -> frozenset[int]:
        """The parameters on which a start or a bound depends."""
        return formulas.parameters_read(self.starts_and_bounds)

    @cached_property
    def defaults(self) -> np.ndarray:
        """One row of inputs."""
        parameters = np.array([list(self.parameters.values())], float)
        derived = formulas.evaluate(self.starts_and_bounds, parameters)
        return np.hstack([parameters, derived, [self.horizon]])
