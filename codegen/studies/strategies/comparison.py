"""Solve a model with each combination of its controls, and weigh spending against effect."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from codegen.document.blocks import Document
from codegen.document.text import plain
from codegen.document.wording import status_words
from codegen.pipeline.driver import load
from codegen.runtime.names import name_of, unknown
from codegen.runtime.results import Solution
from codegen.spec.files import as_model
from codegen.spec.model import Model
from codegen.studies.strategies.accounts import Account, Accountant
from codegen.studies.strategies.caveats import broken
from codegen.studies.strategies.ranking import UNRANKED, Ranking, Strategy, ranked
from codegen.studies.strategies.spending import spending_rate
from codegen.studies.strategies.text import comparison_document
from codegen.studies.strategies.verdicts import burden_name, with_verdicts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from codegen.runtime.model import CompiledModel

MOST_STRATEGIES = 255  # every combination of eight controls
_NOISE = 1e-6  # the solver's relative accuracy
_CLOSE = 1e-7  # the accuracy that is asked of it here
# Spending and burden follow an error in the controls to first order, where the objective does not.
_ACCOUNT_NOISE, _SWITCH_NOISE = 1e-5, 1e-4  # the second is for controls that may switch
_ERROR_MARGIN = 3  # times an estimate of the error, for a grid that the user made coarse
Subset = tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Comparison(Ranking):
    """``strategies`` starts with no control; ``solutions`` has each one's, by its ``controls``."""

    solutions: Mapping[Subset, Solution]
    _model: Model = field(compare=False)
    _spending: sp.Expr | None = field(default=None, compare=False)
    _noise: float = field(default=0.0, compare=False)  # objectives this close are equal
    _broken: tuple[sp.Rel, ...] = field(default=(), compare=False)  # by no control

    def plot(self) -> Figure:
        """The states and the controls under each strategy, overlaid."""
        from codegen.studies.strategies.figures import plot_strategies

        return plot_strategies(self)

    def _document(self) -> Document:
        return comparison_document(self)

    def _data(self) -> tuple[Sequence[str], list[list[object]]]:
        header = ("name", "cost", "spending", "averted", "acer", "icer", "verdict")
        return header, [[getattr(s, column) for column in header] for s in self.strategies]

    def _axis_labels(self) -> tuple[str, str]:
        if self._model.burden is None:
            return "Improvement in the rest of the objective", "Spending"
        unit = f" (time in {self._model.time_unit})" if self._model.time_unit else ""
        burden = plain(burden_name(self._model)).replace("_", "")
        averted = f"Averted: fall in the integral of {burden}{unit}"
        return averted, "Spending (units of the objective)"


def compare(
    model: Model | str | os.PathLike[str],
    parameters: Mapping[Any, float] | None = None,
    *,
    scenario: str | None = None,
    only: Iterable[Any] | None = None,
    strategies: Iterable[Iterable[Any]] | None = None,
    steps: int | None = None,
) -> Comparison:
    """Find the optimum with each combination of controls, and rank them by cost-effectiveness.

    ``only`` names the controls to combine, and ``strategies`` lists the combinations outright.
    A strategy that cannot be solved stays in the result, with ``converged`` false.
    """
    spec = as_model(model)
    subsets = choose_subsets(spec, only, strategies)
    return compare_subsets(spec, load(model), subsets, parameters, scenario, steps)


def choose_subsets(
    model: Model, only: Iterable[Any] | None, strategies: Iterable[Iterable[Any]] | None
) -> list[Subset]:
    """The combinations to solve, smallest first."""
    if not model.controls:
        raise ValueError(f"{model.name} has no controls, so there are no strategies to compare.")
    if only is not None and strategies is not None:
        raise ValueError("Name either the controls to combine or the strategies, not both.")
    subsets: Iterable[Subset]
    if strategies is None:
        names = _subset(model, model.controls if only is None else only)
        count = 2 ** len(names) - 1
        subsets = (s for size in range(1, len(names) + 1) for s in combinations(names, size))
    else:
        subsets = [s for s in dict.fromkeys(_subset(model, s) for s in strategies) if s]
        count = len(subsets)
    if not 0 < count <= MOST_STRATEGIES:
        raise ValueError(
            f"That makes {count:,} strategies, and from 1 to {MOST_STRATEGIES} can be compared. "
            "Name the controls to combine (only=, --only) or the combinations (strategies=, "
            "--strategy)."
        )
    return sorted(subsets, key=len)


def _subset(model: Model, keys: Any) -> Subset:
    known = [control.name for control in model.controls]
    names = {name_of(key) for key in ([keys] if isinstance(keys, str | sp.Basic) else keys)}
    if strangers := sorted(names - set(known)):
        raise ValueError(unknown("control", strangers[0], known))
    return tuple(name for name in known if name in names)


def run_closely(run: Callable[..., Solution], parameters: Any, **options: Any) -> Solution:
    """At the accuracy that five digits of spending need, or failing that at the usual one."""
    if not options.get("steps"):
        close = run(parameters, **options | {"accuracy": _CLOSE, "strict": False})
        if close.converged:
            return close
    return run(parameters, **options)


def compare_subsets(
    model: Model,
    compiled: CompiledModel,
    subsets: Sequence[Subset],
    parameters: Mapping[Any, float] | None = None,
    scenario: str | None = None,
    steps: int | None = None,
    progress: Callable[[int], None] = lambda finished: None,
) -> Comparison:
    values = model.values(parameters, scenario)
    sign = -1 if model.maximize else 1
    grid = steps or model.steps
    solve = partial(
        run_closely, compiled.solve, parameters, scenario=scenario, steps=grid, strict=False
    )
    solutions: dict[Subset, Solution] = {}
    for subset in subsets:
        best = solve(only=subset)
        # More controls can only help, so a better part of this strategy exposes a local optimum.
        for part, known in solutions.items():
            if known.converged and set(part) < set(subset) and _beats(known, best, sign):
                again = solve(only=subset, guess=known)
                best = again if again.converged and _beats(again, best, sign) else best
        solutions[subset] = best
        progress(1)

    ends = {s.horizon for s in solutions.values() if s.converged} or {
        solutions[subsets[-1]].horizon
    }
    simulate = partial(run_closely, compiled.simulate, parameters, scenario=scenario, steps=grid)
    baselines = {end: simulate(horizon=end) for end in ends}

    def finer(run: Solution) -> Solution:
        """The same controls on twice the steps, if the steps were not the solver's own choice."""
        return simulate(controls=run, horizon=run.horizon, steps=2 * grid) if grid else run

    return _weighed(model, compiled, values, solutions, baselines, finer)


def _weighed(
    model: Model,
    compiled: CompiledModel,
    values: Mapping[sp.Symbol, float],
    solutions: Mapping[Subset, Solution],
    baselines: Mapping[float, Solution],
    finer: Callable[[Solution], Solution],
) -> Comparison:
    """``baselines`` has the run with no control up to each final time."""
    ends = {subset: s.horizon for subset, s in solutions.items() if s.converged}
    longest = max(baselines)
    runs = [*baselines.values(), *(solutions[subset] for subset in ends)]
    spending = spending_rate(model, values, [run._quadrature() for run in runs])
    accountant = Accountant(model, values, spending)
    idle = {end: accountant.settle(baseline) for end, baseline in baselines.items()}
    accounts = {subset: accountant.settle(solutions[subset]) for subset in ends}

    error = max(_NOISE, _ERROR_MARGIN * np.nan_to_num([run.cost_error for run in runs]).max())
    share = max(error, _SWITCH_NOISE if compiled._layout.second_order else _ACCOUNT_NOISE)
    settled = np.array([*idle.values(), *accounts.values()])
    grid_error = np.abs(settled - [accountant.settle(finer(run)) for run in runs])
    noise = Account(*(share * np.abs(settled) + _ERROR_MARGIN * grid_error).max(axis=0).tolist())
    cost_noise = float(error * max((abs(solutions[subset].cost) for subset in ends), default=0))

    rows = [Strategy("no control", (), baselines[longest].cost, idle[longest].spending, 0.0)]
    for subset, solution in solutions.items():
        name = "all controls" if len(subset) == len(model.controls) > 4 else " + ".join(subset)
        if not solution.converged:
            verdict = f"not solved: {status_words(solution.status)}"
            rows.append(Strategy(name, subset, nan, nan, nan, converged=False, verdict=verdict))
            continue
        (spent, burden), without = accounts[subset], idle[ends[subset]]
        averted = without.burden - burden if abs(without.burden - burden) > noise.burden else 0.0
        if not averted and abs(spent - without.spending) <= cost_noise:
            spent = without.spending
        verdict = UNRANKED if spent < -noise.spending else ""
        rows.append(Strategy(name, subset, solution.cost, spent, averted, verdict=verdict))
    strategies = with_verdicts(ranked(rows, *noise, idle[longest].spending), model, cost_noise)
    return Comparison(
        strategies,
        solutions={(): baselines[longest], **solutions},
        _model=model,
        _spending=spending,
        _noise=cost_noise,
        _broken=tuple(broken(model, baselines[longest], values)),
    )


def _beats(one: Solution, other: Solution, sign: int) -> bool:
    return not other.converged or sign * (other.cost - one.cost) > _NOISE * abs(one.cost)
