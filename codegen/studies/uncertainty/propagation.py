"""How uncertainty in the parameters carries over to R0, the cost, the states and the controls."""

from __future__ import annotations

import numbers
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
import sympy as sp

from codegen.analysis.thresholds.r0 import r0_function
from codegen.document.blocks import Document
from codegen.document.notebook import Displayed
from codegen.pipeline.driver import load
from codegen.runtime.limits import MAX_BYTES
from codegen.spec.files import as_model
from codegen.spec.model import Model
from codegen.studies.outputs.batches import Array, Meter
from codegen.studies.outputs.names import (
    COST,
    HORIZON,
    NO_R0,
    R0,
    checked_outputs,
    has_cost,
    has_problem,
)
from codegen.studies.uncertainty import sensitivity
from codegen.studies.uncertainty.bands import LEVELS
from codegen.studies.uncertainty.runs import Runner
from codegen.studies.uncertainty.sensitivity import Estimate
from codegen.studies.uncertainty.text import METHODS, failure_sentence, uncertainty_document
from codegen.studies.values import changes, checked_range, checked_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from codegen.runtime.layout import Layout
    from codegen.runtime.model import CompiledModel
    from codegen.runtime.status import Status
    from codegen.studies.fitting.result import Fit

Indices = dict[str, dict[str, Estimate]]  # by output, then by parameter
_CONSTRAINT_ERROR = 1e-6


@dataclass(frozen=True)
class Plan:
    """A checked request. ``fixed`` holds the changes that all samples share."""

    model: Model
    ranges: dict[str, tuple[float, float]]
    samples: int
    seed: int
    fixed: dict[str, float]
    method: str
    sobol: bool
    optimal: bool
    fit: Fit | None = None
    outputs: tuple[str, ...] = ()
    """Those that were named; if none, the usual ones."""

    @property
    def runs(self) -> int:
        return self.samples + self.sobol * len(self.ranges) * (self.samples // 2)


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Displayed):
    """Unless named, the outputs are those of R0, cost, horizon and final X that apply.

    ``bands[name]`` has one row for each of ``levels`` and one column for each of ``t``.
    ``prcc``, ``sobol_first`` and ``sobol_total`` are indexed by output, then by parameter.
    """

    samples: dict[str, Array]
    outputs: dict[str, Array]
    t: Array
    bands: dict[str, Array]
    prcc: Indices
    sobol_first: Indices
    sobol_total: Indices
    failures: dict[Status, int]
    _plan: Plan
    _layout: Layout
    _disputed: int = 0
    """In how many runs the starts disagree."""
    levels: tuple[float, ...] = field(default=LEVELS, init=False)

    @property
    def runs(self) -> int:
        """The samples, and the further runs that the Sobol indices take."""
        return self._plan.runs

    @property
    def failed(self) -> int:
        return sum(self.failures.values())

    def plot(self) -> Figure:
        """The bands of the states and the optimal controls."""
        from codegen.studies.uncertainty.figures import plot_bands

        return plot_bands(self)

    def plot_indices(self, outputs: list[str] | None = None) -> Figure:
        """PRCC and Sobol indices with their intervals, one row of panels for each output."""
        from codegen.studies.uncertainty.figures import plot_indices

        return plot_indices(self, outputs)

    def _document(self) -> Document:
        return uncertainty_document(self)

    def __repr__(self) -> str:
        varied = ", ".join(self.samples)
        return f"<Uncertainty in {varied}: {self.runs:,} runs, {self.failed:,} failed>"


def uncertainty(
    model: Model | str | os.PathLike[str],
    ranges: Mapping[Any, tuple[float, float]] | None = None,
    samples: int = 1000,
    seed: int = 0,
    *,
    outputs: str | Iterable[str] | None = None,
    fit: Fit | None = None,
    parameters: Mapping[Any, float] | None = None,
    scenario: str | None = None,
    method: str = "lhs",
    sobol: bool = True,
    control: bool = True,
    steps: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> Uncertainty:
    """Sample parameters or initial values uniformly within ``ranges``, and solve each sample.

    ``outputs`` are named as for ``scan``.
    With ``fit``, its unknowns are drawn as its data allow, and there are no Sobol indices.
    ``method`` is ``"lhs"`` or ``"sobol"``. The Sobol indices take ``samples / 2`` further runs for
    each range; ``sobol=False`` leaves them out. ``control=False`` keeps the controls off.
    ``progress`` is called with the number of runs just finished. Failed runs raise a warning.
    """
    design = (ranges, samples, seed, parameters, scenario, method, sobol, control)
    plan = make_plan(as_model(model), *design, fit, outputs)
    result = propagate(
        plan, load(model), steps=steps, threads=threads, executor=executor, progress=progress
    )
    if result.failed:
        warnings.warn(failure_sentence(result), RuntimeWarning, stacklevel=2)
    return result


def make_plan(
    model: Model,
    ranges: Mapping[Any, tuple[float, float]] | None,
    samples: int = 1000,
    seed: int = 0,
    parameters: Mapping[Any, float] | None = None,
    scenario: str | None = None,
    method: str = "lhs",
    sobol: bool = True,
    control: bool = True,
    fit: Fit | None = None,
    outputs: str | Iterable[str] | None = None,
) -> Plan:
    """Check a request, before anything is built or solved."""
    if not isinstance(ranges := ranges or {}, Mapping) or not (ranges or fit):
        raise ValueError(
            "Give at least one range: {'beta': (0.1, 0.4)}, or --vary beta=0.1:0.4. To draw from "
            "a fit, give fit=, or --data."
        )
    spans = {model.symbol(key).name: checked_range(key, span) for key, span in ranges.items()}
    model.values({name: low for name, (low, _) in spans.items()})  # refuses a control
    if both := [name for name in spans if name in (model.symbol(k).name for k in parameters or ())]:
        raise ValueError(f"{both[0]} is both set and varied. Choose one.")
    if method not in METHODS:
        raise ValueError(f"The method must be 'lhs' or 'sobol', not {method!r}.")
    fixed = {symbol.name: value for symbol, value in changes(model, parameters, scenario).items()}
    drawn = fit.values if fit else {}
    if both := [name for name in drawn if name in spans or name in fixed]:
        raise ValueError(f"{both[0]} is drawn from the fit, so it cannot be set or varied too.")
    if fit:
        model.values(fixed := fit._settings | fixed)  # refuses the fit of another model
    fewest = len(drawn) + len(spans) + 4
    named = checked_outputs(model, outputs)
    most = MAX_BYTES // (32 * (len(drawn) + len(spans) + len(model.states) + len(named) + 2))
    if not isinstance(samples, numbers.Integral) or not fewest <= samples <= most:
        raise ValueError(f"samples must be a whole number from {fewest} to {most:,}: {samples!r}.")
    optimal = control and has_problem(model)
    sobol = sobol and not fit  # its indices are defined for independent samples only
    return Plan(
        model, spans, int(samples), checked_seed(seed), fixed, method, sobol, optimal, fit, named
    )


def _sampled(plan: Plan) -> dict[str, Array]:
    columns = plan.fit.draws(plan.samples, plan.seed) if plan.fit else {}
    if plan.ranges:
        low, high = np.transpose(list(plan.ranges.values()))
        unit = sensitivity.unit_samples(plan.samples, len(low), plan.method, plan.seed)
        columns |= zip(plan.ranges, (low + (high - low) * unit).T, strict=True)
    return columns


def propagate(plan: Plan, compiled: CompiledModel, **options: Any) -> Uncertainty:
    """Carry out a plan; the options go to each batch."""
    model, columns = plan.model, _sampled(plan)
    names, samples = list(columns), np.column_stack(list(columns.values()))
    free_time = plan.optimal and isinstance(model.horizon, tuple)
    usual = [R0, *[COST] * has_cost(model), *[HORIZON] * free_time]
    wanted = plan.outputs or [*usual, *(f"final {state}" for state in model.states)]
    r0 = r0_function(model, plan.fixed) if R0 in wanted else None
    if r0 is None and R0 in plan.outputs:
        raise ValueError(NO_R0)
    meter = Meter(model, compiled, [o for o in wanted if o != R0], plan.optimal, plan.fixed, names)
    runner = Runner(compiled, meter, names, plan.fixed, plan.optimal, options, r0)
    outputs, t, bands = runner.outputs_and_bands(samples, model.start)
    # A state that a constraint brings to zero ends as the solver's noise, which has no indices.
    for state in (x for x in model.states if sp.Tuple(*model.final_constraints).has(x)):
        final, peak = outputs.get(f"final {state}", np.empty(0)), np.abs(bands[state.name]).max()
        if not (np.abs(final) > _CONSTRAINT_ERROR * peak).any():
            final[np.isfinite(final)] = 0

    ranks = scipy.stats.rankdata(samples, axis=0)
    prcc = {
        output: dict(zip(names, sensitivity.prcc(ranks, values), strict=True))
        for output, values in outputs.items()
    }
    first: Indices = {}
    total: Indices = {}
    for column, name in enumerate(names if plan.sobol else ()):
        for output, values in runner.outputs(sensitivity.crossed(samples, column)).items():
            pair = sensitivity.sobol(outputs[output], values)
            first.setdefault(output, {})[name], total.setdefault(output, {})[name] = pair
    failures, layout = dict(runner.failures), compiled._layout
    return Uncertainty(
        columns, outputs, t, bands, prcc, first, total, failures, plan, layout, runner.disputed
    )
