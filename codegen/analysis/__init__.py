"""Equilibria, R0, stability and bifurcation, from a spec alone. Nothing here needs a compiler."""

from codegen.analysis.diagram import bifurcation
from codegen.analysis.driver import analyze, check_lyapunov
from codegen.analysis.reproduction import r0_function

__all__ = ["analyze", "bifurcation", "check_lyapunov", "r0_function"]
