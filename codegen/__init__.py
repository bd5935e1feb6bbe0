"""Write a compartment model once in sympy; get its analysis and a compiled optimal-control solver.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from codegen import moved, streams

if TYPE_CHECKING:
    from codegen.analysis.bifurcation.branches import bifurcation
    from codegen.analysis.driver import analyze, check_lyapunov
    from codegen.errors import BuildError, SpecError
    from codegen.pipeline.driver import build, load
    from codegen.pontryagin.formulas.derivation import derive
    from codegen.reports.report import report
    from codegen.runtime.results import Batch, Solution
    from codegen.runtime.status import ConvergenceError, Status
    from codegen.sbml.driver import from_sbml, to_sbml
    from codegen.spec.model import Model
    from codegen.studies.exploring.explorer import explore
    from codegen.studies.fitting.driver import fit
    from codegen.studies.scans.grid import scan
    from codegen.studies.scans.portrait import phase_portrait
    from codegen.studies.strategies.comparison import compare
    from codegen.studies.strategies.ranking import rank_strategies
    from codegen.studies.uncertainty.propagation import uncertainty

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "BuildError",
    "ConvergenceError",
    "Model",
    "Solution",
    "SpecError",
    "Status",
    "analyze",
    "bifurcation",
    "build",
    "check_lyapunov",
    "compare",
    "derive",
    "explore",
    "fit",
    "from_sbml",
    "load",
    "phase_portrait",
    "rank_strategies",
    "report",
    "scan",
    "to_sbml",
    "uncertainty",
]

# Imported on first use: sympy alone takes longer to import than a build with nothing to do.
_HOMES = {
    "analysis.bifurcation.branches": ("bifurcation",),
    "analysis.driver": ("analyze", "check_lyapunov"),
    "errors": ("BuildError", "SpecError"),
    "pipeline.driver": ("build", "load"),
    "pontryagin.formulas.derivation": ("derive",),
    "reports.report": ("report",),
    "runtime.results": ("Batch", "Solution"),
    "runtime.status": ("ConvergenceError", "Status"),
    "sbml.driver": ("from_sbml", "to_sbml"),
    "spec.model": ("Model",),
    "studies.fitting.driver": ("fit",),
    "studies.exploring.explorer": ("explore",),
    "studies.scans.grid": ("scan",),
    "studies.scans.portrait": ("phase_portrait",),
    "studies.strategies.comparison": ("compare",),
    "studies.strategies.ranking": ("rank_strategies",),
    "studies.uncertainty.propagation": ("uncertainty",),
}

moved.install()
streams.spell_out_what_stdout_lacks()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"codegen.{home}"), name)
    raise AttributeError(f"module 'codegen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
